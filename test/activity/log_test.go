package activity

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

type object = kit.JSON

// site is a tenant with one client and one user.
type site struct {
	*kit.Client
	server *kit.Server
	user   kit.User
}

// sites starts a server, and returns a function that runs a subtest in a new site.
func sites(t *testing.T) func(name string, test func(*testing.T, site)) {
	t.Parallel()
	s := kit.Start(t)
	return func(name string, test func(*testing.T, site)) {
		t.Run(name, func(t *testing.T) {
			tenant := s.NewTenant(object{"signing": object{"id_token_alg": "ES256"}}).For(t)
			test(t, site{server: s, user: tenant.NewUser(), Client: tenant.NewClient(object{
				"scope":       "openid read",
				"grant_types": []string{"authorization_code", "password", "client_credentials", "refresh_token", deviceGrant},
			})})
		})
	}
}

const deviceGrant = "urn:ietf:params:oauth:grant-type:device_code"

func (s site) log(filters ...string) *kit.Reply {
	s.T.Helper()
	return s.Call(http.MethodGet, "/activity?limit=1000&"+kit.Form(filters...).Encode(), nil).Want(http.StatusOK)
}

func (s site) rows(filters ...string) []object { return s.log(filters...).List("items") }

// one returns the only row that the filters find, having checked that it has some values.
func (s site) one(want object, filters ...string) object {
	s.T.Helper()
	rows := s.rows(filters...)
	if len(rows) != 1 {
		s.T.Fatalf("%v finds %d rows of %s", filters, len(rows), s.log().Body)
	}
	for name, value := range want {
		got := rows[0].String(name)
		if text := value.(string); got != text && (name != "reason" || !strings.Contains(got, text)) {
			s.T.Errorf("%s is not %q in %v", name, text, rows[0])
		}
	}
	return rows[0]
}

// rowOf is one for the row of a reply.
func (s site) rowOf(reply *kit.Reply, want object) object {
	s.T.Helper()
	return s.one(want, "request_id", reply.Header.Get("X-Request-Id"))
}

// lacks fails if the log has any of some texts, in the clear or in a URL's form.
func (s site) lacks(texts ...string) {
	s.T.Helper()
	whole := strings.ToLower(s.log().Body)
	for _, text := range texts {
		if strings.Contains(whole, strings.ToLower(text)) || strings.Contains(whole, strings.ToLower(url.QueryEscape(text))) {
			s.T.Errorf("the log has %q: %s", text, whole)
		}
		if rows := s.rows("q", text); len(rows) > 0 {
			s.T.Errorf("a search for %q finds %v", text, rows)
		}
	}
}

func total(rows []object) (n int64) {
	for _, row := range rows {
		n += row.Int("count")
	}
	return n
}
