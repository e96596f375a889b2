package oidc

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func messagesOn() kit.JSON {
	return kit.JSON{"features": kit.JSON{"request_objects": true, "jarm": true}}
}

func requestClaims(c *kit.Client, changes ...kit.JSON) kit.JSON {
	claims := kit.JSON{"iss": c.ID, "aud": c.Issuer}
	for name, values := range c.AuthParams("scope", "openid") {
		claims[name] = values[0]
	}
	return merge(claims, changes...)
}

func requestObject(c *kit.Client, k key, changes ...kit.JSON) string {
	return k.sign(c.T, nil, requestClaims(c, changes...))
}

// send makes an authorization request of nothing but client_id and params.
func (w *world) send(c *kit.Client, params ...string) *kit.Page {
	w.T.Helper()
	return w.browser().Open(w.Base + "/authorize?" + kit.Form(append(params, "client_id", c.ID)...).Encode())
}

func TestRequestObjects(t *testing.T) {
	t.Parallel()
	off := start(t)
	w, k := off.another(messagesOn()), newKey()
	signer := func(w *world, metadata ...kit.JSON) *kit.Client {
		return w.app(merge(kit.JSON{"jwks": k.jwks()}, metadata...))
	}
	off.run("they are off until a tenant turns them on", func(t *testing.T, off *world) {
		c := signer(off)
		refused(t, off.open(c, "request", requestObject(c, k)).Query(), "request_not_supported")
		equal(t, "advertised", []any{off.metadata().Get("request_parameter_supported"), w.metadata().Get("request_parameter_supported")}, []any{false, true})
		sameSet(t, "algorithms", w.metadata().Strings("request_object_signing_alg_values_supported"),
			"RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA", "Ed25519")
	})
	w.run("only what was signed counts", func(t *testing.T, w *world) {
		c := signer(w)
		w.Create("/resources", kit.JSON{"uri": apiURL, "scope": "read"})
		object := requestObject(c, k, kit.JSON{
			"scope": "openid read", "state": nil, "max_age": 600, "resource": []string{apiURL}, "aud": []string{"https://other.example", w.Issuer},
			"claims": kit.JSON{"id_token": kit.JSON{"email": nil}},
		})
		page := w.send(c, "request", object, "state", "outer", "nonce", "outer", "scope", "openid write").Complete(w.user())
		tokens := c.Redeem(page.Code()).Want(http.StatusOK)
		id := w.idClaims(tokens)
		equal(t, "state, scope, nonce, email", []string{page.Query().Get("state"), tokens.String("scope"), id.String("nonce"), id.String("email")},
			[]string{"", "openid read", "", "user@example.com"})
		equal(t, "aud", w.accessClaims(tokens).Strings("aud"), []string{apiURL})
	})
	w.run("a bad one is refused on a page, and when pushed", func(t *testing.T, w *world) {
		c, now := signer(w), w.server.Clock.Now()
		for problem, objects := range map[string][]string{
			"neither unsigned":      {unsigned(t, nil, requestClaims(c)), requestObject(c, key{jose.HS256, make([]byte, 32)}), "x"},
			"signed by none":        {requestObject(c, newKey()), requestObject(c, k, kit.JSON{"exp": "soon"})},
			"as iss":                {requestObject(c, k, kit.JSON{"iss": nil}), requestObject(c, k, kit.JSON{"client_id": "other"})},
			"this issuer in aud":    {requestObject(c, k, kit.JSON{"aud": nil}), requestObject(c, k, kit.JSON{"aud": off.Issuer})},
			"expired or is not":     {requestObject(c, k, kit.JSON{"exp": now.Unix() - 60}), requestObject(c, k, kit.JSON{"nbf": now.Unix() + 600})},
			"must not contain":      {requestObject(c, k, kit.JSON{"request_uri": "https://app.example/r"}), requestObject(c, k, kit.JSON{"request": "x"})},
			"must have the typ":     {k.sign(t, map[jose.HeaderKey]any{"typ": "dpop+jwt"}, requestClaims(c))},
			"it a client assertion": {w.assertion(c, k), requestObject(c, k, kit.JSON{"sub": c.ID})},
		} {
			for _, object := range objects {
				errorPage(t, w.open(c, "request", object), problem)
				c.Post("/par", kit.Form("request", object)).WantError(http.StatusBadRequest, "invalid_request_object")
			}
		}
		keyless := w.app()
		errorPage(t, w.send(keyless, "request", requestObject(keyless, k)), "neither jwks nor jwks_uri")
		errorPage(t, w.send(c, "request", requestObject(c, k, kit.JSON{"redirect_uri": "https://other.example/"})), "not registered")
		errorPage(t, w.send(c, "request", requestObject(c, k), "request_uri", "https://app.example/r"), "either request or request_uri")
	})
	w.run("none authenticates its client", func(t *testing.T, w *world) {
		c := w.keyApp(kit.JSON{"jwks": k.jwks()})
		claims := func() kit.JSON {
			return kit.JSON{"iss": c.ID, "sub": c.ID, "aud": w.Issuer, "jti": rand.Text(), "exp": w.server.Clock.Now().Unix() + 60}
		}
		assertTo(w.Tenant, k.sign(t, nil, claims())).Want(http.StatusOK)
		assertTo(w.Tenant, requestObject(c, k, claims())).WantError(http.StatusUnauthorized, "invalid_client")
		assertTo(w.Tenant, k.sign(t, map[jose.HeaderKey]any{"typ": "application/OAuth-Authz-Req+JWT"}, claims())).WantError(http.StatusUnauthorized, "invalid_client")
	})
	w.run("a client can require them, and one algorithm", func(t *testing.T, w *world) {
		c := signer(w, kit.JSON{"require_signed_request_object": true, "request_object_signing_alg": "ES256"})
		refused(t, w.open(c).Query(), "invalid_request")
		push(c).WantError(http.StatusBadRequest, "invalid_request")
		object := k.sign(t, map[jose.HeaderKey]any{"typ": "oauth-authz-req+jwt"}, requestClaims(c))
		page := w.openPushed(c, c.Post("/par", kit.Form("request", object, "state", "outer"))).Complete(w.user())
		c.Redeem(page.Code()).Want(http.StatusOK)
		equal(t, "state", page.Query().Get("state"), "xyz")
		w.Patch(c.Path(), kit.JSON{"request_object_signing_alg": "PS256"})
		errorPage(t, w.send(c, "request", object), "must be signed with PS256")
		w.Call(http.MethodPatch, c.Path(), kit.JSON{"jwks": nil}).WantField(http.StatusUnprocessableEntity, "jwks")
	})
	w.run("a flow outlasts its object, but not the feature", func(t *testing.T, w *world) {
		c := signer(w)
		object := requestObject(c, k, kit.JSON{"exp": w.server.Clock.Now().Unix() + 5, "prompt": "login"})
		first, second := w.send(c, "request", object), w.send(c, "request", object)
		w.server.Clock.Advance(time.Minute)
		first.Complete(w.user()).Code()
		w.Patch("", kit.JSON{"features": kit.JSON{"request_objects": false}})
		refused(t, second.SignIn(w.user()).Query(), "request_not_supported")
	})
}

func TestRequestObjectsByReference(t *testing.T) {
	t.Parallel()
	w, k, p := start(t, frozen).another(messagesOn(), openRegistration()), newKey(), plainPeer(t)
	c := w.app(kit.JSON{"jwks": k.jwks(), "request_uris": []string{p.URL + "/good#1", p.URL + "/moved", p.URL + "/large", p.URL + "/missing"}})
	object := requestObject(c, k)
	w.run("a registered one is fetched, whatever its fragment", func(t *testing.T, w *world) {
		c.Redeem(w.send(c, "request_uri", p.serve(t, "/good", http.StatusOK, object+"\n")+"#2").Complete(w.user()).Code()).Want(http.StatusOK)
		equal(t, "fetches", len(p.received("/good")), 1)
	})
	w.run("no other is", func(t *testing.T, w *world) {
		errorPage(t, w.send(c, "request_uri", p.serve(t, "/other", http.StatusOK, object)), "not among")
		errorPage(t, w.send(c, "request_uri", p.serve(t, "/moved", http.StatusFound, p.URL+"/other")), "could not be fetched")
		equal(t, "fetches", len(p.received("/other")), 0)
		c.Post("/par", kit.Form("request_uri", p.URL+"/good")).WantError(http.StatusBadRequest, "invalid_request")
	})
	w.run("it passes the outbound guard", func(t *testing.T, _ *world) {
		guarded, p := start(t, func(c *server.Config) { c.OutboundAllow = nil }).another(messagesOn()), plainPeer(t)
		c := guarded.app(kit.JSON{"jwks": k.jwks(), "request_uris": []string{p.URL + "/r"}})
		errorPage(t, guarded.send(c, "request_uri", p.serve(t, "/r", http.StatusOK, requestObject(c, k))), "could not be fetched")
		equal(t, "connections", p.connections.Load(), 0)
	})
	w.run("a client registers them only where they are on", func(t *testing.T, w *world) {
		metadata := kit.JSON{"request_uris": []string{"https://app.example/r#1"}, "request_object_signing_alg": "PS256", "authorization_signed_response_alg": "ES256"}
		on, off := w.register(metadata).Want(http.StatusCreated), w.another(openRegistration())
		dropped := off.register(metadata).Want(http.StatusCreated)
		for name := range metadata {
			equal(t, name, []bool{on.Get(name) != nil, dropped.Get(name) != nil}, []bool{true, false})
		}
		off.register(kit.JSON{"require_signed_request_object": true, "jwks": k.jwks()}).WantError(http.StatusBadRequest, "invalid_client_metadata")
		for _, bad := range []kit.JSON{
			{"request_uris": []string{"http://app.example/r"}}, {"request_uris": []string{"#1"}}, {"request_object_signing_alg": "none"},
			{"authorization_signed_response_alg": "PS256"}, {"userinfo_signed_response_alg": "PS256"},
		} {
			w.register(bad).WantError(http.StatusBadRequest, "invalid_client_metadata")
		}
	})
	w.run("size and rate are bounded", func(t *testing.T, w *world) {
		errorPage(t, w.send(c, "request_uri", p.serve(t, "/large", http.StatusOK, object+strings.Repeat(" ", 64<<10))), "could not be fetched")
		for range 100 {
			w.send(c, "request_uri", p.URL+"/missing")
		}
		w.send(c, "request_uri", p.URL+"/good").Want(http.StatusTooManyRequests)
	})
}

func TestRequestObjectsUnderFAPI2(t *testing.T) {
	t.Parallel()
	w := start(t).another(messagesOn(), kit.JSON{"policy": kit.JSON{"profile": "fapi2"}})
	k, es384 := newKey(), key{jose.ES384, must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader))}
	c := w.NewClient(kit.JSON{
		"token_endpoint_auth_method": "private_key_jwt", "jwks": kit.JSON{"keys": []any{k.public(), es384.public()}},
		"grant_types": []string{"authorization_code"}, "scope": "openid",
	})
	now := w.server.Clock.Now().Unix()
	pushSigned := func(by key, nbf, exp any) *kit.Reply {
		return c.Post("/par", asserting(w.assertion(c, k), kit.Form("request", requestObject(c, by, kit.JSON{"nbf": nbf, "exp": exp}))))
	}
	pushSigned(k, now+8, now+3608).Want(http.StatusCreated)
	for _, reply := range []*kit.Reply{
		pushSigned(k, nil, now+60), pushSigned(k, now, nil), pushSigned(k, now, now+3601), pushSigned(k, now-3700, now+60), pushSigned(es384, now, now+60),
	} {
		reply.WantError(http.StatusBadRequest, "invalid_request_object")
	}
	sameSet(t, "algorithms", w.metadata().Strings("request_object_signing_alg_values_supported"), "PS256", "ES256", "EdDSA", "Ed25519")
}
