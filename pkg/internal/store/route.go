package store

import (
	"context"
	"strings"
	"unicode/utf8"

	"gorm.io/gorm"
)

// primaryKey names a table's own order among its indexes.
const primaryKey = "PRIMARY"

// indexed names a table with the one index that a query may use. Beside ORDER BY and
// LIMIT an optimizer gladly walks the primary key instead, through all of a tenant's rows.
func (db *DB) indexed(table, index string) string {
	if db.Engine() == "mysql" {
		return db.engine.through(table, index)
	}
	if index == primaryKey {
		index = "sqlite_autoindex_" + table + "_1"
	}
	return table + " INDEXED BY " + index
}

// readBy is read through one index.
func (t *Tenant) readBy(ctx context.Context, table, index string) *gorm.DB {
	return t.conn(ctx, t.db.reader).Table(t.db.indexed(table, index)).Where("tenant_id = ?", string(t.id))
}

// route is a stretch of one index, in whose order a search reads.
type route struct {
	// name tells a search's routes apart in a cursor.
	name string
	// rows has only such conditions as the index decides.
	rows *gorm.DB
	// wanted adds the others.
	wanted func(*gorm.DB) *gorm.DB
	// columns are those to read.
	columns string
	// id is the unique column that orders the rows.
	id         string
	descending bool
	// floor, if set, is the least id of a descending route.
	floor string
	// key, if set, orders them before id does, and only those count where it starts with
	// prefix. It may be id itself. Such a route is never descending.
	key, prefix string
}

// place is a row on a route, or with no ID the route's start.
type place struct{ Route, Key, ID string }

// cursor is the bare id where that says it all, as in any other list.
func (p place) cursor() string {
	if p.Route == "" && p.ID != "" {
		return p.ID
	}
	return p.Route + "\n" + p.ID + "\n" + p.Key
}

func placeOf(cursor string) place {
	if parts := strings.SplitN(cursor, "\n", 3); len(parts) == 3 {
		return place{Route: parts[0], ID: parts[1], Key: parts[2]}
	}
	return place{ID: cursor}
}

// pastPrefix sorts after the texts that start with prefix. It is UTF-8, as MySQL wants.
func pastPrefix(prefix string) string { return prefix + string(utf8.MaxRune) }

// upTo is the rows of a route without a key, as far as a place if that has an ID.
func (r route) upTo(last place) *gorm.DB {
	q := r.rows.Session(&gorm.Session{})
	switch end := max(last.ID, r.floor); {
	case end == "":
		return q
	case r.descending:
		return q.Where(r.id+" >= ?", end)
	default:
		return q.Where(r.id+" <= ?", end)
	}
}

// between orders the rows after one place, up to and with another if it has an ID. It
// gives each column one bound at either end, since SQLite would pick any one of two.
func (r route) between(after, last place) *gorm.DB {
	if r.key == "" {
		beyond, direction := " > ?", ""
		if r.descending {
			beyond, direction = " < ?", " DESC"
		}
		q := r.upTo(last)
		if after.ID != "" {
			q = q.Where(r.id+beyond, after.ID)
		}
		return q.Order(r.id + direction)
	}
	q := r.rows.Session(&gorm.Session{})
	if after.ID == "" {
		q = q.Where(r.key+" >= ?", r.prefix)
	} else {
		q = q.Where(r.key+" >= ? AND ("+r.key+" > ? OR "+r.id+" > ?)", after.Key, after.Key, after.ID)
	}
	if last.ID == "" {
		q = q.Where(r.key+" < ?", pastPrefix(r.prefix))
	} else {
		q = q.Where(r.key+" <= ? AND ("+r.key+" < ? OR "+r.id+" <= ?)", last.Key, last.Key, last.ID)
	}
	if r.key == r.id {
		return q.Order(r.key)
	}
	return q.Order(r.key + ", " + r.id)
}

// placeColumns read a row's place.
func (r route) placeColumns() string {
	if r.key == "" {
		return r.id + " AS place_id"
	}
	return r.id + " AS place_id, " + r.key + " AS place_key"
}

// ahead returns the place that lies a number of rows on, or one without an ID if the route ends by then.
func (r route) ahead(after place, rows int) (place, error) {
	var found []struct{ PlaceKey, PlaceID string }
	if err := r.between(after, place{}).Select(r.placeColumns()).Offset(rows - 1).Limit(2).Scan(&found).Error; err != nil || len(found) < 2 {
		return place{}, wrap(err)
	}
	return place{r.name, found[0].PlaceKey, found[0].PlaceID}, nil
}
