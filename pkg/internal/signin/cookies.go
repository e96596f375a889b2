package signin

import (
	"crypto/rand"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/secret"
)

// Cookie names hold the tenant's id, so that tenants on one host, and a new
// tenant with an old slug, never see each other's.

func (v *visit) secure() bool { return strings.HasPrefix(v.tenant.Issuer, "https:") }

func (v *visit) cookieName(kind string) string {
	name := "gk_" + kind + "_" + string(v.tenant.ID)
	if v.secure() {
		return "__Host-" + name // which no sibling domain can set
	}
	return name
}

// setCookie sets a cookie that lasts maxAge: the browser's session if that is
// zero, and no longer at all if it is negative.
func (v *visit) setCookie(name, value string, maxAge time.Duration) {
	cookie := &http.Cookie{
		Name: name, Value: value, Path: "/", MaxAge: int(maxAge / time.Second),
		Secure: v.secure(), HttpOnly: true, SameSite: http.SameSiteLaxMode,
	}
	if issuer, err := url.Parse(v.tenant.Issuer); err == nil && !v.secure() && issuer.Path != "" {
		cookie.Path = issuer.Path
	}
	v.c.SetCookie(cookie)
}

// cookie returns nothing unless the browser sent exactly one of a kind.
func (v *visit) cookie(kind string) string {
	if cookies := v.c.Request().CookiesNamed(v.cookieName(kind)); len(cookies) == 1 {
		return cookies[0].Value
	}
	return ""
}

// findBrowser looks for a browser cookie that passes a test. There may be
// several: tabs that open at once each get one, under a name of its own.
func (v *visit) findBrowser(test func(value string) bool) bool {
	prefix := v.cookieName("browser")
	for _, cookie := range v.c.Cookies() {
		if strings.HasPrefix(cookie.Name, prefix) && len(cookie.Value) == secret.TokenLength && test(cookie.Value) {
			v.browser = cookie.Value
			return true
		}
	}
	return false
}

// identifyBrowser returns the browser's random value, and gives it one if it has none.
func (v *visit) identifyBrowser() string {
	if v.browser == "" && !v.findBrowser(func(string) bool { return true }) {
		v.browser = secret.Token("")
		v.setCookie(v.cookieName("browser")+"_"+rand.Text()[:6], v.browser, 0)
	}
	return v.browser
}

func csrfToken(browser string) string { return secret.Hash("csrf " + browser) }

var errForgery = func() error {
	e := oautherr.New(oautherr.AccessDenied, "%s", msg("The form did not come from this site, or the browser does not keep cookies."))
	e.Status = http.StatusForbidden
	return e
}()

// checkForm refuses a form that we did not show to this browser (RFC 6749
// section 10.12).
func (v *visit) checkForm() error {
	header := v.c.Request().Header
	site, origin := header.Get("Sec-Fetch-Site"), header.Get("Origin")
	switch {
	case site == "cross-site" || site == "same-site":
	case site == "" && origin != "" && !strings.HasPrefix(v.tenant.Issuer+"/", origin+"/"):
	case v.findBrowser(func(value string) bool { return secret.Equal(csrfToken(value), v.params.Get("csrf")) }):
		return nil
	}
	return errForgery
}
