package console

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestTheConsoleCanHaveAListenerOfItsOwn(t *testing.T) {
	public := kit.Start(t, func(c *server.Config) { c.Admin.Listen = "127.0.0.1:0" })
	s := public.Console()
	p := signUp(t, s)
	issuer := p.get(p.tenant()).String("issuer")

	t.Run("each listener has only its own paths, and the probes", func(t *testing.T) {
		for path, want := range map[string][2]int{
			"/": {404, 302}, "/console": {404, 303}, "/console/login": {404, 200}, "/console/api": {404, 200}, "/console/assets/logo.svg": {404, 200},
			"/admin/v1/site": {404, 200}, "/admin/v1/tenants": {404, 200}, "/healthz": {200, 200}, "/readyz": {200, 200},
			"/t/" + p.slug + "/jwks": {200, 404}, "/.well-known/oauth-authorization-server/t/" + p.slug: {200, 404},
		} {
			for i, base := range []string{public.URL, s.URL} {
				if got := kit.Get(t, base+path, "Authorization", "Bearer "+s.OperatorToken).Status; got != want[i] {
					t.Errorf("%s%s answers %d", base, path, got)
				}
			}
		}
		kit.Get(t, s.URL+"/admin/v1/site", "Host", "other.example").Want(http.StatusMisdirectedRequest)
	})

	t.Run("links lead there, and issuers do not", func(t *testing.T) {
		invitation := p.post(p.tenant()+"/members", kit.JSON{"email": "new@example.com", "role": "viewer"}).String("link")
		reset := operator(t, s).post("/accounts/"+p.id()+"/reset-link", nil).String("link")
		if !strings.HasPrefix(invitation, s.URL+"/console/") || !strings.HasPrefix(reset, s.URL+"/console/") || issuer != public.URL+"/t/"+p.slug {
			t.Errorf("got %s, %s and %s", invitation, reset, issuer)
		}
	})

	t.Run("the playground goes to the issuer and comes back", func(t *testing.T) {
		p.post(p.tenant()+"/clients", kit.JSON{"grant_types": []string{"client_credentials", "authorization_code"}, "redirect_uris": []string{kit.Callback}}).Want(201)
		tn := &kit.Tenant{Node: &s.Node, Slug: p.slug, Issuer: issuer, Base: issuer}
		v := p.visit()
		v.send(v.home+"/playground", "credentials").Says("Reply: 200 OK")
		back := tn.NewBrowser().Open(v.send(v.home+"/playground", "code").Location()).Complete(tn.NewUser()).Location()
		if !strings.HasPrefix(back, s.URL+"/console/") {
			t.Fatalf("the flow ends at %s", back)
		}
		v.Open(back).Says("Reply: 200 OK")
	})
}

func TestTheAdminURLDecidesTransportLinksAndPasskeys(t *testing.T) {
	const host = "admin.auth.example.com"
	s := kit.Start(t, func(c *server.Config) {
		c.PublicURL, c.BaseDomain, c.Signup = "https://auth.example.com", "auth.example.com", "open"
		c.Admin = server.AdminConfig{Listen: "127.0.0.1:0", URL: "https://" + host, Hosts: []string{"127.0.0.1"}}
	}).Console()
	kit.Get(t, s.URL+"/console/login", "Host", host, "X-Forwarded-Proto", "https").Want(200)
	kit.Get(t, s.URL+"/console/login", "Host", host, "X-Forwarded-Proto", "http").Want(400)
	p := signUp(t, s)
	if options := p.startEnrolment("passkey", password).Want(200).String("passkey_options"); !strings.Contains(options, `"id":"`+host+`"`) {
		t.Errorf("a passkey would be made with %s", options)
	}
	operator(t, s).post("/tenants", kit.JSON{"slug": "admin", "name": "x"}).WantField(422, "slug")
	link, err := url.Parse(p.post(p.tenant()+"/members", kit.JSON{"email": "new@example.com", "role": "viewer"}).String("link"))
	if err != nil || link.Host != host {
		t.Errorf("the link is %v, %v", link, err)
	}
}

func TestTheHostsThatTheConsoleAnswersUnder(t *testing.T) {
	// The statuses are those for a page, a browser's call to the API, and a program's.
	all, none, programs := [3]int{200, 200, 200}, [3]int{421, 421, 421}, [3]int{421, 421, 200}
	for name, c := range map[string]struct {
		settings func(*server.Config)
		hosts    map[string][3]int
	}{
		"as listed": {
			func(c *server.Config) {
				c.PublicURL, c.Admin.Hosts = "https://auth.example.com", []string{"Node.Internal", "::1"}
			},
			map[string][3]int{
				"auth.example.com": all, "AUTH.example.com.:443": all, "node.internal:8080": all, "[::1]:8080": all,
				"other.example": none, "auth.example.com.other.example": none, "localhost": none, "127.0.0.1": none,
			},
		},
		"by default on one machine": {
			func(c *server.Config) { c.TrustedProxies = nil },
			map[string][3]int{"127.0.0.1": all, "localhost:1": all, "[::1]": all, "other.example": programs},
		},
		"by default behind a proxy": {
			func(c *server.Config) { c.PublicURL, c.TrustedProxies = "https://localhost", nil },
			map[string][3]int{"localhost": all, "backend": all, "node.internal:8080": all},
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := kit.Start(t, c.settings)
			for host, want := range c.hosts {
				got := [3]int{
					kit.Get(t, s.URL+"/console/login", "Host", host).Status,
					s.Admin(http.MethodGet, "/site", nil, "Host", host, "Origin", "http://"+host).Status,
					s.Admin(http.MethodGet, "/tenants", nil, "Host", host).Status,
				}
				if got != want {
					t.Errorf("%s: got %v, want %v", host, got, want)
				}
			}
			s.Admin(http.MethodPost, "/tenants", kit.JSON{"slug": "acme", "name": "x"}, "Host", strings.SplitN(s.Config.PublicURL, "//", 2)[1]).Want(201)
			kit.Get(t, s.URL+"/t/acme/jwks", "Host", "other.example").Want(200)
			kit.Get(t, s.URL+"/readyz", "Host", "other.example").Want(200)
		})
	}
}
