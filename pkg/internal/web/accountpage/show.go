package accountpage

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
	"github.com/grantkeep/grantkeep/pkg/internal/web/selfservice"
	"github.com/grantkeep/grantkeep/pkg/internal/web/signin"
	"github.com/grantkeep/grantkeep/tenants"
)

var accountNotes = map[string]locale.Message{
	"password":    locale.Msg("Your password has been changed, and you are signed out everywhere else."),
	"mail":        locale.Msg("A mail is on its way. Open the link in it to confirm the address."),
	"verified":    locale.Msg("Your e-mail address is confirmed."),
	"factor":      locale.Msg("That way of signing in has been removed."),
	signin.Linked: locale.Msg("The account has been linked."),
	"session":     locale.Msg("That session has been ended."),
	"revoked":     locale.Msg("The application no longer has access."),
}

var accountProblems = map[string]locale.Message{
	signin.LinkRefused: locale.Msg("The account could not be linked."),
	signin.LinkTaken:   locale.Msg("That account is linked already, to this account or another."),
}

type accountPage struct {
	User          *tenants.User
	Name          string
	Note, Error   locale.Message
	Rule          locale.Message
	UILocales     string
	Local, Mail   bool
	OffersFactors bool
	Factors       []*store.Factor
	RecoveryLeft  int
	Links         []accountLink
	Sessions      []accountSession
	Applications  []accountApplication
}

type accountLink struct {
	Authenticator string
	Linked        bool
	Buttons       []signin.Button
}

type accountSession struct {
	*store.Session
	Device  string
	Since   time.Time
	Current bool
}

type accountApplication struct {
	ID, Name string
	Scopes   []*tenants.Scope
}

func (a *visit) isLocal() bool {
	return a.user.Authenticator == tenants.LocalAuthenticator && a.HasLocalUsers()
}

func (a *visit) show(status int, problem locale.Message) (err error) {
	page := accountPage{
		User: a.user, Name: browser.NameOf(a.user), Note: accountNotes[a.Params.Get("done")],
		Error: problem.Or(accountProblems[a.Params.Get("done")]), Rule: selfservice.PasswordRule(a.Visit),
		Local: a.isLocal(), Mail: a.isLocal() && a.Mailer != nil, OffersFactors: a.signIn.OffersFactors(), RecoveryLeft: a.holder.RecoveryCodesLeft(),
		Factors: slices.DeleteFunc(slices.Clone(a.holder.Factors), func(f *store.Factor) bool { return !owner.Offers(a.Tenant, f.Kind) }),
	}
	if a.Params.Has("ui_locales") {
		page.UILocales = a.Language().Tag
	}
	if page.Links, err = a.links(); err != nil {
		return err
	}
	if page.Applications, err = a.applications(); err != nil {
		return err
	}
	sessions, err := a.Tenant.Data.Sessions(a.Ctx, store.Query{Limit: 100}, a.user.ID)
	if err != nil {
		return err
	}
	for _, s := range sessions.Items {
		if !a.Sessions().Outlived(s) {
			page.Sessions = append(page.Sessions, accountSession{s, browser.DescribeAgent(s.UserAgent), cmp.Or(s.RenewedAt, s.CreatedAt), s.ID == a.session.ID})
		}
	}
	return a.Render(pages, browser.Page{Status: status, Name: "account", Title: locale.Msg("Your account"), Data: page})
}

// mayLink is for local users only. With a second way in, the others could go on
// signing in after their own authenticator has shut them out.
func (a *visit) mayLink() bool { return a.user.Authenticator == tenants.LocalAuthenticator }

func (a *visit) links() (links []accountLink, err error) {
	if !a.mayLink() {
		return nil, nil
	}
	linked, err := a.Tenant.Data.LinkedAuthenticators(a.Ctx, a.user.ID)
	for _, m := range a.Owners.Methods(a.Tenant) {
		if buttons := signin.ButtonsOf(m); len(buttons) > 0 {
			links = append(links, accountLink{m.Name, slices.Contains(linked, m.Name), buttons})
		}
	}
	return links, err
}

// applications lists the clients that have the user's consent or a living grant.
func (a *visit) applications() ([]accountApplication, error) {
	scopes := map[string][]string{}
	consents, err := a.Tenant.Data.Consents(a.Ctx, a.user.ID)
	if err != nil {
		return nil, err
	}
	for _, c := range consents {
		scopes[c.ClientID] = c.Scope
	}
	grants, err := a.Tenant.Data.LatestGrants(a.Ctx, a.user.ID)
	if err != nil {
		return nil, err
	}
	for _, g := range grants {
		scopes[g.ClientID] = append(scopes[g.ClientID], g.Scope...)
	}
	var applications []accountApplication
	for _, id := range slices.Sorted(maps.Keys(scopes)) {
		client, err := a.Provider.Directory.Client(a.Ctx, a.Tenant, id)
		if store.Absent(err) != nil {
			return nil, err
		}
		if client != nil {
			scopes[id] = oauth.StillAllowed(a.Tenant, client, scopes[id])
			slices.Sort(scopes[id])
			applications = append(applications, accountApplication{id, client.DisplayName(), a.DescribeScope(slices.Compact(scopes[id]))})
		}
	}
	return applications, nil
}
