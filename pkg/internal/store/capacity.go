package store

import "context"

// Capacity is what decides whether MySQL serves grants from memory, in bytes.
type Capacity struct {
	// Grants is the server's estimate for the table and its indexes.
	Grants, BufferPool, RedoLog int64
	// RedoSetting names the variable that sizes the redo log on this server.
	RedoSetting string
}

// Capacity is zero for SQLite, and where a server does not tell.
func (db *DB) Capacity(ctx context.Context) (c Capacity, _ error) {
	if db.Engine() != "mysql" {
		return c, nil
	}
	var settings []struct {
		Name  string `gorm:"column:Variable_name"`
		Value int64  `gorm:"column:Value"`
	}
	// MySQL 8.0.30 has both for the log, and heeds the one that sorts last.
	err := db.reader.WithContext(ctx).
		Raw("SHOW VARIABLES WHERE Variable_name IN ('innodb_buffer_pool_size', 'innodb_log_file_size', 'innodb_redo_log_capacity')").Scan(&settings).Error
	if err != nil {
		return c, wrap(err)
	}
	for _, s := range settings {
		if s.Name == "innodb_buffer_pool_size" {
			c.BufferPool = s.Value
		} else if s.Name > c.RedoSetting {
			c.RedoSetting, c.RedoLog = s.Name, s.Value
		}
	}
	err = db.reader.WithContext(ctx).Raw(`SELECT COALESCE(SUM(data_length + index_length), 0) FROM information_schema.tables
		WHERE table_schema = DATABASE() AND table_name = 'grants'`).Scan(&c.Grants).Error
	return c, wrap(err)
}
