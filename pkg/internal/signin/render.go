package signin

import (
	"bytes"
	"crypto/rand"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"sync"

	"github.com/grantkeep/grantkeep/pkg/internal/edge"
	"github.com/grantkeep/grantkeep/pkg/internal/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/oautherr"
)

var (
	//go:embed pages/*.html
	pageFiles embed.FS
	//go:embed pages/style.css
	styleSheet string
	//go:embed pages/passkey.js
	passkeyScript string

	pages = sync.OnceValue(func() *template.Template { return template.Must(template.ParseFS(pageFiles, "pages/*.html")) })
)

// frame is what every page is drawn with.
type frame struct {
	Page     string
	Title    message
	Language *locale.Language
	Tenant   string
	LogoURL  string
	Issuer   string
	Style    template.CSS
	Nonce    string
	Flow     string
	// Again is where the flow can be begun anew.
	Again string
	Data  any

	visit *visit
}

// CSRF is the token for a form. Only a page that has one gets a cookie.
func (f frame) CSRF() string { return csrfToken(f.visit.identifyBrowser()) }

// Once tells this showing of a form from every other; see visit.once.
func (frame) Once() string { return rand.Text() }

// PasskeyScript drives the forms that have a data-passkey attribute.
func (frame) PasskeyScript() template.JS { return template.JS(passkeyScript) }

// render draws a page. The policy has no form-action, which browsers apply to
// every redirect after a form, wherever the client sends the browser next.
func (v *visit) render(status int, page string, title message, f *flow, data any) error {
	fr := frame{Page: page, Title: title, Language: v.language(), Nonce: rand.Text(), Data: data, Style: template.CSS(styleSheet), visit: v}
	policy := fmt.Sprintf("default-src 'none'; style-src 'nonce-%[1]s'; script-src 'nonce-%[1]s'; base-uri 'none'; frame-ancestors 'none'; img-src data:", fr.Nonce)
	if t := v.tenant; t != nil {
		fr.Tenant, fr.LogoURL, fr.Issuer = t.DisplayName(), t.Branding.LogoURL, t.Issuer
		fr.Style += brandStyle(t.Branding.Color)
		if logo, err := url.Parse(fr.LogoURL); err == nil && logo.Host != "" {
			policy += " " + logo.Scheme + "://" + logo.Host
		}
	}
	if f != nil {
		fr.Flow, fr.Again = f.id, f.again()
	}
	var body bytes.Buffer
	if err := pages().ExecuteTemplate(&body, page+".html", fr); err != nil {
		return err
	}
	v.c.Response().Header().Set("Content-Security-Policy", policy)
	return v.c.HTMLBlob(status, body.Bytes())
}

// brandStyle colours the main button, with black or white text, whichever has
// the higher contrast by WCAG 2.
func brandStyle(color string) template.CSS {
	if len(color) != len("#rrggbb") {
		return ""
	}
	rgb, err := strconv.ParseUint(color[1:], 16, 24)
	if err != nil {
		return ""
	}
	linear := func(shift int) float64 {
		c := float64(rgb>>shift&0xff) / 255
		if c <= 0.04045 {
			return c / 12.92
		}
		return math.Pow((c+0.055)/1.055, 2.4)
	}
	text := "#fff"
	if 0.2126*linear(16)+0.7152*linear(8)+0.0722*linear(0) > 0.179 {
		text = "#000"
	}
	return template.CSS(fmt.Sprintf(":root{--brand:#%06x;--on-brand:%s}", rgb, text))
}

// notice is a page with nothing to fill in.
type notice struct {
	Text message
	// Next, if set, is the address of a link that says NextLabel.
	Next      string
	NextLabel message
}

func (v *visit) showNotice(title, text message) error {
	return v.render(http.StatusOK, "notice", title, nil, notice{Text: text})
}

// trouble returns the status and words for an error that is not the person's
// mistake, to show beside a form that they can send again.
func (v *visit) trouble(err error) (int, message) {
	status := edge.Explain(v.c, v.logger, err).Status
	return status, troubleMessage(status)
}

func troubleMessage(status int) message {
	if status == http.StatusTooManyRequests {
		return msg("Too many attempts. Wait a few minutes, then try again.")
	}
	return msg("This is not working just now. Please try again in a moment.")
}

// showError tells the person of an error that cannot go to the client (RFC
// 6749 section 4.1.2.1).
func (v *visit) showError(e *oautherr.Error) error {
	status, title := e.Status, msg("This request cannot be completed")
	advice := msg("Go back to the application and start again. If this keeps happening, tell its owner.")
	switch {
	case status == http.StatusUnauthorized:
		status = http.StatusBadRequest // there is nothing for a browser to authenticate with
	case status == http.StatusNotFound:
		title, advice = msg("Page not found"), msg("Check the address, or go back to the application.")
	case status == http.StatusTooManyRequests || status >= http.StatusInternalServerError:
		title, advice = msg("Please try again"), troubleMessage(status)
	}
	page := struct {
		Advice            message
		Code, Description string
		notice
	}{Advice: advice, Code: e.Code, Description: e.Description}
	if errors.Is(e, errFlowOver) || errors.Is(e, errForgery) || errors.Is(e, oauth.ErrUserCode) {
		page.Next, page.NextLabel = v.wayOn()
	}
	return v.render(status, "error", title, nil, page)
}

// showFormPost follows OAuth 2.0 Form Post Response Mode.
func (v *visit) showFormPost(response *oauth.Response) error {
	return v.render(http.StatusOK, "formpost", msg("Returning to the application"), nil, struct {
		// Action is a registered redirect URI, so its scheme is known to be harmless.
		Action template.URL
		Values url.Values
	}{template.URL(response.URI), response.Values})
}
