package console

import (
	"bytes"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// filling is a form with all that a browser would send for it.
type filling struct {
	t      testing.TB
	v      visitor
	action string
	values url.Values
	// controls has every name, also of the boxes that are not ticked.
	controls []string
}

func attributeOf(n *html.Node, name string) (string, bool) {
	i := slices.IndexFunc(n.Attr, func(a html.Attribute) bool { return a.Key == name })
	if i < 0 {
		return "", false
	}
	return n.Attr[i].Val, true
}

func sentFor(n *html.Node) (value string, sent bool) {
	value, _ = attributeOf(n, "value")
	switch kind, _ := attributeOf(n, "type"); {
	case kind == "checkbox":
		_, sent = attributeOf(n, "checked")
		return value, sent
	case n.Data == "textarea" && n.FirstChild != nil:
		value = strings.ReplaceAll(n.FirstChild.Data, "\n", "\r\n")
	case n.Data == "select":
		for option := range n.ChildNodes() {
			if _, selected := attributeOf(option, "selected"); selected || option == n.FirstChild {
				value, _ = attributeOf(option, "value")
			}
		}
	case n.Data == "button", kind == "file":
		return "", false
	}
	return value, true
}

// filling finds the form of a name.
func (v visitor) filling(page *kit.Page, name string) *filling {
	t := v.Tenant.T
	t.Helper()
	root, err := html.Parse(strings.NewReader(page.Body))
	if err != nil {
		t.Fatal(err)
	}
	for form := range root.Descendants() {
		f := &filling{t: t, v: v, values: url.Values{}}
		if f.action, _ = attributeOf(form, "action"); f.action == "" {
			continue
		}
		for n := range form.Descendants() {
			if control, named := attributeOf(n, "name"); named {
				f.controls = append(f.controls, control)
				if value, sent := sentFor(n); sent {
					f.values.Add(control, value)
				}
			}
		}
		if f.values.Get("do") == name {
			return f
		}
	}
	t.Fatalf("the page (%d) has no form %q: %s", page.Status, name, page.Text())
	return nil
}

func (f *filling) set(pairs ...string) url.Values {
	f.t.Helper()
	values := url.Values{}
	for name, all := range f.values {
		values[name] = all
	}
	for pair := range slices.Chunk(pairs, 2) {
		if !slices.Contains(f.controls, pair[0]) {
			f.t.Fatalf("the form has no %s, but %v", pair[0], f.controls)
		}
		values.Set(pair[0], pair[1])
	}
	return values
}

func (f *filling) send(pairs ...string) *kit.Page {
	f.t.Helper()
	return f.v.Post(f.action, f.set(pairs...))
}

// upload sends the form with a file.
func (f *filling) upload(fileName, content string, pairs ...string) *kit.Page {
	f.t.Helper()
	var body bytes.Buffer
	w := multipart.NewWriter(&body) // a buffer takes every write
	for name, all := range f.set(pairs...) {
		_ = w.WriteField(name, all[0])
	}
	part, _ := w.CreateFormFile("file", fileName)
	_, _ = part.Write([]byte(content))
	_ = w.Close()
	return f.v.Do(kit.Request(f.t, http.MethodPost, f.v.Tenant.Base+f.action, body.String(), append([]string{"Content-Type", w.FormDataContentType()}, f.v.Headers...)...))
}
