package adminui

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

const (
	sessionCookie    = "session"
	loginCookie      = "login"
	browserCookie    = "browser"
	flashCookie      = "flash"
	playgroundCookie = "playground"

	maxForm = 1 << 20
)

func (v *visit) secure() bool { return strings.HasPrefix(v.cfg.PublicURL, "https:") }

func (v *visit) cookieName(kind string) string {
	if v.secure() {
		return "__Host-gk_console_" + kind // which no tenant's subdomain can set
	}
	return "gk_console_" + kind
}

func (v *visit) cookie(kind string) string {
	if c, err := v.r.Cookie(v.cookieName(kind)); err == nil {
		return c.Value
	}
	return ""
}

// setCookie with no lifetime lasts until the browser closes. An empty value removes it.
func (v *visit) setCookie(kind, value string, lifetime time.Duration) {
	c := &http.Cookie{
		Name: v.cookieName(kind), Value: value, Path: root, MaxAge: int(lifetime / time.Second),
		Secure: v.secure(), HttpOnly: true, SameSite: http.SameSiteLaxMode,
	}
	if v.secure() {
		c.Path = "/"
	}
	if value == "" {
		c.MaxAge = -1
	}
	http.SetCookie(v.w, c)
}

func (v *visit) setRecord(kind string, record any, lifetime time.Duration) {
	data, _ := json.Marshal(record) // records hold only strings
	v.setCookie(kind, base64.RawURLEncoding.EncodeToString(data), lifetime)
}

func (v *visit) record(kind string, record any) (found bool) {
	data, err := base64.RawURLEncoding.DecodeString(v.cookie(kind))
	return err == nil && json.Unmarshal(data, record) == nil
}

// begin keeps the session that the API has just issued.
func (v *visit) begin(res *http.Response, err error) error {
	session, err := read[adminclient.AccountSession](res, err)
	if err != nil {
		return err
	}
	v.setCookie(sessionCookie, session.Token, session.ExpiresAt.Sub(v.cfg.Now()))
	if session.RecoveryCodes != nil {
		v.reveal("Recovery codes, each good for one sign-in", strings.Join(*session.RecoveryCodes, "\n"))
	}
	if session.Tenant != nil {
		v.then = tenantPath(*session.Tenant)
	}
	return nil
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}

func same(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }

// csrfToken is tied to the browser and to its session. On an entrance page it is
// tied to the browser alone: signing in must not spoil a form that is sent twice.
func (v *visit) csrfToken() string {
	return v.csrfTokenFor(either(v.entrance, "", v.cookie(sessionCookie)))
}

func (v *visit) csrfTokenFor(session string) string {
	if v.browser == "" {
		if v.browser = v.cookie(browserCookie); v.browser == "" {
			v.browser = rand.Text()
			v.setCookie(browserCookie, v.browser, 0)
		}
	}
	return digest("csrf " + v.browser + " " + session)
}

var errStaleForm = refusal(http.StatusForbidden, "", "the form is out of date, so nothing was done")

// readForm refuses a form that the console did not show to this browser.
func (v *visit) readForm() error {
	parse := v.r.ParseForm
	if (v.tenant != nil || v.atEditor()) && strings.HasPrefix(v.r.Header.Get("Content-Type"), "multipart/form-data") {
		parse = v.parseUpToFile
	} else {
		v.r.Body = http.MaxBytesReader(v.w, v.r.Body, maxForm)
	}
	if parse() != nil {
		return refusal(http.StatusBadRequest, "", "the form is damaged, or larger than 1 MiB")
	}
	var origins http.CrossOriginProtection
	if err := origins.AddTrustedOrigin(v.cfg.PublicURL); err != nil {
		return err
	}
	if origins.Check(v.r) != nil {
		return refusal(http.StatusForbidden, "", "the form did not come from this site")
	}
	v.draft = v.atEditor() && v.r.PostForm.Has(sourceField)
	if sent := v.r.PostForm.Get("csrf"); !same(sent, v.csrfToken()) && !same(sent, v.csrfTokenFor(v.cookie(sessionCookie))) {
		return errStaleForm
	}
	return nil
}

// flash is what one page says once, after a redirect. A secret travels this way
// so that reloading neither shows it again nor makes another.
type flash struct{ Path, Message, Problem, Label, Secret string }

func (v *visit) reveal(label, secret string) { v.leaving.Label, v.leaving.Secret = label, secret }

func (v *visit) leaveFlash(target string) {
	if v.leaving != (flash{}) {
		v.leaving.Path, _, _ = strings.Cut(target, "?")
		v.setRecord(flashCookie, v.leaving, time.Minute)
	}
}

func (v *visit) takeFlash() {
	var f flash
	if v.record(flashCookie, &f) && f.Path == v.r.URL.EscapedPath() {
		v.arrived = f
		v.setCookie(flashCookie, "", 0)
	}
}
