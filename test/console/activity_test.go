package console

import (
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func wantRows(t *testing.T, page *kit.Page, want int) *kit.Page {
	t.Helper()
	if got := strings.Count(page.Body, `<td data-label="Time"`); got != want {
		t.Errorf("%d rows, want %d: %s", got, want, page.Text())
	}
	return page
}

// follow opens the first link whose address has this text.
func (v visitor) follow(t *testing.T, page *kit.Page, part string) *kit.Page {
	t.Helper()
	for _, match := range anchor.FindAllStringSubmatch(page.Body, -1) {
		if address := html.UnescapeString(match[1]); strings.Contains(address, part) {
			page := v.Open(address)
			page.Want(200)
			return page
		}
	}
	t.Fatalf("no link with %q in: %s", part, page.Text())
	return nil
}

// breakDirectory enables the plugin ldap with a server that speaks no LDAP, and has somebody sign in.
func breakDirectory(t *testing.T, tn *kit.Tenant) {
	wrong := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(wrong.Close)
	config := kit.JSON{"url": "ldaps://" + wrong.Listener.Addr().String(), "user_base_dn": "dc=example"}
	tn.Call(http.MethodPut, "/plugins/ldap", kit.JSON{"enabled": true, "config": config}).Want(200)
	tn.Patch("", kit.JSON{"authenticators": []string{"ldap"}})
	tn.NewBrowser().Open(tn.NewClient().AuthURL()).SignIn(kit.User{Username: "somebody", Password: password})
}

func TestActivity(t *testing.T) {
	s := kit.Start(t)
	t.Run("the chart leads to the failures, and each filter narrows them", func(t *testing.T) {
		p, tn, v := newOwner(t, s)
		v.Open(v.home + "/activity").Says("No activity yet")
		c, other, user := tn.NewClient(kit.JSON{"client_name": "<i>Till"}), tn.NewClient(), tn.NewUser()
		for range 3 {
			tn.Client(c.ID, "not the secret").Token("client_credentials").Want(401)
		}
		other.Code(user)
		s.Maintain()
		v = p.recruit(t, s, "viewer").visit()
		page := wantRows(t, v.Open(v.home).Follow("Failures"), 1).Says("3 times since", "<i>Till", "invalid_client", "The chart counts")
		v.follow(t, page, c.Path()).Says("Recent failures", "3 times since")
		wantRows(t, v.follow(t, v.Open(v.home), "until="), 1)
		tomorrow := s.Clock.Now().UTC().AddDate(0, 0, 1).Format(time.DateOnly)
		for query, rows := range map[string]int{
			"type=signin": 1, "outcome=failure": 1, "client_id=" + c.ID: 1, "type=signin&user=" + user.Username: 1, "user=nobody": 0, "q=invalid_client": 1,
			"reason=nothing+like+it": 0, "plugin=ldap": 0, "since=" + tomorrow: 0, "until=2020-01-01": 0, "type=token&until=" + tomorrow: 1,
		} {
			wantRows(t, v.Open(v.home+"/activity?"+query).Says("Clear filters"), rows)
		}
		silent(t, v.Open(v.home+"/activity"), "dropped")
		wantRows(t, v.follow(t, v.Open(v.home+"/activity"), "/users/"+user.ID).Says("Recent sign-ins"), 1)
		tn.Delete(c.Path())
		tn.Delete("/users/" + user.ID)
		wantRows(t, v.Open(v.home+"/activity?type=signin&user="+user.ID), 1)
		if page := v.Open(v.home + "/activity").Says("Deleted"); strings.Contains(page.Body, c.Path()) || strings.Contains(page.Body, "/users/"+user.ID) {
			t.Error("a row links to what is gone")
		}
	})
	t.Run("a refused filter is kept, and every type can be chosen", func(t *testing.T) {
		_, _, v := newOwner(t, s)
		if page := v.Open(v.home + "/activity?q=words&since=soon").Says("From must be a date"); page.Status != 400 || !strings.Contains(page.Body, `value="words"`) {
			t.Error("the search is lost")
		}
		page := v.Open(v.home + "/activity?type=none").Says("Type must be")
		for name := range strings.SplitSeq(regexp.MustCompile(`must be one of (.*?)\.`).FindStringSubmatch(page.Body)[1], ", ") {
			if !strings.Contains(page.Body, `<option value="`+name+`"`) {
				t.Errorf("%s cannot be chosen", name)
			}
		}
	})
	t.Run("an error page's request id finds its row", func(t *testing.T) {
		_, tn, v := newOwner(t, s)
		c := tn.NewClient()
		tn.Client(c.ID, "not the secret").Token("client_credentials").Want(401)
		id := tn.NewBrowser("Accept", "text/html").Open(c.AuthURL("redirect_uri", "https://app.example/<i>")).Want(400).Header.Get("X-Request-Id")
		for _, query := range []string{"request_id=" + id, "q=" + id, "request_id=" + url.QueryEscape(" Request id "+id)} {
			if page := wantRows(t, v.Open(v.home+"/activity?"+query), 1).Says("redirect_uri", id); strings.Contains(page.Body, "<i>") {
				t.Error("a reason is markup")
			}
		}
	})
	t.Run("what a flood has cost is said", func(t *testing.T) {
		_, tn, v := newOwner(t, s)
		tn.Patch("", kit.JSON{"quota": kit.JSON{"clients": 0, "requests_per_second": 0}})
		for i := 0; tn.Call(http.MethodGet, "/activity?limit=1", nil).Int("dropped.failures") == 0; i++ {
			if i == 200 {
				t.Fatal("nothing is dropped")
			}
			c := tn.NewClient()
			for range 20 {
				c.Token("client_credentials", "scope", kit.RandomName("s"))
			}
		}
		v.Open(v.home+"/activity").Says("it dropped", "and 0 successes")
	})
	t.Run("a client's page counts its tokens, and says which secret is used", func(t *testing.T) {
		_, tn, v := newOwner(t, s)
		c := tn.NewClient()
		v.Open(v.home+c.Path()).Says("None in the last 30 days", "Today00", "No use recorded")
		c.Token("client_credentials").Want(200)
		c.Token("client_credentials").Want(200)
		c.Refresh(c.Tokens(tn.NewUser()).String("refresh_token")).Want(200)
		s.Maintain()
		silent(t, v.Open(v.home+c.Path()).Says("Today21", "Last 30 days21"), "No use recorded")
		silent(t, v.Open(v.home+c.Path()+"/secrets").Says("Last used"), "No use recorded")
	})
	t.Run("a plugin's refusal is listed, and is no fault", func(t *testing.T) {
		const exchange = "urn:ietf:params:oauth:grant-type:token-exchange"
		_, tn, v := newOwner(t, s)
		tn.Call(http.MethodPut, "/plugins/tokenexchange", kit.JSON{"enabled": true, "config": kit.JSON{
			"rules": []kit.JSON{{"clients": []string{"swapper"}, "subject_clients": []string{"*"}}},
		}}).Want(200)
		tn.NewClient(kit.JSON{"client_id": "swapper", "grant_types": []string{exchange}}).Token(exchange, "subject_token", "no token", "subject_token_type", "urn:ietf:params:oauth:token-type:access_token").Want(400)
		silent(t, wantRows(t, v.Open(v.home+"/plugins/tokenexchange"), 1).Says("the plugin tokenexchange refused"), "Recent faults")
		silent(t, v.Open(v.home+"/plugins"), "Recent faults")
	})
	t.Run("a plugin with faults is not green, in that tenant and for a day", func(t *testing.T) {
		s := kit.Start(t)
		p, tn, v := newOwner(t, s)
		breakDirectory(t, tn)
		for _, address := range []string{"/plugins", "/plugins/ldap"} {
			if page := v.Open(v.home + address).Says("Recent faults"); strings.Contains(page.Body, "badge good") {
				t.Errorf("%s is green: %s", address, page.Text())
			}
		}
		wantRows(t, wantRows(t, v.Open(v.home+"/plugins/ldap"), 1).Follow("All failures"), 1)
		_, _, neighbour := newOwner(t, s)
		silent(t, neighbour.Open(neighbour.home+"/plugins/ldap"), "Recent faults")
		s.Clock.Advance(25 * time.Hour)
		s.Maintain()
		silent(t, p.visit().Open(v.home+"/plugins/ldap").Says("None in the last 24 hours"), "Recent faults")
	})
}

func TestActivityJourney(t *testing.T) {
	s := kit.Start(t)
	b, tn := newTab(t, s.URL), s.NewTenant(kit.JSON{"slug": "acme", "name": "Acme"})
	user, c := tn.NewUser(kit.JSON{"username": "first-user"}), tn.NewClient(kit.JSON{"client_name": "Till"})
	c.Tokens(user)
	for range 3 {
		c.Token("client_credentials")
		tn.Client(c.ID, "not the secret").Token("client_credentials")
	}
	tn.NewBrowser().Open(c.AuthURL()).SignIn(kit.User{Username: user.Username, Password: "not the password"})
	breakDirectory(t, tn)
	tn.NewKey("viewer")
	tn.Patch(c.Path(), kit.JSON{"scope": "read", "redirect_uris": []string{"https://till.example.com/callback"}})
	s.Maintain()
	b.open(tn.Create("/members", kit.JSON{"email": "owner@example.com", "role": "owner"}).String("link")).fill("Password", password).press("Create account")
	b.inspect().press("Failures").says("3 times since").press("Clear filters").inspect().press("Till").inspect()
	b.open(acme + "/users/" + user.ID).inspect().press("Plugins").inspect().press("ldap").inspect().press("API keys").inspect().press("Audit log").inspect()
}
