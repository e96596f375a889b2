package fapi

import (
	"crypto/rand"
	"crypto/rsa"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

var rsaKey = sync.OnceValue(func() *rsa.PrivateKey { return must(rsa.GenerateKey(rand.Reader, 2048)) })

func (b *bank) enforce(profile any) { b.Patch("", object{"policy": object{"profile": profile}}) }

func TestTheProfile(t *testing.T) {
	each := banks(t)
	run := func(name string, test func(*testing.T, *bank)) {
		each(name, func(t *testing.T, b *bank) { b.enforce("fapi2"); test(t, b) })
	}

	each("is one switch on a new tenant", func(t *testing.T, b *bank) {
		b.Patch("", object{"signing": nil, "features": nil, "policy": object{"profile": "fapi2"}})
		a := b.keyedApp()
		reply := a.tokens(b.NewUser())
		header, _ := b.Verify(reply.String("id_token"))
		same(t, "type and algorithm", []string{reply.String("token_type"), header.Algorithm}, []string{"DPoP", "PS256"})
		m := b.metadata()
		same(t, "metadata", fmt.Sprint(m.Get("response_types_supported"), m.Get("grant_types_supported"), m.Get("token_endpoint_auth_methods_supported"), m.Get("require_pushed_authorization_requests")),
			"[code] [authorization_code refresh_token client_credentials] [private_key_jwt] true")
		same(t, "the metadata has RS256", strings.Contains(m.Body, "RS256"), false)
		same(t, "the stored algorithm", b.Call(http.MethodGet, "", nil).String("signing.id_token_alg"), "RS256")
		contains(t, kit.Encode(t, b.Items("/audit?action=tenant.update")), "fapi2")
	})

	each("has the keys that it signs with in use", func(t *testing.T, b *bank) {
		b.Patch("", object{"signing": nil, "registration": object{"mode": "open"}, "policy": object{"profile": "fapi2"}})
		b.Call(http.MethodPost, "/keys/retire", object{"alg": "PS256"}).Want(http.StatusConflict)
		id := b.register(object{"token_endpoint_auth_method": "private_key_jwt", "jwks": newSigner().jwks()}).Want(http.StatusCreated).String("client_id")
		b.Patch("/clients/"+id, object{"userinfo_signed_response_alg": "PS256"})

		made := newBank(t, b.server, object{"signing": object{"access_token_alg": "RS256"}, "policy": object{"profile": "fapi2"}})
		same(t, "the first key", kit.Get(t, made.Base+"/jwks").List("keys")[0].String("alg"), "PS256")
	})

	run("binds every token", func(t *testing.T, b *bank) {
		a := b.certifiedApp()
		same(t, "cnf", b.Claims(a.tokens(b.NewUser()).String("access_token")).String("cnf.x5t#S256"), a.certificate.thumbprint())
		same(t, "with a proof too", a.proving(newSigner()).ownToken().String("token_type"), "DPoP")
		b.keyedApp().proving(nil).ownToken().WantError(http.StatusBadRequest, "invalid_request")
	})

	run("needs a pushed request for a code, with PKCE and a redirect URI", func(t *testing.T, b *bank) {
		a := b.keyedApp(object{"grant_types": []string{"authorization_code", "implicit", "password", "urn:ietf:params:oauth:grant-type:device_code"}})
		answer := a.NewBrowser().Open(a.AuthURL()).Query()
		same(t, "not pushed", []string{answer.Get("error"), answer.Get("iss")}, []string{"invalid_request", b.Issuer})
		a.push("code_challenge", "", "code_challenge_method", "").WantError(http.StatusBadRequest, "invalid_request")
		a.push("redirect_uri", "").WantError(http.StatusBadRequest, "invalid_request")
		a.push("response_type", "code id_token", "nonce", "n").WantError(http.StatusBadRequest, "unsupported_response_type")
		a.post("/token", kit.Form("grant_type", "password", "username", "u", "password", "p")).WantError(http.StatusBadRequest, "unsupported_grant_type")
		a.post("/device_authorization", kit.Form()).Want(http.StatusNotFound)
	})

	run("is strict about assertions and proofs", func(t *testing.T, b *bank) {
		weak, strong := &signer{jose.RS256, rsaKey()}, &signer{jose.PS256, rsaKey()}
		a, now := b.keyedApp(object{"jwks": strong.jwks()}), b.server.Clock.Now().Unix()
		status := func(key *signer, claims object) int {
			a.assertion = key
			form := a.asserting(claims)
			form.Set("grant_type", "client_credentials")
			return a.post("/token", form).Status
		}
		same(t, "RS256", status(weak, nil), 401)
		same(t, "aud in an array", status(strong, object{"aud": []string{b.Issuer}}), 401)
		same(t, "aud of the endpoint", status(strong, object{"aud": b.Issuer + "/token"}), 401)
		same(t, "70 s ahead", status(strong, object{"iat": now + 70}), 401)
		same(t, "10 s ahead", status(strong, object{"iat": now + 10, "nbf": now + 10}), 200)
		a.proving(weak).ownToken().WantError(http.StatusBadRequest, "invalid_dpop_proof")
		a.proving(strong).ownToken().Want(http.StatusOK)

		b.Patch("", object{"features": object{"request_objects": true}})
		for key, want := range map[*signer]int{weak: 400, strong: 201} {
			claims := object{"iss": a.ID, "aud": b.Issuer, "nbf": now, "exp": now + 300}
			for name, values := range a.AuthParams() {
				claims[name] = values[0]
			}
			same(t, "a request object with "+string(key.alg), a.post("/par", kit.Form("request", key.sign(t, nil, claims))).Status, want)
		}
	})

	run("does not rotate refresh tokens", func(t *testing.T, b *bank) {
		a := b.keyedApp()
		token := a.tokens(b.NewUser()).String("refresh_token")
		for range 2 {
			same(t, "refresh token", a.refresh(token).Want(http.StatusOK).String("refresh_token"), token)
			b.server.Clock.Advance(time.Minute)
		}
	})

	run("takes no registration that it would shut out", func(t *testing.T, b *bank) {
		b.Patch("", object{"registration": object{"mode": "open"}})
		keyed := object{"token_endpoint_auth_method": "private_key_jwt", "jwks": newSigner().jwks()}
		b.register(keyed).Want(http.StatusCreated)
		b.register(merge(keyed, object{"jwks": nil, "jwks_uri": "http://app.example/keys"})).WantError(http.StatusBadRequest, "invalid_client_metadata")
		b.register(nil).WantError(http.StatusBadRequest, "invalid_client_metadata")
	})

	each("needs what it builds on", func(_ *testing.T, b *bank) {
		for _, body := range []object{
			{"policy": object{"profile": "fapi1"}},
			{"policy": object{"profile": "fapi2"}, "features": object{"mutual_tls": false, "dpop": false}},
			{"policy": object{"profile": "fapi2"}, "features": object{"mutual_tls": false, "private_key_jwt": false}},
		} {
			b.Call(http.MethodPatch, "", body).WantField(422, "policy.profile")
		}
	})
}

func TestTheProfileHoldsForWhatExists(t *testing.T) {
	run := banks(t)

	run("grants and tokens", func(t *testing.T, b *bank) {
		a, u := b.keyedApp(), b.NewUser()
		withSecret := b.newApp().proving(newSigner())
		good, free := a.tokens(u), a.proving(nil).ownToken().String("access_token")
		unpushed := a.post("/token", a.RedeemParams(a.Code(u))).Want(http.StatusOK)
		bySecret := withSecret.ownToken().String("access_token")
		alive := func() []bool {
			return []bool{a.active(good.String("access_token")), a.active(free), a.active(unpushed.String("access_token")), a.active(bySecret)}
		}
		b.enforce("fapi2")
		same(t, "active", alive(), []bool{true, false, false, false})
		a.refresh(good.String("refresh_token")).Want(http.StatusOK)
		a.refresh(unpushed.String("refresh_token")).WantError(http.StatusBadRequest, "invalid_grant")
		contains(t, withSecret.ownToken().WantError(http.StatusUnauthorized, "invalid_client").Body, "token_endpoint_auth_method")
		withSecret.NewBrowser().Open(withSecret.AuthURL()).Want(http.StatusBadRequest)
		b.enforce(nil)
		same(t, "active once it is off", alive(), []bool{true, true, true, true})
	})

	run("a code lasts a minute", func(_ *testing.T, b *bank) {
		b.Patch("", object{"lifetimes": object{"code": 600}})
		a, u := b.keyedApp(), b.NewUser()
		before := a.pushedCode(u)
		b.enforce("fapi2")
		after := a.pushedCode(u)
		b.server.Clock.Advance(61 * time.Second)
		for _, code := range []string{before, after} {
			a.post("/token", a.RedeemParams(code)).WantError(http.StatusBadRequest, "invalid_grant")
		}
	})
}

func TestTheClientsThatTheProfileShutsOutAreListed(t *testing.T) {
	b := newBank(t, start(t))
	b.certifiedApp(object{"client_id": "a-good"})
	b.keyedApp(object{"client_id": "z-good"})
	out := []app{
		b.newApp(object{"client_id": "b"}),
		b.keyedApp(object{"client_id": "c", "redirect_uris": []string{kit.Callback, "http://127.0.0.1/cb", "http://app.example/cb"}, "id_token_signed_response_alg": "RS256", "scope": "read"}),
		b.keyedApp(object{"client_id": "d", "grant_types": []string{"password", "refresh_token"}}),
		b.keyedApp(object{"client_id": "e", "jwks": object{"keys": []any{jose.JSONWebKey{Key: rsaKey().Public(), Algorithm: "RS256"}}}}),
	}
	var found []string
	for query := "limit=3"; query != ""; {
		page := b.Call(http.MethodGet, "/shut-out-clients?"+query, nil).Want(http.StatusOK)
		for _, item := range page.List("items") {
			for _, reason := range item.List("reasons") {
				found = append(found, item.String("client_id")+" "+reason.String("field"))
			}
		}
		if query = ""; page.String("next_cursor") != "" {
			query = "limit=3&cursor=" + page.String("next_cursor")
			found = append(found, "|")
		}
	}
	same(t, "reasons", found, []string{"b token_endpoint_auth_method", "c redirect_uris[2]", "c id_token_signed_response_alg", "d grant_types", "|", "e jwks"})
	b.Call(http.MethodGet, "/shut-out-clients?profile=other", nil).WantField(http.StatusBadRequest, "profile")

	b.enforce("fapi2")
	for _, a := range out {
		refused(t, a.ownToken())
		contains(t, b.Call(http.MethodGet, a.Path(), nil).Body, "shuts this client out")
	}
}
