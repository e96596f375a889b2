package fapi

import (
	"crypto/tls"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/bearer"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const (
	exchangeGrant = "urn:ietf:params:oauth:grant-type:token-exchange"
	accessToken   = "urn:ietf:params:oauth:token-type:access_token"
)

// exchanger returns a client that may exchange another's tokens.
func (b *bank) exchanger(of string, metadata ...object) *kit.Client {
	api := b.NewClient(merge(object{"grant_types": []string{exchangeGrant}}, metadata...))
	b.Call(http.MethodPut, "/plugins/tokenexchange", object{"enabled": true, "config": object{
		"rules": []object{{"clients": []string{api.ID}, "subject_clients": []string{of}}},
	}}).Want(http.StatusOK)
	return api
}

func TestCertificateBoundTokens(t *testing.T) {
	run := banks(t)

	for _, format := range []string{"jwt", "opaque"} {
		run("userinfo and introspection honour a bound "+format+" token", func(t *testing.T, b *bank) {
			a := b.certifiedApp(bound, object{"access_token_format": format})
			reply := a.tokens(b.NewUser())
			token := reply.String("access_token")
			same(t, "type", reply.String("token_type"), "Bearer")
			same(t, "cnf", b.NewClient().Introspect(token).Get("cnf"), map[string]any{"x5t#S256": a.certificate.thumbprint()})
			b.userInfo(a.certificate, token).Want(http.StatusOK)
			renewed := b.authority.issue("app")
			b.userInfo(renewed, token).WantError(http.StatusUnauthorized, "invalid_token")
			b.userInfo(nil, token).WantError(http.StatusUnauthorized, "invalid_token")
			kit.Get(t, b.Base+"/userinfo", "Authorization", "Bearer "+token).WantError(http.StatusUnauthorized, "invalid_token")

			// A confidential client's refresh token outlasts its certificate.
			b.userInfo(renewed, a.with(renewed).refresh(reply.String("refresh_token")).Want(http.StatusOK).String("access_token")).Want(http.StatusOK)
		})
	}

	run("a client that asks for them gets no others", func(t *testing.T, b *bank) {
		a := b.newApp(object{"grant_types": []string{"client_credentials", "implicit"}})
		earlier := a.ownToken().Want(http.StatusOK).String("access_token")
		b.Patch(a.Path(), bound)
		same(t, "an unbound token is active", a.active(earlier), false)
		a.ownToken().WantError(http.StatusBadRequest, "invalid_request")
		a.proving(newSigner()).ownToken().WantError(http.StatusBadRequest, "invalid_request")
		same(t, "implicit", a.NewBrowser().Open(a.AuthURL("response_type", "token")).Fragment().Get("error"), "unauthorized_client")
	})

	run("a public client's refresh token is bound", func(t *testing.T, b *bank) {
		a := b.newApp(bound, object{"token_endpoint_auth_method": "none", "grant_types": []string{"authorization_code", "refresh_token"}}).with(selfSigned())
		first := a.tokens(b.NewUser()).String("refresh_token")
		a.with(selfSigned()).refresh(first).WantError(http.StatusBadRequest, "invalid_grant")
		second := a.refresh(first).Want(http.StatusOK).String("refresh_token")
		b.Patch(a.Path(), object{"tls_client_certificate_bound_access_tokens": false})
		a.with(nil).refresh(second).WantError(http.StatusBadRequest, "invalid_grant")
		// Within the grace, a spent token with another certificate is a replay.
		contains(t, a.with(selfSigned()).refresh(first).Body, "the grant is revoked")
	})

	run("a bound token is not exchanged for a free one", func(t *testing.T, b *bank) {
		a := b.certifiedApp()
		api, free := b.exchanger(a.ID), a.ownToken().String("access_token")
		api.Token(exchangeGrant, "subject_token", free, "subject_token_type", accessToken).Want(http.StatusOK)
		b.Patch(a.Path(), bound)
		reply := api.Token(exchangeGrant, "subject_token", a.ownToken().String("access_token"), "subject_token_type", accessToken)
		contains(t, reply.WantError(http.StatusBadRequest, "invalid_request").Body, "is bound")
	})

	run("beside DPoP a token has one key, and htu is the address that was called", func(t *testing.T, b *bank) {
		a := b.certifiedApp().proving(newSigner())
		reply := a.tokens(b.NewUser())
		token := reply.String("access_token")
		same(t, "type and members of cnf", []any{reply.String("token_type"), len(b.Claims(token).Get("cnf").(map[string]any))}, []any{"DPoP", 1})
		for htu, want := range map[string]int{b.alias: 200, b.Issuer: 401} {
			req := kit.Request(t, http.MethodGet, b.alias+"/userinfo", "", "Authorization", "DPoP "+token, "DPoP", a.dpop(http.MethodGet, htu+"/userinfo", token))
			same(t, htu, a.certificate.send(t, req).Status, want)
		}
		b.Patch(a.Path(), bound)
		same(t, "cnf", b.Claims(a.ownToken().Want(http.StatusOK).String("access_token")).Get("cnf"), map[string]any{"x5t#S256": a.certificate.thumbprint()})
	})

	run("an assertion may name the alias that it is sent to", func(t *testing.T, b *bank) {
		a := b.keyedApp().via(b.alias)
		form := a.asserting(object{"aud": b.alias + "/token"})
		form.Set("grant_type", "client_credentials")
		a.post("/token", form).Want(http.StatusOK)
	})

	run("a resource server honours them", func(t *testing.T, b *bank) {
		a, api := b.certifiedApp(bound), b.certifiedApp()
		token, free := a.ownToken().String("access_token"), api.ownToken().String("access_token")
		for _, cfg := range []bearer.Config{{}, {ClientID: api.ID, MutualTLS: true, HTTPClient: api.certificate.client()}} {
			cfg.Issuer, cfg.RequireBinding = b.Issuer, true
			resource := httptest.NewUnstartedServer(must(bearer.New(cfg)).Require("read")(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})))
			resource.TLS = &tls.Config{Certificates: []tls.Certificate{*loopback.pair()}, ClientAuth: tls.RequestClientCert}
			resource.StartTLS()
			t.Cleanup(resource.Close)
			status := func(h *holder, token string) int {
				return h.send(t, kit.Request(t, http.MethodGet, resource.URL, "", "Authorization", "Bearer "+token)).Status
			}
			same(t, "its own, another's, none, and an unbound token",
				[]int{status(a.certificate, token), status(api.certificate, token), status(nil, token), status(api.certificate, free)}, []int{200, 401, 401, 401})
		}
	})
}
