package claims

import (
	"maps"
	"net/http"
	"reflect"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

type object = kit.JSON

const deviceGrant = "urn:ietf:params:oauth:grant-type:device_code"

func same(t testing.TB, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %#v, want %#v", what, got, want)
	}
}

func contains(t testing.TB, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Errorf("%.400q lacks %q", text, part)
	}
}

// shop is a tenant in which the scope till needs the role cashier, which the
// group staff has. Its clerk is in that group.
type shop struct {
	*kit.Client
	server *kit.Server
	clerk  kit.User
}

// shops starts a server, and returns a function that runs a subtest in a new shop.
func shops(t *testing.T) func(name string, test func(*testing.T, shop)) {
	t.Parallel()
	s := kit.Start(t)
	return func(name string, test func(*testing.T, shop)) {
		t.Run(name, func(t *testing.T) {
			tenant := s.NewTenant(object{"signing": object{"id_token_alg": "ES256"}}).For(t)
			tenant.Create("/scopes", object{"name": "till", "description": "Open the till", "restricted": true})
			tenant.Create("/roles", object{"name": "cashier", "scope": "till"})
			tenant.Create("/groups", object{"name": "staff", "roles": []string{"cashier"}})
			test(t, shop{server: s, clerk: tenant.NewUser(object{"groups": []string{"staff"}, "email": "clerk@example.com", "email_verified": true}), Client: tenant.NewClient(object{
				"scope":       "openid email groups read till",
				"grant_types": []string{"authorization_code", "implicit", "password", "client_credentials", "refresh_token", deviceGrant},
			})})
		})
	}
}

func (s shop) tokens(scope string) *kit.Reply {
	return s.Password(s.clerk, "scope", scope).Want(http.StatusOK)
}

func (s shop) refresh(tokens *kit.Reply, params ...string) *kit.Reply {
	return s.Refresh(tokens.String("refresh_token"), params...)
}

func (s shop) access(tokens *kit.Reply) object {
	return s.Claims(tokens.Want(http.StatusOK).String("access_token"))
}

func (s shop) userInfo(tokens *kit.Reply) *kit.Reply {
	return kit.Get(s.T, s.Base+"/userinfo", "Authorization", "Bearer "+tokens.String("access_token"))
}

// everywhere returns a claim from the access token, the ID token and userinfo.
func (s shop) everywhere(tokens *kit.Reply, name string) string {
	s.T.Helper()
	return kit.Encode(s.T, []any{s.access(tokens)[name], s.Claims(tokens.String("id_token"))[name], s.userInfo(tokens).Want(http.StatusOK).JSON[name]})
}

func (s shop) change(changes object) { s.Patch("/users/"+s.clerk.ID, changes) }

func (s shop) rule(name, expression string, more ...object) *kit.Reply {
	body := object{"name": name, "expression": expression, "in": []string{"access_token", "id_token", "userinfo"}}
	for _, m := range more {
		maps.Copy(body, m)
	}
	return s.Call(http.MethodPost, "/claims", body)
}

// onDevice lets a user answer a device's request, and returns the page and the device's poll.
func (s shop) onDevice(u kit.User, scope string) (*kit.Page, *kit.Reply) {
	device := s.Post("/device_authorization", kit.Form("scope", scope))
	page := s.NewBrowser().Open(s.Base+"/device").Submit("user_code", device.String("user_code")).Complete(u)
	return page, s.Token(deviceGrant, "device_code", device.String("device_code"))
}
