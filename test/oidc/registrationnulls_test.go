package oidc

import (
	"net/http"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestRegistrationRefusesANullInAList(t *testing.T) {
	w := start(t).another(openRegistration())
	for field, valid := range map[string]string{
		"grant_types": "authorization_code", "response_types": "code",
		"request_uris": kit.Callback, "redirect_uris": kit.Callback, "post_logout_redirect_uris": kit.Callback,
	} {
		equal(t, field+" without", w.register(kit.JSON{field: []any{valid}}).Status, http.StatusCreated)
		equal(t, field+" with", w.register(kit.JSON{field: []any{valid, nil}}).Status, http.StatusBadRequest)
	}
}
