package adminui

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// A draft is kept nowhere but in the page. So whatever stops the editor's form,
// the answer carries the draft back.

func (v *visit) atEditor() bool {
	return strings.HasSuffix(v.r.Pattern, newPluginPath) || strings.HasSuffix(v.r.Pattern, pluginCodePath)
}

// showDraftAgain answers a form from an earlier session with the editor, as it was filled in.
func (v *visit) showDraftAgain(build pageFunc) error {
	p, err := build(v)
	i := slices.IndexFunc(v.forms, (*form).HasProgram)
	if err != nil || i < 0 {
		return cmp.Or[error](err, errStaleForm)
	}
	f := v.forms[i]
	_, _ = f.parse(v.r.PostForm) // what is wrong is said when it is sent again
	f.Version, f.Problem = cmp.Or(valueOf(v.unchanged()), f.Version), "Your draft is here, but nothing was done with it yet. Press the button again."
	return v.render(http.StatusForbidden, p)
}

// held is a draft for which the editor cannot be shown. Its form has no token, so it leads to showDraftAgain.
type held struct {
	Action, SignIn string
	Fields         []field
}

func (held) template() string { return "held" }

// holdDraft shows a problem together with the draft that was sent, and reports whether there was one.
func (v *visit) holdDraft(problem *adminclient.Problem) bool {
	if v.r.Method == http.MethodPost && v.atEditor() && v.r.PostForm == nil {
		_ = v.readForm() // it sets draft only if the form came from this site
	}
	if !v.draft {
		return false
	}
	h := held{Action: v.r.URL.RequestURI()}
	for _, name := range slices.Sorted(maps.Keys(v.r.PostForm)) {
		f := field{Name: name, Kind: hidden, Values: v.r.PostForm[name]}
		if name == sourceField {
			f.Kind, f.ID, f.Label, f.Rows = prose, "draft", "Your draft", 12
		}
		if name != "csrf" && name != "trial" {
			h.Fields = append(h.Fields, f)
		}
	}
	p := &page{Title: "Your draft is not saved yet", Lead: sentence(problem.Detail), Narrow: true}
	status := problem.Status
	if status == http.StatusUnauthorized {
		p.Lead, h.SignIn, status = "Your session has ended.", signInLink.Href+"?next="+url.QueryEscape(v.at("plugins")), http.StatusForbidden
	}
	p.Blocks = []block{h}
	return v.render(status, p) == nil
}
