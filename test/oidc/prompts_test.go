package oidc

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestDefaultMaxAgeHoldsUnlessTheRequestHasItsOwn(t *testing.T) {
	t.Parallel()
	w := start(t)
	c := w.app(kit.JSON{"default_max_age": 60})
	w.tokens(c)
	w.open(c, "prompt", "none").Code()
	w.server.Clock.Advance(time.Minute)
	refused(t, w.open(c, "prompt", "none").Query(), "login_required")
	w.open(c, "prompt", "none", "max_age", "3600").Code()
	w.tokens(c)
	w.Patch(c.Path(), kit.JSON{"default_max_age": 0})
	refused(t, w.open(c, "prompt", "none").Query(), "login_required")
	w.Call(http.MethodPatch, c.Path(), kit.JSON{"default_max_age": -1}).WantField(http.StatusUnprocessableEntity, "default_max_age")
}

func TestDefaultMaxAgeHoldsForADevice(t *testing.T) {
	t.Parallel()
	w := start(t)
	c := w.app(kit.JSON{"default_max_age": 60})
	asksForPassword := func() bool {
		return w.browser().Open(w.Base+"/device").Submit("user_code", startDevice(c, "scope", "openid").String("user_code")).Has("password")
	}
	w.tokens(c)
	equal(t, "at once", asksForPassword(), false)
	w.server.Clock.Advance(time.Minute)
	equal(t, "a minute later", asksForPassword(), true)
}

func TestPromptCreateLeadsToSignUpWhereThatIsOffered(t *testing.T) {
	t.Parallel()
	inbox, open := kit.NewInbox(t), kit.JSON{"sign_in": kit.JSON{"self_registration": true}}
	advertised := func(w *world) bool { return slices.Contains(w.metadata().Strings("prompt_values_supported"), "create") }
	w := start(t, inbox.Use)
	c := w.app()
	w.tokens(c)
	w.open(c, "prompt", "create").Code()
	equal(t, "advertised when closed, or without mail", []bool{advertised(w), advertised(start(t).another(open))}, []bool{false, false})

	w.Patch("", open)
	equal(t, "advertised", advertised(w), true)
	w.open(c, "prompt", "create").Says("Create an account").Submit("email", "new@example.com").Says("Check your mail")
	page := w.browser().Open(inbox.Next("new@example.com").Link()).Submit("password", "plinth mauve 81 sorrel")
	equal(t, "sub", w.idClaims(c.Redeem(page.Allow().Code())).String("sub"), w.Items("/users?q=new@")[0].String("id"))
}
