package browser

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
)

var (
	//go:embed pages/*.html
	pageFiles embed.FS
	//go:embed pages/style.css
	styleSheet string
	//go:embed pages/passkey.js
	passkeyScript string

	pages = Parse(pageFiles)
)

// Templates are one package's pages.
type Templates func() *template.Template

// Parse returns the pages in pages/*.html of files, which can use those of the frame.
func Parse(files fs.FS) Templates {
	return sync.OnceValue(func() *template.Template {
		return template.Must(template.Must(template.ParseFS(pageFiles, "pages/frame.html")).ParseFS(files, "pages/*.html"))
	})
}

// Page is a page to draw.
type Page struct {
	// Status is 200 unless it is set.
	Status int
	// Name is that of the template, less .html.
	Name  string
	Title locale.Message
	// Flow is the id of the flow that its forms belong to, and Again where that can be begun anew.
	Flow, Again string
	// Frames are the addresses that it loads in frames.
	Frames []string
	Data   any
}

// frame is what every page is drawn with.
type frame struct {
	Page
	Language                *locale.Language
	Tenant, LogoURL, Issuer string
	ClientLogoURL           string
	Style                   template.CSS
	Nonce                   string

	visit *Visit
}

// T translates a message, or a text with its arguments.
func (f frame) T(text any, args ...any) string {
	if m, ok := text.(locale.Message); ok {
		return m.In(f.Language)
	}
	return locale.Foreign(fmt.Sprint(text), args...).In(f.Language)
}

// H is T with the arguments, which are names, set off from the words around them.
func (f frame) H(english string, names ...string) template.HTML {
	args := make([]any, len(names))
	for i, name := range names {
		args[i] = "<strong><bdi>" + template.HTMLEscapeString(name) + "</bdi></strong>"
	}
	return template.HTML(fmt.Sprintf(template.HTMLEscapeString(f.Language.Translate(english)), args...))
}

// CSRF is the token for a form. Only a page that has one gets a cookie.
func (f frame) CSRF() string { return csrfToken(f.visit.identifyBrowser()) }

// Once tells this showing of a form from every other; see visit.once.
func (frame) Once() string { return rand.Text() }

// PasskeyScript drives the forms that have a data-passkey attribute.
func (frame) PasskeyScript() template.JS { return template.JS(passkeyScript) }

// Render draws a page. The policy has no form-action, which browsers apply to
// every redirect after a form, wherever the client sends the browser next.
func (v *Visit) Render(from Templates, page Page) error {
	fr := frame{Page: page, Language: v.Language(), Nonce: rand.Text(), Style: template.CSS(styleSheet), visit: v}
	policy := fmt.Sprintf("default-src 'none'; style-src 'nonce-%[1]s'; script-src 'nonce-%[1]s'; base-uri 'none'; frame-ancestors 'none'; img-src data:", fr.Nonce)
	if t := v.Tenant; t != nil {
		fr.Tenant, fr.LogoURL, fr.Issuer = t.DisplayName(), t.Branding.LogoURL, t.Issuer
		fr.Style += brandStyle(t.Branding.Color)
	}
	if v.Request != nil {
		fr.ClientLogoURL = v.Request.Client.LogoURI
	}
	for _, address := range []string{fr.LogoURL, fr.ClientLogoURL} {
		if logo, err := url.Parse(address); err == nil && logo.Host != "" {
			policy += " " + logo.Scheme + "://" + logo.Host
		}
	}
	policy += frameSources(page.Frames)
	var body bytes.Buffer
	if err := from().ExecuteTemplate(&body, page.Name+".html", fr); err != nil {
		return err
	}
	v.Echo.Response().Header().Set("Content-Security-Policy", policy)
	return v.Echo.HTMLBlob(cmp.Or(page.Status, http.StatusOK), body.Bytes())
}

// frameSources names each origin once. Its host was checked when it was registered.
func frameSources(frames []string) string {
	var origins []string
	for _, address := range frames {
		if u, err := url.Parse(address); err == nil && !slices.Contains(origins, u.Scheme+"://"+u.Host) {
			origins = append(origins, u.Scheme+"://"+u.Host)
		}
	}
	if len(origins) == 0 {
		return ""
	}
	return "; frame-src " + strings.Join(origins, " ")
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

// Notice is a page with nothing to fill in.
type Notice struct {
	Text locale.Message
	// Next, if set, is the address of a link that says NextLabel.
	Next      string
	NextLabel locale.Message
}

// ShowNotice draws a notice.
func (v *Visit) ShowNotice(status int, title locale.Message, n Notice) error {
	return v.Render(pages, Page{Status: status, Name: "notice", Title: title, Data: n})
}

// Say draws a notice that leads nowhere.
func (v *Visit) Say(title, text locale.Message) error {
	return v.ShowNotice(http.StatusOK, title, Notice{Text: text})
}

// showFormPost follows OAuth 2.0 Form Post Response Mode.
func (v *Visit) showFormPost(response *oauth.Response) error {
	return v.Render(pages, Page{Name: "formpost", Title: locale.Msg("Returning to the application"), Data: struct {
		// Action is a registered redirect URI, so its scheme is known to be harmless.
		Action template.URL
		Values url.Values
	}{template.URL(response.URI), response.Values}})
}
