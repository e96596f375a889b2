package store

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"time"

	"gorm.io/gorm"
)

// row is a table's row as it is scanned, which can become a T.
type row[T any] interface {
	decode() (*T, error)
}

// first returns the query's one row, or ErrNotFound.
func first[R row[T], T any](q *gorm.DB) (*T, error) {
	var r R
	if err := q.Take(&r).Error; err != nil {
		return nil, wrap(err)
	}
	return r.decode()
}

// all returns every row of the query.
func all[R row[T], T any](q *gorm.DB) ([]*T, error) {
	var rows []R
	if err := q.Find(&rows).Error; err != nil {
		return nil, wrap(err)
	}
	items := make([]*T, len(rows))
	for i, r := range rows {
		var err error
		if items[i], err = r.decode(); err != nil {
			return nil, err
		}
	}
	return items, nil
}

func count(q *gorm.DB) (int, error) {
	var n int64
	err := q.Count(&n).Error
	return int(n), wrap(err)
}

// Query asks for one page of a list.
type Query struct {
	// Search keeps the items that contain it, in any letter case.
	Search string
	// After is the Next of the page before.
	After string
	// Limit is the size of the page. Zero means 50.
	Limit int
	// Count asks for the page's Total.
	Count bool
}

func (q Query) pageSize() int {
	if q.Limit <= 0 {
		return 50
	}
	return q.Limit
}

// Page is one page of a list.
type Page[T any] struct {
	Items []*T
	// Next is empty on the last page.
	Next string
	// Partial is set if the page ends because a search has looked at as much as it may.
	// It can have few items or none, and Next goes on from there.
	Partial bool
	// Total is how many items all the pages hold. It is nil unless the query asked
	// for it, and if the list, before the search, is longer than maxCounted.
	Total *int
}

// order is the unique column that a list is sorted and paged by.
type order[T any] struct {
	column     string
	descending bool
	key        func(*T) string
	// keep, if set, decides what the query could only narrow down.
	keep func(*T) bool
}

const (
	// maxPageBytes bounds the stored bytes of a page of more than one item.
	maxPageBytes = 1 << 20
	// scanBatch bounds the rows that MySQL sends in vain once a page is full.
	scanBatch = 128
	// maxCounted bounds the rows that are read for a total.
	maxCounted = 10_000
)

func matching(q *gorm.DB, search string) *gorm.DB {
	if search == "" {
		return q
	}
	return q.Where("INSTR(search, ?) > 0", searchText(search))
}

// total counts a list's matches, or returns nil if that would not be cheap.
func total(q *gorm.DB, search string) (*int, error) {
	var beyond []int
	if err := q.Select("1").Offset(maxCounted).Limit(1).Scan(&beyond).Error; err != nil || len(beyond) > 0 {
		return nil, wrap(err)
	}
	n, err := count(matching(q, search))
	return &n, err
}

func page[R row[T], T any](q *gorm.DB, query Query, by order[T]) (p Page[T], err error) {
	query.Limit = query.pageSize()
	beyond, direction := " > ?", ""
	if by.descending {
		beyond, direction = " < ?", " DESC"
	}
	if q = q.Session(&gorm.Session{}); query.Count && by.keep == nil {
		if p.Total, err = total(q, query.Search); err != nil {
			return Page[T]{}, err
		}
	}
	q = matching(q, query.Search).Order(by.column + direction).Session(&gorm.Session{})
	for bytes, after := 0, query.After; ; {
		asked, seen := min(query.Limit+1, scanBatch), 0
		if by.keep != nil {
			asked = scanBatch
		}
		batch := q.Limit(asked)
		if after != "" {
			batch = batch.Where(by.column+beyond, after)
		}
		err := scan[R](batch, func(item *T, size int) (more bool) {
			seen, after = seen+1, by.key(item)
			if by.keep != nil && !by.keep(item) {
				return true
			}
			if n := len(p.Items); n == query.Limit || (n > 0 && bytes+size > maxPageBytes) {
				p.Next = by.key(p.Items[n-1])
				return false
			}
			p.Items, bytes = append(p.Items, item), bytes+size
			return true
		})
		if err != nil {
			return Page[T]{}, err
		}
		if p.Next != "" || seen < asked {
			return p, nil
		}
	}
}

// scan holds one of the query's rows at a time, and passes it on with its size.
func scan[R row[T], T any](q *gorm.DB, visit func(item *T, size int) (more bool)) error {
	rows, err := q.Rows()
	if err != nil {
		return wrap(err)
	}
	defer rows.Close()
	for rows.Next() {
		var r R
		if err := q.ScanRows(rows, &r); err != nil {
			return wrap(err)
		}
		item, err := r.decode()
		if err != nil || !visit(item, rowBytes(reflect.ValueOf(r))) {
			return err
		}
	}
	return wrap(rows.Err())
}

func rowBytes(v reflect.Value) (size int) {
	switch v.Kind() {
	case reflect.String, reflect.Slice:
		return v.Len()
	case reflect.Struct:
		for i := range v.NumField() {
			size += rowBytes(v.Field(i))
		}
	}
	return size
}

// searchText is the content of a search column.
func searchText(parts ...string) []byte { return []byte(strings.ToLower(strings.Join(parts, "\n"))) }

// toJSON encodes one of our own records, all of which can be encoded.
func toJSON(v any) []byte {
	data, err := json.Marshal(v)
	if err != nil {
		panic(fmt.Sprintf("store: cannot encode %T: %v", v, err))
	}
	return data
}

func fromJSON(data []byte, v any) error {
	if err := json.Unmarshal(data, v); err != nil {
		return fmt.Errorf("a stored %T is damaged: %w", v, err)
	}
	return nil
}

func fromMillis(ms int64) time.Time { return time.UnixMilli(ms).UTC() }

// nullMillis stores the zero time as NULL.
func nullMillis(t time.Time) any {
	if t.IsZero() {
		return nil
	}
	return t.UnixMilli()
}

func fromNullMillis(ms *int64) time.Time {
	if ms == nil {
		return time.Time{}
	}
	return fromMillis(*ms)
}

// nullString stores the empty string as NULL, which a unique index ignores.
func nullString(s string) any {
	if s == "" {
		return nil
	}
	return s
}
