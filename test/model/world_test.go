package model

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	mathrand "math/rand/v2"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const (
	apiA, apiB, apiC = "https://a.example", "https://b.example", "https://c.example"
	// openAPI lists no scope, so any client may name it.
	openAPI      = "https://open.example"
	unknownScope = "groups"
)

var (
	apiScopes  = words("read write")
	everyScope = apiScopes.plus(openID, offline)
	everyAPI   = setOf(apiA, apiB, apiC, openAPI)

	longLifetimes  = map[string]time.Duration{"session": 2 * time.Hour, "refresh_token": 24 * time.Hour, "grant": 72 * time.Hour}
	shortLifetimes = map[string]time.Duration{"session": 5 * time.Minute, "refresh_token": 30 * time.Minute, "grant": time.Hour}
)

// start makes a server whose clock moves only with the model's, and one tenant.
func start(t *testing.T, random *mathrand.Rand) *run {
	r := &run{t: t, random: random, apps: map[*client]*kit.Client{}, agents: map[*browser]*kit.Browser{}}
	r.model = model{lifetimes: map[string]time.Duration{}, apis: map[string]map[string]int{}, consents: map[party]*consent{}}
	// Plugins go by the real time, to which no token must seem to have expired.
	r.now = time.Now().Truncate(time.Second)
	r.advance(24 * time.Hour)
	r.server = kit.Start(t, func(cfg *server.Config) { cfg.Now = func() time.Time { return time.Unix(r.clock.Load(), 0) } })

	lifetimes := kit.JSON{"access_token": accessLifetime.Seconds(), "code": codeLifetime.Seconds(), "refresh_grace": grace.Seconds()}
	for name, d := range longLifetimes {
		r.lifetimes[name], lifetimes[name] = d, d.Seconds()
	}
	r.tenant = r.server.NewTenant(kit.JSON{"lifetimes": lifetimes, "signing": kit.JSON{"id_token_alg": "ES256"}})
	r.putAPI(apiA, words("read"))
	r.putAPI(apiB, apiScopes)
	r.putAPI(openAPI, nil)
	r.tenant.Call(http.MethodPut, "/plugins/tokenexchange", kit.JSON{
		"enabled": true, "config": kit.JSON{"rules": []kit.JSON{{"clients": set{"service"}, "subject_clients": set{"*"}}}},
	}).Want(http.StatusOK)

	r.inspector = r.tenant.NewClient()
	r.service = r.addClient(&client{id: "service", grantTypes: set{exchangeGrant}})
	for _, c := range []*client{{id: "web"}, {id: "public", public: true}, {id: "own", skipConsent: true, opaque: true}} {
		c.grantTypes = setOf(codeGrant, refreshGrant, deviceGrant)
		r.clients = append(r.clients, r.addClient(c))
	}
	for _, name := range []string{"1", "2"} {
		u, b := r.tenant.NewUser(kit.JSON{"username": "user" + name}), &browser{name: "browser" + name}
		r.users, r.browsers = append(r.users, &user{id: u.ID, name: u.Username, password: u.Password}), append(r.browsers, b)
		r.agents[b] = &kit.Browser{Tenant: r.tenant, Jar: &jar{now: &r.now, cookies: map[string]http.Cookie{}}}
		_, private, _ := ed25519.GenerateKey(nil) // never fails
		r.keys = append(r.keys, &proofKey{"key" + name, private})
	}
	return r
}

func (r *run) addClient(c *client) *client {
	c.scope = everyScope
	metadata := kit.JSON{"client_id": c.id, "scope": c.scope.String(), "grant_types": c.grantTypes, "skip_consent": c.skipConsent}
	if c.public {
		metadata["token_endpoint_auth_method"] = "none"
	}
	if c.opaque {
		metadata["access_token_format"] = "opaque"
	}
	r.apps[c] = r.tenant.NewClient(metadata)
	return c
}

func (r *run) advance(d time.Duration) {
	r.now = r.now.Add(d)
	r.clock.Store(r.now.Unix())
}

// post is kit's Post without the check against openapi.yaml, which other suites make.
func (r *run) post(c *kit.Client, path string, form url.Values, headers ...string) *kit.Reply {
	return kit.Do(r.t, c.Request(path, form, headers...))
}

// jar drops cookies by the model's clock, as a browser would.
type jar struct {
	now     *time.Time
	cookies map[string]http.Cookie
}

func (j *jar) SetCookies(_ *url.URL, cookies []*http.Cookie) {
	for _, c := range cookies {
		if c.MaxAge != 0 {
			c.Expires = j.now.Add(time.Duration(c.MaxAge) * time.Second)
		}
		j.cookies[c.Name] = *c
	}
}

func (j *jar) Cookies(*url.URL) (cookies []*http.Cookie) {
	for _, c := range j.cookies {
		if c.Expires.IsZero() || j.now.Before(c.Expires) {
			cookies = append(cookies, &c)
		}
	}
	return cookies
}

// proofKey makes DPoP proofs. The nil key makes none.
type proofKey struct {
	name    string
	private ed25519.PrivateKey
}

var brokenKey = &proofKey{name: "a malformed proof"}

func (k *proofKey) String() string {
	if k == nil {
		return "no proof"
	}
	return k.name
}

// proof returns the header for a POST, with the access token if there is one.
func (r *run) proof(k *proofKey, path, accessToken string) []string {
	switch k {
	case nil:
		return nil
	case brokenKey:
		return []string{"DPoP", "malformed"}
	}
	claims := map[string]any{"jti": rand.Text(), "htm": http.MethodPost, "htu": r.tenant.Issuer + path, "iat": r.now.Unix()}
	if sum := sha256.Sum256([]byte(accessToken)); accessToken != "" {
		claims["ath"] = base64.RawURLEncoding.EncodeToString(sum[:])
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.EdDSA, Key: k.private}, (&jose.SignerOptions{EmbedJWK: true}).WithType("dpop+jwt"))
	if err != nil {
		r.t.Fatal(err)
	}
	proof, err := jwt.Signed(signer).Claims(claims).Serialize()
	if err != nil {
		r.t.Fatal(err)
	}
	return []string{"DPoP", proof}
}
