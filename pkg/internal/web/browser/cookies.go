package browser

import (
	"crypto/rand"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
)

// Cookie names hold the tenant's id, so that tenants on one host, and a new
// Tenant with an old slug, never see each other's.

func (v *Visit) secure() bool { return strings.HasPrefix(v.Tenant.Issuer, "https:") }

func (v *Visit) cookieName(kind string) string {
	name := "gk_" + kind + "_" + string(v.Tenant.ID)
	if v.secure() {
		return "__Host-" + name // which no sibling domain can set
	}
	return name
}

// setCookie sets a cookie that lasts maxAge: the browser's session if that is
// zero, and no longer at all if it is negative.
func (v *Visit) setCookie(kind, value string, maxAge time.Duration) {
	v.writeCookie(v.cookieName(kind), value, maxAge)
}

func (v *Visit) writeCookie(name, value string, maxAge time.Duration) {
	cookie := &http.Cookie{
		Name: name, Value: value, Path: "/", MaxAge: int(maxAge / time.Second),
		Secure: v.secure(), HttpOnly: true, SameSite: http.SameSiteLaxMode,
	}
	if issuer, err := url.Parse(v.Tenant.Issuer); err == nil && !v.secure() && issuer.Path != "" {
		cookie.Path = issuer.Path
	}
	v.Echo.SetCookie(cookie)
}

// cookie returns nothing unless the browser sent exactly one of a kind.
func (v *Visit) cookie(kind string) string {
	if cookies := v.Echo.Request().CookiesNamed(v.cookieName(kind)); len(cookies) == 1 {
		return cookies[0].Value
	}
	return ""
}

// findBrowser looks for a browser cookie that passes a test. There may be
// several: tabs that open at once each get one, under a name of its own.
func (v *Visit) findBrowser(test func(value string) bool) bool {
	prefix := v.cookieName("browser")
	for _, cookie := range v.Echo.Cookies() {
		if strings.HasPrefix(cookie.Name, prefix) && len(cookie.Value) == secret.TokenLength && test(cookie.Value) {
			v.browser = cookie.Value
			return true
		}
	}
	return false
}

// identifyBrowser returns the browser's random value, and gives it one if it has none.
func (v *Visit) identifyBrowser() string {
	if v.browser == "" && !v.findBrowser(func(string) bool { return true }) {
		v.browser = secret.Token("")
		v.writeCookie(v.cookieName("browser")+"_"+rand.Text()[:6], v.browser, 0)
	}
	return v.browser
}

// BrowserHash is what to store of the browser, for IsBrowser.
func (v *Visit) BrowserHash() string { return secret.Hash(v.identifyBrowser()) }

// IsBrowser reports whether the visit is from the browser that a BrowserHash came from.
func (v *Visit) IsBrowser(hash string) bool {
	return v.findBrowser(func(value string) bool { return secret.Equal(secret.Hash(value), hash) })
}

func csrfToken(browser string) string { return secret.Hash("csrf " + browser) }

var errForgery = func() error {
	e := oautherr.New(oautherr.AccessDenied, "%s", locale.Msg("The form did not come from this site, or the browser does not keep cookies."))
	e.Status = http.StatusForbidden
	return e
}()

// CheckForm refuses a form that we did not show to this browser (RFC 6749
// section 10.12).
func (v *Visit) CheckForm() error {
	header := v.Echo.Request().Header
	site, origin := header.Get("Sec-Fetch-Site"), header.Get("Origin")
	switch {
	case site == "cross-site" || site == "same-site":
	case site == "" && origin != "" && !strings.HasPrefix(v.Tenant.Issuer+"/", origin+"/"):
	case v.findBrowser(func(value string) bool { return secret.Equal(csrfToken(value), v.Params.Get("csrf")) }):
		return nil
	}
	return errForgery
}
