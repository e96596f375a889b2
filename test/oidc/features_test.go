package oidc

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// turnOff checks that exactly the named fields leave the metadata with a feature.
func (w *world) turnOff(feature string, fields ...string) *kit.Reply {
	w.T.Helper()
	before := w.metadata()
	w.Patch("", kit.JSON{"features": kit.JSON{feature: false}})
	after := w.metadata()
	sameSet(w.T, "withdrawn", slices.DeleteFunc(names(before.JSON), func(name string) bool { return after.Get(name) != nil }), fields...)
	return after
}

func TestFeaturesThatAreOff(t *testing.T) {
	w := start(t)
	w.run("by default nobody registers", func(t *testing.T, w *world) {
		m := w.metadata()
		equal(t, "advertised", []any{m.Get("registration_endpoint"), m.Get("client_id_metadata_document_supported")}, []any{nil, nil})
		w.register(nil).Want(http.StatusNotFound)
		w.register(nil, "Authorization", "Bearer "+w.Create("/registration-tokens", kit.JSON{"name": "early"}).String("token")).Want(http.StatusNotFound)
		p := tlsPeer(t)
		errorPage(t, w.open(w.publish(p, "/client")), "names no application")
		equal(t, "connections", p.connections.Load(), 0)
	})
	w.run("oidc", func(t *testing.T, w *world) {
		w = w.another()
		c := w.app()
		tokens := w.tokens(c, "scope", "openid read")
		m := w.turnOff("oidc", "userinfo_endpoint", "end_session_endpoint", "subject_types_supported", "id_token_signing_alg_values_supported",
			"claims_supported", "acr_values_supported", "prompt_values_supported", "claims_parameter_supported", "request_parameter_supported",
			"request_uri_parameter_supported", "backchannel_logout_supported", "backchannel_logout_session_supported",
			"userinfo_signing_alg_values_supported", "frontchannel_logout_supported", "frontchannel_logout_session_supported")
		sameSet(t, "scopes", m.Strings("scopes_supported"), "read", "write")
		sameSet(t, "response types", m.Strings("response_types_supported"), "code", "token")
		kit.Get(t, w.Base+"/.well-known/openid-configuration").Want(http.StatusNotFound)
		w.userInfo(tokens).Want(http.StatusNotFound)
		refused(t, w.open(c).Query(), "invalid_scope")
		refused(t, w.open(c, "response_type", "id_token", "nonce", "n").Fragment(), "unsupported_response_type")
		equal(t, "id_token", c.Refresh(tokens.String("refresh_token")).Want(http.StatusOK).Get("id_token"), nil)
	})
	w.run("device", func(t *testing.T, w *world) {
		c := w.publicApp()
		device := startDevice(c).Want(http.StatusOK)
		m := w.turnOff("device", "device_authorization_endpoint")
		equal(t, "advertised", strings.Contains(m.Body, deviceGrant), false)
		startDevice(c).Want(http.StatusNotFound)
		poll(c, device).WantError(http.StatusBadRequest, "unsupported_grant_type")
		w.browser().Open(w.Base + "/device").Want(http.StatusNotFound)
	})
	w.run("par", func(t *testing.T, w *world) {
		c := w.app()
		pushed := push(c)
		w.turnOff("par", "pushed_authorization_request_endpoint", "require_pushed_authorization_requests")
		push(c).Want(http.StatusNotFound)
		errorPage(t, w.openPushed(c, pushed), "request_uri is unknown")
	})
	w.run("dpop", func(t *testing.T, w *world) {
		c, k := w.publicApp(), newKey()
		bound := w.boundTokens(c, k)
		w.turnOff("dpop", "dpop_signing_alg_values_supported")
		equal(t, "token_type", ownToken(w.app(), w.proof(k)).String("token_type"), "Bearer")
		c.Post("/token", refreshForm(bound)).WantError(http.StatusBadRequest, "invalid_grant")
		w.userInfo(bound).Want(http.StatusUnauthorized)
	})
	w.run("private_key_jwt", func(t *testing.T, w *world) {
		k := newKey()
		c := w.keyApp(kit.JSON{"jwks": k.jwks()})
		const suffix = "_endpoint_auth_signing_alg_values_supported"
		m := w.turnOff("private_key_jwt", "token"+suffix, "revocation"+suffix, "introspection"+suffix)
		equal(t, "advertised", strings.Contains(m.Body, "private_key_jwt"), false)
		assertTo(w.Tenant, w.assertion(c, k)).WantError(http.StatusUnauthorized, "invalid_client")
	})
	w.run("resource_indicators", func(t *testing.T, w *world) {
		w.Create("/resources", kit.JSON{"uri": apiURL})
		w.turnOff("resource_indicators")
		equal(t, "aud", w.accessClaims(w.app().Token("client_credentials", "resource", apiURL)).Strings("aud"), []string{w.Issuer})
	})
	w.run("client_id_documents", func(t *testing.T, w *world) {
		w = w.another(documentsOn())
		c := w.publish(tlsPeer(t), "/client")
		w.open(c).Want(http.StatusOK)
		w.turnOff("client_id_documents", "client_id_metadata_document_supported")
		errorPage(t, w.open(c), "names no application")
	})
	w.run("a client cannot register to depend on what is off", func(t *testing.T, w *world) {
		w = w.another(openRegistration(), kit.JSON{"features": kit.JSON{"dpop": false, "par": false, "private_key_jwt": false}})
		for _, metadata := range []kit.JSON{
			{"dpop_bound_access_tokens": true}, {"require_pushed_authorization_requests": true},
			{"token_endpoint_auth_method": "private_key_jwt", "jwks": newKey().jwks()},
		} {
			w.register(metadata).WantError(http.StatusBadRequest, "invalid_client_metadata")
		}
	})
}
