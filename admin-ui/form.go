package adminui

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// form is a block that does something. Without fields it is one button.
type form struct {
	// Name tells the page's forms apart.
	Name   string
	Fields []field
	Button string
	// Trial is a second button, with which Submit must change nothing. The page is shown again as it was filled in.
	Trial string
	// Need is the role that the API will ask for.
	Need string
	// Edits is the resource that the fields show. If it is set, Submit gets only
	// what was changed, as a merge patch.
	Edits document
	// Prepared says that the page has read what was sent into the fields, and Submit gets no
	// body. The buttons of its rows count as Trial.
	Prepared bool
	// Confirm is a question to ask first.
	Confirm string
	// About completes the button's name for those who cannot see its row.
	About                 string
	Danger, Quiet, Lesser bool
	// Passkey is "create" or "get" if a script asks the browser for one, with
	// PasskeyOptions, and puts the answer in the field credential.
	Passkey, PasskeyOptions string
	Submit                  func(body document) error
	// Done is said after a success, on the page Then or else on the same.
	Done, Then string

	Action, CSRF, Version, Problem string
	Locked, Refused                bool
	// settled is set if all that was sent is what is stored.
	settled bool
}

func (*form) template() string { return "form" }

// HasProgram reports whether the form has the editor.
func (f *form) HasProgram() bool {
	return slices.ContainsFunc(f.Fields, func(fd field) bool { return fd.Kind == program })
}

// HasFile reports whether the form uploads one.
func (f *form) HasFile() bool {
	return slices.ContainsFunc(f.Fields, func(fd field) bool { return fd.Kind == file })
}

// form makes a form part of the page.
func (v *visit) form(f form) *form {
	f.Action, f.CSRF, f.Version, f.Locked = v.r.URL.RequestURI(), v.csrfToken(), v.version, !v.may(f.Need)
	submit := f.Submit
	f.Submit = func(body document) error {
		// A form that is sent twice has been overtaken by nobody but itself.
		if err := submit(body); !f.settled || statusOf(err) != http.StatusPreconditionFailed {
			return err
		}
		return nil
	}
	f.Fields = slices.Clone(f.Fields)
	for fd := range everyField(f.Fields) {
		fd.ID = "f" + strconv.Itoa(len(v.forms)) + "-" + fd.Name
		if f.Edits != nil {
			fd.show(f.Edits.get(fd.Name))
		}
	}
	v.forms = append(v.forms, &f)
	return &f
}

// removal is the button in a table's row that deletes its item.
func (v *visit) removal(button, id, about, need, done string, remove func() (*http.Response, error)) cell {
	return cell{Form: v.form(form{
		Name: strings.ToLower(button) + ":" + id, Button: button, About: about, Need: need, Quiet: true, Danger: true,
		Confirm: button + " " + about + "?", Done: done, Submit: func(document) error { return check(remove()) },
	})}
}

// deletion is the section that deletes the page's resource.
func (v *visit) deletion(noun, consequence, then string, remove func() (*http.Response, error)) block {
	return v.only(admin, section{Title: "Delete this " + noun, Lead: consequence, Danger: true, Blocks: []block{v.form(form{
		Name: "delete", Button: "Delete " + noun, Need: admin, Danger: true, Confirm: "Delete this " + noun + "? " + consequence,
		Done: "The " + noun + " is deleted.", Then: then, Submit: func(document) error { return check(remove()) },
	})}})
}

// orList is the page of one item. A form that finds the item gone, as a deletion
// does that is sent twice, leads to the list that it was in.
func orList(list string, build pageFunc) pageFunc {
	return func(v *visit) (*page, error) {
		p, err := build(v)
		return v.orElsewhere(v.at(list), p, err)
	}
}

func (v *visit) orElsewhere(target string, p *page, err error) (*page, error) {
	if v.r.Method != http.MethodPost || v.draft || statusOf(err) != http.StatusNotFound {
		return p, err
	}
	v.leaving.Message = "That is gone already, so nothing more was changed."
	v.redirect(target)
	return nil, nil
}

// only leaves out a block that is of no use without a role.
func (v *visit) only(need string, b block) block {
	if !v.may(need) {
		return nil
	}
	return b
}

// parse turns what was sent into a request body, and keeps it in the fields to
// be shown again.
func (f *form) parse(sent url.Values) (body document, err error) {
	if f.Prepared {
		return nil, nil
	}
	body, f.settled = document{}, len(f.Fields) > 0
	for fd := range everyField(f.Fields) {
		if fd.Parts != nil {
			continue
		}
		before, _ := fd.value()
		fd.Values = sent[fd.Name]
		after, fieldErr := fd.value()
		if fieldErr != nil && err == nil {
			err = fieldErr
		}
		f.settled = f.settled && fd.equal(before, after)
		if f.Edits == nil {
			if after != nil {
				body.set(fd.Name, after)
			}
		} else if !fd.equal(before, after) {
			body.set(fd.Name, replacing(before, after))
		}
	}
	return body, err
}

// replacing returns the merge patch that turns one value into another. An
// object alone would be merged into the old one.
func replacing(before, after any) any {
	old, wasObject := before.(map[string]any)
	patch, isObject := after.(map[string]any)
	if wasObject && isObject {
		for name := range old {
			patch[name] = replacing(old[name], patch[name])
		}
	}
	return after
}

// refuse puts a refusal beside the field that it names. If there is none, it
// returns the text for the caller to show.
func (f *form) refuse(p *adminclient.Problem) string {
	f.Refused = true
	if p.Status == http.StatusPreconditionFailed && f.Danger {
		return "Somebody changed this after you opened the page, so nothing was done. This is how it stands now."
	} else if p.Status == http.StatusPreconditionFailed {
		return "Somebody changed this while you were editing, so nothing was saved. Save again to overwrite their change, or reload to see it."
	}
	name := valueOf(p.Field)
	for fd := range everyField(f.Fields) {
		inner, ours := strings.CutPrefix(name, cmp.Or(fd.Path, fd.Name))
		if !ours || (inner != "" && inner[0] != '[' && inner[0] != '.') {
			continue
		}
		subject := fd.Label + inner
		if n, err := strconv.Atoi(strings.Trim(inner, "[]")); err == nil && fd.Kind == lines {
			subject = "Entry " + strconv.Itoa(n+1)
		} else if err == nil && fd.Kind == checks {
			subject = "One of these"
		}
		message := sentence(subject + strings.TrimPrefix(p.Detail, name))
		if fd.Kind == hidden || f.Locked {
			return message
		}
		fd.Problem = message
		return ""
	}
	return sentence(p.Detail)
}

// field returns the field of a name, which the form must have.
func (f *form) field(name string) *field {
	return &f.Fields[slices.IndexFunc(f.Fields, func(fd field) bool { return fd.Name == name })]
}
