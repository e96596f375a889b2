package oidc

import (
	"net/http"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestConsentPageLinksToTheClientsPolicyAndTerms(t *testing.T) {
	t.Parallel()
	w := start(t).another(openRegistration())
	c, reply := w.registered(kit.JSON{"policy_uri": "https://app.example/privacy", "tos_uri": "https://app.example/terms"})
	equal(t, "registered", reply.String("policy_uri"), "https://app.example/privacy")
	page := w.open(c).SignIn(w.user()).Says("privacy policy", "terms of service")
	contains(t, page.Body, `href="https://app.example/privacy"`)
	contains(t, page.Body, `href="https://app.example/terms"`)

	_, reply = w.registered(kit.JSON{"policy_uri": "javascript:alert(1)", "tos_uri": "http://app.example/terms"})
	equal(t, "unsafe links are left out", []any{reply.Get("policy_uri"), reply.Get("tos_uri")}, []any{nil, nil})
	for _, field := range []string{"policy_uri", "tos_uri"} {
		w.Call(http.MethodPatch, c.Path(), kit.JSON{field: "javascript:alert(1)"}).WantField(http.StatusUnprocessableEntity, field)
	}
}
