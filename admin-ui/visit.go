package adminui

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// The roles, from least to most.
const (
	viewer   = "viewer"
	admin    = "admin"
	owner    = "owner"
	operator = "operator"
)

// visit is one request.
type visit struct {
	cfg *Config
	w   http.ResponseWriter
	r   *http.Request
	ctx context.Context
	api *adminclient.RawClient

	// me is nil for a visitor without a session, and tenant off a tenant's pages.
	me     *adminclient.OwnAccount
	tenant *adminclient.Tenant
	slug   string
	role   string
	// id is the item that the address names.
	id      string
	version string

	// entrance is set on a page that needs no session.
	entrance bool

	forms []*form
	// arrived is the message from the request before, and leaving is for the next.
	arrived, leaving flash
	// then is where a form that succeeds leads. If stay is set, the page is shown instead.
	then    string
	stay    bool
	browser string
	// formTarget is a further origin that the page's forms may lead to.
	formTarget string
	// imageSource is a further source of images.
	imageSource string
	// upload is the form's file, still unread.
	upload     io.Reader
	uploadName string
	// draft is set once a form with a plugin's source is known to come from this site.
	draft bool
}

func newVisit(cfg *Config, w http.ResponseWriter, r *http.Request) *visit {
	v := &visit{cfg: cfg, w: w, r: r, ctx: r.Context(), slug: r.PathValue("slug"), id: r.PathValue("id")}
	authorize := func(_ context.Context, req *http.Request) error {
		req.Header.Set("Authorization", "Bearer "+v.cookie(sessionCookie))
		return nil
	}
	v.api = &adminclient.RawClient{
		Server: cfg.PublicURL + "/", Client: &http.Client{Transport: cfg.API}, RequestEditors: []adminclient.RequestEditorFn{authorize},
	}
	return v
}

func (v *visit) serve(who audience, build pageFunc) {
	header := v.w.Header()
	header.Set("Cache-Control", "no-store")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cross-Origin-Opener-Policy", "same-origin")
	if err := v.answer(who, build); err != nil {
		v.fail(err)
	}
}

func (v *visit) answer(who audience, build pageFunc) error {
	v.entrance = who == anybody
	if err := v.identify(who); err != nil {
		return err
	}
	posted := v.r.Method == http.MethodPost
	if posted {
		if err := v.readForm(); errors.Is(err, errStaleForm) && v.entrance {
			return v.showAgain(build)
		} else if errors.Is(err, errStaleForm) && v.draft {
			return v.showDraftAgain(build)
		} else if err != nil {
			return err
		}
	} else {
		v.takeFlash()
	}
	p, err := build(v)
	switch {
	case err != nil || p == nil:
		return err
	case posted:
		return v.submit(p)
	}
	return v.render(cmp.Or(p.status, http.StatusOK), p)
}

// showAgain answers a form that cannot be accepted with a fresh one.
func (v *visit) showAgain(build pageFunc) error {
	p, err := build(v)
	if err != nil || p == nil {
		return err
	}
	p.Problem = "The form was out of date, so nothing was done. Fill it in again."
	return v.render(http.StatusForbidden, p)
}

// identify reads the visitor's account, and the tenant of the address.
func (v *visit) identify(who audience) (err error) {
	if who != anybody || v.cookie(sessionCookie) != "" {
		v.me, err = read[*adminclient.OwnAccount](v.api.GetAccount(v.ctx))
	}
	if who == anybody && statusOf(err) == http.StatusUnauthorized {
		return nil
	}
	if err != nil || v.me == nil {
		return err
	}
	if v.me.Account.Operator {
		v.role = operator
	}
	switch {
	case who == operators && v.role != operator:
		return refusal(http.StatusForbidden, "", "this page is for the server's operators")
	case who == tenantMembers:
		return v.enter(v.slug)
	}
	return nil
}

func (v *visit) enter(slug string) (err error) {
	v.slug = slug
	for _, m := range v.me.Tenants {
		if m.Slug == slug {
			v.role = cmp.Or(v.role, m.Role)
		}
	}
	v.tenant, err = read[*adminclient.Tenant](v.api.GetTenant(v.ctx, slug))
	return err
}

// may reports whether the API can be expected to allow what needs a role.
func (v *visit) may(need string) bool {
	ranks := []string{viewer, admin, owner, operator}
	return slices.Index(ranks, v.role) >= slices.Index(ranks, need)
}

// submit runs the form that was sent.
func (v *visit) submit(p *page) error {
	i := slices.IndexFunc(v.forms, func(f *form) bool { return f.Name == v.r.PostForm.Get("do") })
	if i < 0 {
		p.Problem = "That can no longer be done here. This is how things stand now."
		return v.render(http.StatusConflict, p)
	}
	f := v.forms[i]
	body, err := f.parse(v.r.PostForm)
	if err == nil {
		err = f.Submit(body)
	}
	if problem, ok := errors.AsType[*adminclient.Problem](err); ok && problem.Status != http.StatusUnauthorized {
		if p.Problem = f.refuse(problem); len(f.Fields) > 0 && !f.Locked {
			p.Problem, f.Problem = "", p.Problem
		}
		// Only somebody who was told of another's change may overwrite it.
		if problem.Status != http.StatusPreconditionFailed {
			f.Version = cmp.Or(valueOf(v.unchanged()), f.Version)
		}
		return v.render(problem.Status, p)
	}
	if err != nil {
		return err
	}
	if (f.Trial != "" || f.Prepared) && v.trial() {
		f.Version, v.stay = cmp.Or(valueOf(v.unchanged()), f.Version), true
	}
	if v.stay {
		return v.render(http.StatusOK, p)
	}
	v.leaving.Message = cmp.Or(v.leaving.Message, f.Done)
	v.redirect(cmp.Or(v.then, f.Then, v.r.URL.RequestURI()))
	return nil
}

// trial reports whether a form was sent by its Trial button.
func (v *visit) trial() bool { return v.r.PostForm.Has("trial") }

func (v *visit) redirect(target string) {
	// Only the playground leaves the console, for an issuer's full address.
	if strings.HasPrefix(target, "/") && !inConsole(target) {
		target = root
	}
	v.leaveFlash(target)
	http.Redirect(v.w, v.r, target, http.StatusSeeOther)
}

// inConsole reports whether an address is a path below the console's root to all
// who will read it: http.Redirect, a browser, and a proxy that decodes it.
func inConsole(target string) bool {
	raw, _, _ := strings.Cut(target, "?")
	u, err := url.Parse(target)
	if err != nil || !strings.HasPrefix(raw+"/", root+"/") || strings.ContainsAny(raw, `\#`) || !strings.HasPrefix(path.Clean(u.Path)+"/", root+"/") {
		return false
	}
	return !slices.Contains(strings.Split(strings.ReplaceAll(strings.ToLower(raw), "%2e", "."), "/"), "..")
}

// next is where the visitor was going, if that is in the console.
func (v *visit) next() string {
	return either(inConsole(v.query("next")), v.query("next"), root)
}

func (v *visit) fail(err error) {
	problem, ok := errors.AsType[*adminclient.Problem](err)
	if !ok {
		v.cfg.Logger.ErrorContext(v.ctx, "a console page failed", "route", v.r.Pattern, "cause", err)
		problem = refusal(http.StatusInternalServerError, "", "something went wrong on our side; try again")
	}
	if v.holdDraft(problem) {
		return
	}
	if problem.Status == http.StatusUnauthorized {
		switch target := v.r.URL.RequestURI(); {
		case v.r.URL.Path == root+"/logout":
			v.redirect(v.next())
		case target == root:
			v.redirect(root + "/login")
		default:
			v.redirect(root + "/login?next=" + url.QueryEscape(target))
		}
		return
	}
	title := map[int]string{http.StatusNotFound: "Page not found", http.StatusForbidden: "Not allowed"}[problem.Status]
	ways := links{{"Back to the console", root}}
	if problem.Type == needsFactor {
		title, ways = "Add a second factor", links{{"Add one to your account", accountPath}, {"Your tenants", root + "/tenants"}}
	} else if address := v.r.URL.RequestURI(); problem == errStaleForm && inConsole(address) {
		ways = append(links{{"Open the page again", address}}, ways...)
	} else if v.entrance && v.me == nil {
		ways = links{signInLink}
	}
	p := &page{Title: cmp.Or(title, "That did not work"), Lead: sentence(problem.Detail), Narrow: true, Blocks: []block{ways}}
	if err := v.render(problem.Status, p); err != nil {
		http.Error(v.w, http.StatusText(problem.Status), problem.Status)
	}
}

func (v *visit) query(name string) string { return strings.TrimSpace(v.r.URL.Query().Get(name)) }

// search and cursor are the parameters of a list.
func (v *visit) search() *string { return optional(v.query("q")) }
func (v *visit) cursor() *string { return optional(v.query("cursor")) }

// at is the address of one of the tenant's pages. Each part is one segment.
func (v *visit) at(parts ...string) string { return tenantPath(v.slug, parts...) }

func tenantPath(slug string, parts ...string) string {
	address := root + "/t/" + url.PathEscape(slug)
	for _, part := range parts {
		address += "/" + url.PathEscape(part)
	}
	return address
}

// withQuery is the page's own address with one parameter set or, if empty, removed.
func (v *visit) withQuery(name, value string) string {
	query := v.r.URL.Query()
	if query.Set(name, value); value == "" {
		query.Del(name)
	}
	return withParameters(v.r.URL.EscapedPath(), query)
}
