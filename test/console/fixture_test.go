package console

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const password = "correct horse battery"

// person is an account with a session, who comes from an address of their own.
type person struct {
	node                     kit.Node
	email, slug, token, from string
}

func stranger(t *testing.T, s *kit.Server) *person {
	p := &person{node: s.Node, email: kit.RandomName("p") + "@example.com", slug: kit.RandomName("t")}
	p.node.T, p.from = t, fmt.Sprintf("10.%d.%d.%d", rand.N(256), rand.N(256), rand.N(256))
	return p
}

func operator(t *testing.T, s *kit.Server) *person {
	p := stranger(t, s)
	p.token = s.OperatorToken
	return p
}

func (p *person) call(method, path string, body any, headers ...string) *kit.Reply {
	p.node.T.Helper()
	return p.node.AdminAs(p.token, method, path, body, append(headers, "X-Forwarded-For", p.from)...)
}

func (p *person) get(path string) *kit.Reply { return p.call(http.MethodGet, path, nil) }

func (p *person) post(path string, body kit.JSON) *kit.Reply {
	return p.call(http.MethodPost, path, body)
}

// with returns the same person holding another token.
func (p person) with(token string) *person {
	p.token = token
	return &p
}

func (p *person) tenant() string { return "/tenants/" + p.slug }

func (p *person) id() string { return p.get("/account").Want(http.StatusOK).String("account.id") }

func (p *person) apply() *kit.Reply {
	return p.post("/signup", kit.JSON{"email": p.email, "password": password, "name": "Example", "slug": p.slug})
}

func (p *person) logIn(password string) *kit.Reply {
	return p.post("/login", kit.JSON{"email": p.email, "password": password})
}

func signUp(t *testing.T, s *kit.Server) *person {
	t.Helper()
	p := stranger(t, s)
	p.token = p.apply().Want(http.StatusCreated).String("token")
	return p
}

func tokenOf(t testing.TB, link string) string {
	t.Helper()
	u, err := url.Parse(link)
	if err != nil || u.Query().Get("token") == "" {
		t.Fatalf("%q is not a link with a token", link)
	}
	return u.Query().Get("token")
}

// invite returns the token of an invitation to p's tenant.
func (p *person) invite(email, role string) string {
	return tokenOf(p.node.T, p.post(p.tenant()+"/members", kit.JSON{"email": email, "role": role}).Want(http.StatusCreated).String("link"))
}

func (p *person) join(token string) *kit.Reply {
	return p.post("/join", kit.JSON{"token": token, "password": password, "email": p.email})
}

// recruit returns a new account that is a member of p's tenant.
func (p *person) recruit(t *testing.T, s *kit.Server, role string) *person {
	t.Helper()
	member := stranger(t, s)
	member.slug, member.token = p.slug, member.join(p.invite(member.email, role)).Want(http.StatusCreated).String("token")
	return member
}

func (p *person) newKey(role string) *person {
	return p.with(p.post(p.tenant()+"/api-keys", kit.JSON{"name": role, "role": role}).Want(http.StatusCreated).String("token"))
}
