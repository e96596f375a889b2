package store

import "gorm.io/gorm"

// A lock holds on one Galera node only. What the cluster compares is the rows that
// transactions have written: of two that wrote the same, one fails and is run again. So
// there, to lock a row is to write it. An update that changes nothing does not count,
// so a number is flipped and flipped back.

// flipped returns the column of a table that is flipped, which no index has. It
// is empty for tables whose rows are locked only to be deleted.
func flipped(table string) string {
	switch table {
	case "activity", "logout_notices":
		return ""
	case "outbox_lanes":
		return "jobs"
	}
	return "created_at"
}

// touched writes the rows that a query finds, and returns the query.
func touched(q *gorm.DB) *gorm.DB {
	column := flipped(q.Statement.Table)
	if column == "" {
		return q
	}
	flip := func() error {
		return q.Session(&gorm.Session{}).Model(noModel).Updates(columns{column: gorm.Expr("-1 - " + column)}).Error
	}
	err := flip()
	if err == nil {
		err = flip()
	}
	if err != nil {
		_ = q.AddError(err) // and so the query fails
	}
	return q
}
