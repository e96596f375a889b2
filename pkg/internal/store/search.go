package store

import (
	"context"
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/fair"
	"github.com/grantkeep/grantkeep/tenants"
)

// ErrCursor means that Query.After is not from this list.
var ErrCursor = errors.New("the cursor is not from this list")

// searches bounds what a node spends on lists that no index can answer alone.
type searches struct {
	// stride is how many rows one statement may look at, and strides how many times a page may do so.
	stride, strides int
	// patience is for how long a page begins new strides.
	patience time.Duration
	// turns leaves connections to other work, and a turn to other tenants.
	turns *fair.Gate[tenants.ID]
}

func newSearches() searches {
	return searches{stride: 10_000, strides: 25, patience: 2 * time.Second, turns: fair.New[tenants.ID](fair.Limits{Each: 1, Total: 2})}
}

// placed is an item with its place on a route.
type placed[T any] struct {
	item *T
	at   place
}

type placedRow[R row[T], T any] struct {
	Row               R `gorm:"embedded"`
	PlaceKey, PlaceID string
}

func (r placedRow[R, T]) decode() (*placed[T], error) {
	item, err := r.Row.decode()
	return &placed[T]{item, place{Key: r.PlaceKey, ID: r.PlaceID}}, err
}

// finder fills one page of a search.
type finder[R row[T], T any] struct {
	Page[T]
	limit, bytes int
	// at is the last row that has been dealt with.
	at place
}

// search is page for conditions that may pass over any number of rows. It follows the routes
// in strides, and when its share is spent returns a Partial page from which the next goes on.
// If eager is set, a page that has found something scans no further.
func search[R row[T], T any](ctx context.Context, t *Tenant, query Query, eager bool, routes ...route) (Page[T], error) {
	f, bounds := finder[R, T]{limit: query.pageSize(), at: placeOf(query.After)}, t.db.searches
	if query.After == "" {
		f.at.Route = routes[0].name
	}
	i := slices.IndexFunc(routes, func(r route) bool { return r.name == f.at.Route })
	if i < 0 {
		return Page[T]{}, ErrCursor
	}
	patient, cancel := context.WithTimeout(ctx, bounds.patience)
	defer cancel()
	for left := bounds.strides; left > 0 && patient.Err() == nil; left-- {
		r := routes[i]
		// A key leads to rows that lie anywhere, and nearly all of them are wanted.
		stride, rest := max(1, bounds.stride/10), func() {}
		if r.key == "" {
			if n := len(f.Items); n == f.limit || (n > 0 && eager) {
				break
			}
			leave, ok := bounds.turns.Enter(patient, t.id)
			if !ok {
				break
			}
			// A turn is held as long again, so that a tenant's scans keep a connection busy half the time.
			began := time.Now()
			stride, rest = bounds.stride, func() { time.AfterFunc(min(time.Since(began), bounds.patience/2), leave) }
		}
		ended, err := f.advance(r, stride)
		if rest(); err != nil {
			return Page[T]{}, err
		}
		if f.Next != "" || (ended && i == len(routes)-1) {
			return f.Page, nil
		}
		if ended {
			i++
			f.at = place{Route: routes[i].name}
		}
	}
	f.Next, f.Partial = f.at.cursor(), true
	return f.Page, wrap(ctx.Err())
}

// advance looks at the next rows of a route, and reports whether they were its last. It sets Next if the page overflows.
func (f *finder[R, T]) advance(r route, rows int) (ended bool, _ error) {
	last, err := r.ahead(f.at, rows)
	for more := true; more && err == nil; {
		asked, seen := min(f.limit-len(f.Items)+1, scanBatch), 0
		q := r.wanted(r.between(f.at, last)).Select(r.columns + ", " + r.placeColumns()).Limit(asked).Session(&gorm.Session{})
		err = scan[placedRow[R, T]](q, func(p *placed[T], size int) bool {
			if n := len(f.Items); n == f.limit || (n > 0 && f.bytes+size > maxPageBytes) {
				f.Next = f.at.cursor()
				return false
			}
			f.Items, f.bytes, seen = append(f.Items, p.item), f.bytes+size, seen+1
			f.at.Key, f.at.ID = p.at.Key, p.at.ID
			return true
		})
		more = seen == asked
	}
	f.at = last
	return last.ID == "", err
}
