package activity

import (
	"net/http"
	"strconv"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestTheLogIsBounded(t *testing.T) {
	in := sites(t)
	in("repeats fold", func(t *testing.T, s site) {
		var replies []*kit.Reply
		for i := range 300 {
			replies = append(replies, s.Tenant.Client(s.ID, "wrong-"+strconv.Itoa(i)).Token("client_credentials"))
			if i == 100 {
				s.server.Maintain()
			}
		}
		if rows := s.rows(); len(rows) != 2 || total(rows) != 300 {
			t.Errorf("logged %v", rows)
		}
		s.rowOf(replies[0], object{"type": "token", "reason": "the secret is wrong"})
		s.rowOf(replies[20], object{"type": "throttle", "reason": "the secret is wrong"})
		s.rowOf(replies[299], object{"type": "throttle"})
	})
	in("every error page's id finds a row", func(t *testing.T, s site) {
		var replies []*kit.Reply
		for range 300 {
			replies = append(replies, kit.Get(t, s.AuthURL("redirect_uri", "https://app.example/"), "Accept", "text/html"))
		}
		s.rowOf(replies[140], object{"type": "authorize"})
		if rows := s.rows(); len(rows) != 2 {
			t.Errorf("logged %d rows", len(rows))
		}
	})
	in("varied faults leave room for others", func(t *testing.T, s site) {
		for i := range 200 {
			s.Token("client_credentials", "scope", "scope-"+strconv.Itoa(i))
		}
		if rows := s.rows(); len(rows) > 41 || total(rows) != 200 {
			t.Errorf("logged %d requests in %d rows", total(rows), len(rows))
		}
	})
	in("by tenant and by role", func(t *testing.T, s site) {
		s.Token("nonsense")
		stranger := s.server.NewTenant().For(t)
		if rows := stranger.Items("/activity"); len(rows) > 0 {
			t.Errorf("another tenant has %v", rows)
		}
		path := "/tenants/" + s.Slug + "/activity"
		s.server.AdminAs(stranger.NewKey("owner"), http.MethodGet, path, nil).Want(http.StatusNotFound)
		s.server.AdminAs(s.NewKey("viewer"), http.MethodGet, path, nil).Want(http.StatusOK)
		s.Call(http.MethodGet, "/activity?outcome=failed", nil).WantField(http.StatusBadRequest, "outcome")
		s.Call(http.MethodGet, "/activity?type=login", nil).WantField(http.StatusBadRequest, "type")
	})
	in("pages and filters", func(t *testing.T, s site) {
		for _, grantType := range []string{"a", "b", "c"} {
			s.Token("grant-" + grantType)
		}
		first := s.Call(http.MethodGet, "/activity?limit=2", nil)
		s.one(object{"reason": "grant-a"}, "cursor", first.String("next_cursor"))
		s.one(object{"reason": "grant-b"}, "reason", "GRANT-B")
		if later := s.rows("since", s.server.Clock.Now().Add(time.Second).Format(time.RFC3339Nano)); len(later) > 0 {
			t.Errorf("found %v", later)
		}
	})
	in("by age", func(t *testing.T, s site) {
		s.Token("nonsense")
		s.server.Clock.Advance(29 * 24 * time.Hour)
		s.one(nil)
		s.server.Clock.Advance(25 * time.Hour)
		if rows := s.rows(); len(rows) > 0 {
			t.Errorf("kept %v", rows)
		}
	})
}
