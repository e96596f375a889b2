package fapi

import (
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"maps"
	"net/http"
	"net/url"
	"reflect"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

type object = kit.JSON

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func same(t testing.TB, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func contains(t testing.TB, text, want string) {
	t.Helper()
	if !strings.Contains(text, want) {
		t.Errorf("%q is not in %.800s", want, text)
	}
}

func merge(base object, changes ...object) object {
	for _, c := range changes {
		maps.Copy(base, c)
	}
	return base
}

// start runs a server that ends mutual TLS itself. Its main listener is plain http.
func start(t *testing.T, options ...func(*server.Config)) *kit.Server {
	t.Parallel()
	return kit.Start(t, append([]func(*server.Config){func(cfg *server.Config) {
		cfg.MutualTLS.Listen = "127.0.0.1:0"
		cfg.MutualTLS.Cert, cfg.MutualTLS.Key = loopback.files(t)
	}}, options...)...)
}

// bank is a tenant with mutual TLS and an authority.
type bank struct {
	*kit.Tenant
	server    *kit.Server
	authority *holder
	// alias is where the test reaches the endpoints for mutual TLS.
	alias string
}

func newBank(t testing.TB, s *kit.Server, settings ...object) *bank {
	b := &bank{server: s, authority: newAuthority(nil)}
	node := s.Node
	node.T = t
	b.Tenant = node.NewTenant(merge(object{
		"features": object{"mutual_tls": true}, "mutual_tls": object{"certificate_authorities": b.authority.pem()},
		"signing": object{"id_token_alg": "ES256"},
	}, settings...))
	b.alias = strings.TrimSuffix(b.metadata().String("mtls_endpoint_aliases.token_endpoint"), "/token")
	return b
}

// banks runs subtests on one server, each with a tenant of its own.
func banks(t *testing.T, options ...func(*server.Config)) func(name string, test func(*testing.T, *bank)) {
	s := start(t, options...)
	return func(name string, test func(*testing.T, *bank)) {
		t.Run(name, func(t *testing.T) { test(t, newBank(t, s)) })
	}
}

func (b *bank) metadata() *kit.Reply {
	return kit.Get(b.T, b.Base+"/.well-known/openid-configuration").Want(http.StatusOK)
}

func (b *bank) userInfo(h *holder, token string) *kit.Reply {
	b.T.Helper()
	return h.send(b.T, kit.Request(b.T, http.MethodGet, b.alias+"/userinfo", "", "Authorization", "Bearer "+token))
}

// app is a client, and how it makes its calls.
type app struct {
	*kit.Client
	bank *bank
	// at is the issuer's address or the alias.
	at          string
	certificate *holder
	// assertion and proof, if set, sign those.
	assertion, proof *signer
}

func (b *bank) newApp(metadata ...object) app {
	b.T.Helper()
	return app{bank: b, at: b.alias, Client: b.NewClient(merge(object{
		"scope": "openid read write", "grant_types": []string{"authorization_code", "refresh_token", "client_credentials"},
	}, metadata...))}
}

// certifiedApp uses tls_client_auth.
func (b *bank) certifiedApp(metadata ...object) app {
	b.T.Helper()
	return b.newApp(merge(object{"token_endpoint_auth_method": "tls_client_auth", "tls_client_auth_subject_dn": appName}, metadata...)).with(b.authority.issue("app"))
}

// keyedApp uses private_key_jwt and DPoP, at the issuer.
func (b *bank) keyedApp(metadata ...object) app {
	b.T.Helper()
	key := newSigner()
	a := b.newApp(merge(object{"token_endpoint_auth_method": "private_key_jwt", "jwks": key.jwks()}, metadata...))
	a.at, a.assertion, a.proof = b.Base, key, newSigner()
	return a
}

var bound = object{"tls_client_certificate_bound_access_tokens": true}

func (a app) with(h *holder) app    { a.certificate = h; return a }
func (a app) via(at string) app     { a.at = at; return a }
func (a app) proving(s *signer) app { a.proof = s; return a }

func (a app) post(path string, form url.Values, headers ...string) *kit.Reply {
	a.T.Helper()
	if a.assertion != nil && !form.Has("client_assertion") {
		maps.Copy(form, a.asserting(nil))
	}
	if a.proof != nil {
		headers = append(headers, "DPoP", a.dpop(http.MethodPost, a.at+path, ""))
	}
	req := a.Request(path, form, headers...)
	req.URL, req.Host = must(url.Parse(a.at+path)), ""
	return a.certificate.send(a.T, req)
}

func (a app) ownToken(headers ...string) *kit.Reply {
	a.T.Helper()
	return a.post("/token", kit.Form("grant_type", "client_credentials"), headers...)
}

func (a app) refresh(token string) *kit.Reply {
	a.T.Helper()
	return a.post("/token", kit.Form("grant_type", "refresh_token", "refresh_token", token))
}

func (a app) active(token string) bool {
	a.T.Helper()
	return a.post("/introspect", kit.Form("token", token)).Want(http.StatusOK).Get("active") == true
}

func (a app) push(params ...string) *kit.Reply {
	a.T.Helper()
	return a.post("/par", a.AuthParams(append([]string{"scope", "openid read"}, params...)...))
}

func (a app) pushedCode(u kit.User, params ...string) string {
	a.T.Helper()
	uri := a.push(params...).Want(http.StatusCreated).String("request_uri")
	return a.NewBrowser().Open(a.Base + "/authorize?" + kit.Form("client_id", a.ID, "request_uri", uri).Encode()).Complete(u).Code()
}

// tokens runs the code flow with a pushed request.
func (a app) tokens(u kit.User) *kit.Reply {
	a.T.Helper()
	return a.post("/token", a.RedeemParams(a.pushedCode(u))).Want(http.StatusOK)
}

func (a app) asserting(changes object) url.Values {
	return kit.Form("client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer", "client_assertion", a.assertion.sign(a.T, nil, merge(object{
		"iss": a.ID, "sub": a.ID, "aud": a.Issuer, "jti": rand.Text(), "exp": a.bank.server.Clock.Now().Unix() + 300,
	}, changes)))
}

func (a app) dpop(method, address, token string) string {
	claims := object{"htm": method, "htu": address, "jti": rand.Text(), "iat": a.bank.server.Clock.Now().Unix()}
	if sum := sha256.Sum256([]byte(token)); token != "" {
		claims["ath"] = base64.RawURLEncoding.EncodeToString(sum[:])
	}
	return a.proof.sign(a.T, &jose.SignerOptions{EmbedJWK: true, ExtraHeaders: map[jose.HeaderKey]any{"typ": "dpop+jwt"}}, claims)
}

type signer struct {
	alg jose.SignatureAlgorithm
	key crypto.Signer
}

func newSigner() *signer { return &signer{jose.ES256, newKey()} }

func (s *signer) jwks() object { return object{"keys": []any{jose.JSONWebKey{Key: s.key.Public()}}} }

func (s *signer) sign(t testing.TB, options *jose.SignerOptions, claims object) string {
	jws := must(jose.NewSigner(jose.SigningKey{Algorithm: s.alg, Key: s.key}, options))
	return must(must(jws.Sign([]byte(kit.Encode(t, claims)))).CompactSerialize())
}
