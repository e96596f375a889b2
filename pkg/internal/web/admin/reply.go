package admin

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// convert copies v, by JSON names, into one of the generated types. Whatever
// the API description does not name is left behind.
func convert[T any](v any) (out T, err error) {
	data, err := json.Marshal(v)
	if err == nil {
		err = json.Unmarshal(data, &out)
	}
	return out, err
}

// converter is convert as a view of one type.
func converter[T, V any](v *V) (T, error) { return convert[T](v) }

func etag(version int64) string { return `"` + strconv.FormatInt(version, 10) + `"` }

// reply sends one resource, as its view shows it, with its version.
func reply[T, V any](c *call, status int, item *V, version int64, view func(*V) (T, error)) error {
	body, err := view(item)
	if err != nil {
		return err
	}
	c.Response().Header().Set("ETag", etag(version))
	return c.JSON(status, body)
}

// checkVersion honours If-Match.
func (c *call) checkVersion(version int64) error {
	header := c.Request().Header.Get("If-Match")
	if header == "" {
		return nil
	}
	for tag := range strings.SplitSeq(header, ",") {
		if tag = strings.TrimSpace(tag); tag == "*" || tag == etag(version) {
			return nil
		}
	}
	return problem(http.StatusPreconditionFailed, "", "the resource has changed since it was read; read it again")
}

const (
	maxPage      = 1000
	cursorPrefix = "1:"
)

// list sends the page that the parameters q, cursor and limit ask for.
func list[T, V any](c *call, search, cursor *string, limit *int, find func(store.Query) (store.Page[V], error), view func(*V) (T, error)) error {
	query, err := pageQuery(search, cursor, limit)
	if err != nil {
		return err
	}
	page, err := find(query)
	if err != nil {
		return err
	}
	return sendPage(c, page, view)
}

func pageQuery(search, cursor *string, limit *int) (store.Query, error) {
	query := store.Query{Search: strings.TrimSpace(value(search)), Limit: value(limit)}
	if limit != nil && (*limit < 1 || *limit > maxPage) {
		return query, problem(http.StatusBadRequest, "limit", "must be between 1 and %d", maxPage)
	}
	if value(cursor) != "" {
		decoded, err := base64.RawURLEncoding.DecodeString(*cursor)
		var ours bool
		if query.After, ours = strings.CutPrefix(string(decoded), cursorPrefix); err != nil || !ours {
			return query, store.ErrCursor
		}
	}
	return query, nil
}

func cursorAfter(next string) *string {
	if next == "" {
		return nil
	}
	return new(base64.RawURLEncoding.EncodeToString([]byte(cursorPrefix + next)))
}

// counted makes a list say its total.
func counted[V any](find func(store.Query) (store.Page[V], error)) func(store.Query) (store.Page[V], error) {
	return func(q store.Query) (store.Page[V], error) {
		q.Count = true
		return find(q)
	}
}

func sendPage[T, V any](c *call, page store.Page[V], view func(*V) (T, error)) error {
	var body struct {
		Items      []T     `json:"items"`
		NextCursor *string `json:"next_cursor"`
		Total      *int    `json:"total,omitempty"`
		Partial    bool    `json:"partial,omitempty"`
	}
	body.Items, body.Total = make([]T, len(page.Items)), page.Total
	for i, item := range page.Items {
		var err error
		if body.Items[i], err = view(item); err != nil {
			return err
		}
	}
	body.NextCursor, body.Partial = cursorAfter(page.Next), page.Partial
	return c.JSON(http.StatusOK, body)
}

// sendAll sends a list that is never long enough to page.
func sendAll[T, V any](c *call, items []V, view func(*V) (T, error)) error {
	page := store.Page[V]{Total: new(len(items))}
	for i := range items {
		page.Items = append(page.Items, &items[i])
	}
	return sendPage(c, page, view)
}

// done answers a deletion.
func (c *call) done(err error) error {
	if err != nil {
		return err
	}
	return c.NoContent(http.StatusNoContent)
}

func value[T any](p *T) (v T) {
	if p != nil {
		v = *p
	}
	return v
}

func optionalText(s string) *string {
	if s == "" {
		return nil
	}
	return &s
}

func optionalTime(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return &t
}

// event describes the call for the audit log.
func (c *call) event(action, target string, detail map[string]string) *store.AuditEvent {
	return c.who().Event(action, target, detail)
}

// change runs fn and writes the audit event in one transaction.
func (c *call) change(action, target string, detail map[string]string, fn func(tx *store.Tenant) error) error {
	return c.data.Change(c.ctx, c.event(action, target, detail), fn)
}

// checkRoom refuses to create one more of something that has a bound. Zero is none.
func checkRoom(what string, most int, count func() (int, error)) error {
	if most == 0 {
		return nil
	}
	n, err := count()
	if err == nil && n >= most {
		return problem(http.StatusForbidden, "", "this tenant may have at most %d %s", most, what)
	}
	return err
}
