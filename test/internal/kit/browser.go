package kit

import (
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

// Browser keeps cookies and fills in forms, without JavaScript. It follows
// redirects within the issuer, and stops at any that leads out.
type Browser struct {
	Jar http.CookieJar
	// Headers, as names and values in turn, go with every request.
	Headers []string
	// Tenant is where requests for the issuer go. Change it to change node.
	Tenant *Tenant
}

// NewBrowser returns a browser without cookies.
func (t *Tenant) NewBrowser(headers ...string) *Browser {
	jar, _ := cookiejar.New(nil) // never fails
	return &Browser{Jar: jar, Headers: headers, Tenant: t}
}

// Page is where a browser has come to rest: on a page, or at a redirect out.
type Page struct {
	*Reply
	browser *Browser
	root    *html.Node
}

func (b *Browser) local(target string) string {
	if rest, ok := strings.CutPrefix(target, b.Tenant.Issuer+"/"); ok {
		return b.Tenant.Base + "/" + rest
	}
	return target
}

// Open goes to an address.
func (b *Browser) Open(target string) *Page {
	b.Tenant.T.Helper()
	return b.Do(Request(b.Tenant.T, http.MethodGet, b.local(target), "", b.Headers...))
}

// Post sends a form.
func (b *Browser) Post(target string, form url.Values, headers ...string) *Page {
	b.Tenant.T.Helper()
	return b.Do(FormRequest(b.Tenant.T, b.local(target), form, append(headers, b.Headers...)...))
}

// Do sends a request with the browser's cookies.
func (b *Browser) Do(req *http.Request) *Page {
	t := b.Tenant.T
	t.Helper()
	for _, cookie := range b.Jar.Cookies(req.URL) {
		req.AddCookie(cookie)
	}
	reply := Do(t, req)
	b.Jar.SetCookies(req.URL, (&http.Response{Header: reply.Header}).Cookies())
	if location := reply.Header.Get("Location"); strings.HasPrefix(location, b.Tenant.Issuer+"/") {
		return b.Open(location)
	}
	root, err := html.Parse(strings.NewReader(reply.Body))
	if err != nil {
		t.Fatal(err)
	}
	return &Page{Reply: reply, browser: b, root: root}
}

func attribute(n *html.Node, name string) string {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val
		}
	}
	return ""
}

// Text is what the page says, with white space folded.
func (p *Page) Text() string {
	var text strings.Builder
	for n := range p.root.Descendants() {
		if n.Type == html.TextNode && n.Parent.Data != "style" && n.Parent.Data != "script" {
			text.WriteString(n.Data)
		}
	}
	return strings.Join(strings.Fields(text.String()), " ")
}

// Says stops the test unless the page has each text.
func (p *Page) Says(texts ...string) *Page {
	p.t.Helper()
	for _, text := range texts {
		if !strings.Contains(p.Text(), text) {
			p.t.Fatalf("the page (%d, Location %q) does not say %q: %s", p.Status, p.Header.Get("Location"), text, p.Text())
		}
	}
	return p
}

// Form returns the action and the inputs of the first form that has a control
// of this name. The action is empty if there is none.
func (p *Page) Form(control string) (action string, inputs url.Values) {
	for form := range p.root.Descendants() {
		if form.Type != html.ElementNode || form.Data != "form" {
			continue
		}
		inputs, found := url.Values{}, false
		for n := range form.Descendants() {
			name := attribute(n, "name")
			found = found || name == control
			if n.Data == "input" && name != "" {
				inputs.Add(name, attribute(n, "value"))
			}
		}
		if found {
			return attribute(form, "action"), inputs
		}
	}
	return "", nil
}

// Has reports whether a form has a control of this name.
func (p *Page) Has(control string) bool {
	action, _ := p.Form(control)
	return action != ""
}

// Submit fills in and sends the form that has the first of the named controls.
func (p *Page) Submit(pairs ...string) *Page {
	p.t.Helper()
	action, inputs := p.Form(pairs[0])
	if action == "" {
		p.t.Fatalf("the page (%d, Location %q) has no form with %q: %s", p.Status, p.Header.Get("Location"), pairs[0], p.Text())
	}
	return p.browser.Post(action, merged(inputs, Form(pairs...)))
}

// Follow follows the first link with this text.
func (p *Page) Follow(text string) *Page {
	p.t.Helper()
	for n := range p.root.Descendants() {
		if n.Type == html.TextNode && n.Parent.Data == "a" && strings.Contains(n.Data, text) {
			return p.browser.Open(attribute(n.Parent, "href"))
		}
	}
	p.t.Fatalf("the page has no link %q: %s", text, p.Text())
	return nil
}

// SignIn sends the sign-in form.
func (p *Page) SignIn(u User) *Page {
	p.t.Helper()
	return p.Submit("username", u.Username, "password", u.Password)
}

// Allow sends the consent form.
func (p *Page) Allow() *Page {
	p.t.Helper()
	return p.Submit("decision", "allow")
}

// Complete signs in and allows the request, as far as the pages ask.
func (p *Page) Complete(u User) *Page {
	p.t.Helper()
	if p.Has("password") {
		p = p.SignIn(u)
	}
	if p.Has("decision") {
		p = p.Allow()
	}
	return p
}

// Location is the address of the redirect that the browser stopped at.
func (p *Page) Location() string {
	p.t.Helper()
	location := p.Header.Get("Location")
	if location == "" {
		p.t.Fatalf("got a page (%d), want a redirect: %s", p.Status, p.Text())
	}
	return location
}

func parseQuery(t testing.TB, encoded string) url.Values {
	t.Helper()
	values, err := url.ParseQuery(encoded)
	if err != nil {
		t.Fatal(err)
	}
	return values
}

// Query returns the parameters in the redirect's query.
func (p *Page) Query() url.Values {
	p.t.Helper()
	address, _, _ := strings.Cut(p.Location(), "#")
	_, query, _ := strings.Cut(address, "?")
	return parseQuery(p.t, query)
}

// Fragment returns the parameters in the redirect's fragment.
func (p *Page) Fragment() url.Values {
	p.t.Helper()
	_, fragment, _ := strings.Cut(p.Location(), "#")
	return parseQuery(p.t, fragment)
}

// Code returns the code in the redirect's query.
func (p *Page) Code() string {
	p.t.Helper()
	code := p.Query().Get("code")
	if code == "" {
		p.t.Fatalf("no code in %s", p.Location())
	}
	return code
}
