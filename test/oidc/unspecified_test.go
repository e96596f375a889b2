package oidc

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestWhatIsLeftOutIsNotWiderThanWhatWasAllowed(t *testing.T) {
	const a, b = "https://a.example", "https://b.example"
	w := start(t)
	withAPIs := func(w *world, scope string, uris ...string) *world {
		w = w.another()
		for _, uri := range uris {
			w.Create("/resources", kit.JSON{"uri": uri, "scope": scope})
		}
		return w
	}
	silently := func(w *world, c *kit.Client, params ...string) string {
		return w.open(c, append(params, "prompt", "none")...).Query().Get("error")
	}

	w.run("consent for one API is none for all", func(t *testing.T, w *world) {
		w = withAPIs(w, "read", a, b)
		c := w.app()
		w.tokens(c, "scope", "read", "resource", a)
		equal(t, "error", silently(w, c, "scope", "read"), "consent_required")
		w.open(c, "scope", "read").Says(a, b).Allow().Code()
		equal(t, "error after consent", silently(w, c, "scope", "read", "resource", b), "")
	})

	w.run("consent is for a scope at an API", func(t *testing.T, w *world) {
		w = withAPIs(w, "read write", a, b)
		c := w.app()
		w.tokens(c, "scope", "read", "resource", a)
		w.tokens(c, "scope", "write", "resource", b)
		equal(t, "error for read at a", silently(w, c, "scope", "read", "resource", a), "")
		equal(t, "error for write at a", silently(w, c, "scope", "write", "resource", a), "consent_required")
	})

	w.run("two consents do not add up to one for a scope that an API may gain", func(t *testing.T, w *world) {
		w = withAPIs(w, "read", a)
		w.Create("/resources", kit.JSON{"uri": b, "scope": "write"})
		c := w.app()
		w.tokens(c, "scope", "read")
		w.tokens(c, "scope", "write")
		equal(t, "error", silently(w, c, "scope", "read write"), "consent_required")
	})

	w.run("a grant does not grow into an API that is registered later", func(t *testing.T, w *world) {
		w = withAPIs(w, "read", a)
		c := w.app()
		tokens := w.tokens(c, "scope", "read")
		w.Create("/resources", kit.JSON{"uri": b, "scope": "read"})
		c.Refresh(tokens.String("refresh_token"), "resource", b).WantError(http.StatusBadRequest, "invalid_target")
		sameSet(t, "aud", w.accessClaims(c.Refresh(tokens.String("refresh_token"))).Strings("aud"), a)
		equal(t, "error", silently(w, c, "scope", "read"), "consent_required")
	})

	w.run("a grant whose API is deleted does not become one for the issuer", func(t *testing.T, w *world) {
		w = withAPIs(w, "read", a)
		c := w.app()
		plain, mixed := w.tokens(c, "scope", "read"), w.tokens(c, "scope", "openid read")
		w.Delete("/resources/" + w.Items("/resources")[0].String("id"))
		c.Post("/token", refreshForm(plain)).WantError(http.StatusBadRequest, "invalid_grant")
		equal(t, "scope", c.Post("/token", refreshForm(mixed)).Get("scope"), "openid")
	})

	w.run("Allow is for what the page showed", func(_ *testing.T, w *world) {
		w = withAPIs(w, "read", a)
		page := w.open(w.app(), "scope", "read").SignIn(w.user())
		w.Create("/resources", kit.JSON{"uri": b, "scope": "read"})
		page.Allow().Says(a, b).Allow().Code()
	})

	w.run("a consent's size does not multiply by its APIs", func(t *testing.T, w *world) {
		w = withAPIs(w, "read", a, b)
		var scope []string
		for i := range 30 {
			scope = append(scope, w.Create("/scopes", kit.JSON{"name": fmt.Sprintf("%0200d", i)}).String("name"))
		}
		c := w.app(kit.JSON{"scope": "read " + strings.Join(scope, " ")})
		for i := range 6 {
			w.authorize(c, "scope", "read "+strings.Join(slices.Delete(slices.Clone(scope), i, i+1), " ")).Code()
		}
		var size int
		if err := kit.SQL(t, cmp.Or(w.server.Config.DatabaseURL, w.server.Config.DataDir)).QueryRow("SELECT MAX(LENGTH(detail)) FROM consents").Scan(&size); err != nil || size > 24<<10 {
			t.Errorf("a consent has %d bytes: %v", size, err)
		}
	})

	w.run("a reply says so if no scope is left", func(t *testing.T, w *world) {
		w = withAPIs(w, "", a)
		c := w.app()
		equal(t, "client credentials", c.Token("client_credentials", "scope", "read", "resource", a).Get("scope"), any(""))
		tokens := w.tokens(c, "scope", "read", "resource", a)
		equal(t, "code", tokens.Get("scope"), any(""))
		equal(t, "refresh", c.Post("/token", refreshForm(tokens)).Get("scope"), any(""))
		equal(t, "implicit", w.authorize(c, "response_type", "token", "scope", "offline_access").Fragment()["scope"], []string{""})
	})
}

func TestOrdinaryScopeRequestsAreServed(t *testing.T) {
	w := start(t)
	w.run("beside openid an unknown scope is dropped", func(t *testing.T, w *world) {
		const scope = "openid profile email groups-of-others"
		c := w.app()
		tokens := w.tokens(c, "scope", scope)
		equal(t, "scope", tokens.Get("scope"), "openid profile email")
		equal(t, "scope at refresh", c.Refresh(tokens.String("refresh_token"), "scope", scope).Get("scope"), "openid profile email")
	})

	w.run("the error says why", func(t *testing.T, w *world) {
		c := w.app(kit.JSON{"scope": "openid read"})
		for scope, why := range map[string]string{"read nope": "'nope' is unknown", "openid write": "'write' is not allowed", "openid a,b": "commas"} {
			contains(t, w.open(c, "scope", scope).Query().Get("error_description"), why)
		}
	})

	w.run("an agent gets what is open to it, whenever it asks", func(t *testing.T, w *world) {
		w = w.another(openRegistration(kit.JSON{"scope": "read"}))
		c, _ := w.registered(kit.JSON{"scope": "read", "grant_types": []string{"authorization_code", "refresh_token"}})
		tokens := w.tokens(c, "scope", "read offline_access")
		equal(t, "scope, and a refresh token", []any{tokens.Get("scope"), tokens.Get("refresh_token") != nil}, []any{"read", true})
		equal(t, "error while write is closed", w.open(c, "scope", "write").Query().Get("error"), "invalid_scope")

		// Consent was waived for the client as it was.
		w.Patch(c.Path(), kit.JSON{"skip_consent": true})
		w.Patch("", kit.JSON{"registration": kit.JSON{"scope": "read write"}})
		equal(t, "scope once it is open", c.Redeem(w.open(c, "scope", "write").Says("Change your data").Allow().Code()).Get("scope"), "write")
		w.Patch(c.Path(), kit.JSON{"scope_fixed": true})
		equal(t, "error once its scope is fixed", w.open(c, "scope", "write").Query().Get("error"), "invalid_scope")
	})

	w.run("a waiver of consent does not reach claims beyond the registration", func(t *testing.T, w *world) {
		w = w.another(openRegistration(kit.JSON{"scope": "openid email"}))
		c, _ := w.registered(kit.JSON{"scope": "openid"})
		w.Patch(c.Path(), kit.JSON{"skip_consent": true})
		w.tokens(c)
		equal(t, "error", w.open(c, "prompt", "none", "claims", `{"id_token":{"email":null}}`).Query().Get("error"), "consent_required")
	})
}
