package console

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func attribute(n *html.Node, name string) (string, bool) {
	i := slices.IndexFunc(n.Attr, func(a html.Attribute) bool { return a.Key == name })
	if i < 0 {
		return "", false
	}
	return n.Attr[i].Val, true
}

// sentBy is what a browser would send for a form that is left as it is.
func sentBy(form *html.Node) url.Values {
	sent := url.Values{}
	for n := range form.Descendants() {
		name, named := attribute(n, "name")
		value, _ := attribute(n, "value")
		kind, _ := attribute(n, "type")
		if _, checked := attribute(n, "checked"); !named || n.Data == "button" || (kind == "checkbox" && !checked) {
			continue
		}
		for child := range n.ChildNodes() {
			if _, selected := attribute(child, "selected"); n.Data == "textarea" {
				value = strings.ReplaceAll(child.Data, "\n", "\r\n")
			} else if selected || child == n.FirstChild {
				value, _ = attribute(child, "value")
			}
		}
		sent.Add(name, value)
	}
	return sent
}

// save sends the named form of a page with all that it shows, but for these changes.
func (v visitor) save(t *testing.T, page *kit.Page, name string, changes ...string) *kit.Page {
	t.Helper()
	root, err := html.Parse(strings.NewReader(page.Body))
	if err != nil {
		t.Fatal(err)
	}
	for n := range root.Descendants() {
		if action, isForm := attribute(n, "action"); isForm && sentBy(n).Get("do") == name {
			sent := sentBy(n)
			for i := 0; i < len(changes); i += 2 {
				sent.Del(changes[i])
			}
			for i := 0; i < len(changes); i += 2 {
				sent.Add(changes[i], changes[i+1])
			}
			return v.Post(action, sent)
		}
	}
	t.Fatalf("no form %s in: %s", name, page.Text())
	return nil
}

func silent(t *testing.T, page *kit.Page, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if strings.Contains(page.Text(), text) {
			t.Errorf("the page says %q: %s", text, page.Text())
		}
	}
}
