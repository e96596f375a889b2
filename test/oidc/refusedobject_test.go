package oidc

import (
	"encoding/base64"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestRefusalOfARequestObjectGoesWhereTheClientListens(t *testing.T) {
	t.Parallel()
	w := start(t)
	c := w.app()
	encode := func(part kit.JSON) string { return base64.RawURLEncoding.EncodeToString([]byte(kit.Encode(t, part))) }
	object := encode(kit.JSON{"alg": "none"}) + "." +
		encode(kit.JSON{"response_mode": "form_post", "state": "inner", "redirect_uri": "https://elsewhere.example/"}) + "."

	action, posted := w.open(c, "request", object, "state", "").Form("error")
	equal(t, "the form", []string{action, posted.Get("error"), posted.Get("state")}, []string{kit.Callback, "request_not_supported", "inner"})

	outer := w.open(c, "request", object, "state", "outer", "response_mode", "fragment").Fragment()
	equal(t, "the query's own values come first", []string{outer.Get("error"), outer.Get("state")}, []string{"request_not_supported", "outer"})
	equal(t, "an unreadable object", w.open(c, "request", "a.b.c").Query().Get("error"), "request_not_supported")

	w.Patch("", kit.JSON{"features": kit.JSON{"oidc": false}})
	ignored := w.authorize(c, "request", object, "state", "", "scope", "read").Query()
	equal(t, "nothing of an ignored object is used", []bool{ignored.Has("code"), ignored.Has("state")}, []bool{true, false})
}
