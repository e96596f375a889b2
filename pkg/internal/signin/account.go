package signin

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// recentLogin is how long after signing in a user can change how to sign in.
const recentLogin = 15 * time.Minute

var confirmFirst = msg("To make this change, sign in again first.")

// recent reports whether a login is fresh, and as strong as the user's factors
// allow. A stolen session is not enough to take the account over.
func (v *visit) recent(login store.Login, holder *factor.Holder) bool {
	return v.now().Sub(login.Time) < recentLogin && v.strong(login, holder)
}

func (v *visit) askForRecentLogin(f *flow, user *tenants.User) error {
	f.Recent, f.Login = true, nil
	return v.startSignIn(f, signInForm{Username: user.Username, Note: confirmFirst})
}

// strong is false for a login with one factor by a user who has since set up another.
func (v *visit) strong(login store.Login, holder *factor.Holder) bool {
	return login.MultiFactor() || !owner.Protected(v.tenant, holder.Factors)
}

// accountURL is the address of the account page, which then shows one of accountNotes.
func (v *visit) accountURL(note string) string {
	query := url.Values{}
	if note != "" {
		query.Set("done", note)
	}
	if v.uiLocales != "" || v.params.Has("ui_locales") {
		query.Set("ui_locales", v.language().Tag)
	}
	return strings.TrimSuffix(v.tenant.Issuer+pathAccount+"?"+query.Encode(), "?")
}

var accountNotes = map[string]message{
	"password": msg("Your password has been changed, and you are signed out everywhere else."),
	"mail":     msg("A mail is on its way. Open the link in it to confirm the address."),
	"verified": msg("Your e-mail address is confirmed."),
	"factor":   msg("That way of signing in has been removed."),
	"linked":   msg("The account has been linked."),
	"session":  msg("That session has been ended."),
	"revoked":  msg("The application no longer has access."),
}

// accountVisit is a visit to the account page by a user who is signed in.
type accountVisit struct {
	*visit
	session *store.Session
	user    *tenants.User
	holder  *factor.Holder
}

// atAccount runs next once the user is signed in.
func (v *visit) atAccount(next func(*accountVisit) error) error {
	if !v.tenant.SignIn.AccountPage {
		return echo.ErrNotFound
	}
	session, err := v.session()
	switch {
	case err != nil:
		return err
	case session == nil:
		return v.startSignIn(v.newFlow(), signInForm{})
	case v.needsStepUp(session.Login):
		return v.askSecondFactor(v.newFlow(), loginOfSession(session))
	}
	a := &accountVisit{visit: v, session: session}
	if a.user, err = v.tenant.Data.User(v.ctx, session.UserID); err != nil {
		return err
	}
	if a.holder, err = v.holder(a.user); err != nil {
		return err
	}
	return next(a)
}

func (v *visit) account() error {
	return v.atAccount(func(a *accountVisit) error { return a.show(0, message{}) })
}

type accountPage struct {
	User          *tenants.User
	Name          string
	Note, Error   message
	Rule          message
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
	Buttons       []methodButton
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

func (a *accountVisit) isLocal() bool {
	return a.user.Authenticator == tenants.LocalAuthenticator && a.hasLocalUsers()
}

func (a *accountVisit) show(status int, problem message) (err error) {
	page := accountPage{
		User: a.user, Name: nameOf(a.user), Note: accountNotes[a.params.Get("done")], Error: problem, Rule: a.passwordRule(),
		Local: a.isLocal(), Mail: a.isLocal() && a.mailer != nil, OffersFactors: a.offersAny(), RecoveryLeft: a.holder.RecoveryCodesLeft(),
		Factors: slices.DeleteFunc(slices.Clone(a.holder.Factors), func(f *store.Factor) bool { return !owner.Offers(a.tenant, f.Kind) }),
	}
	if a.params.Has("ui_locales") {
		page.UILocales = a.language().Tag
	}
	if page.Links, err = a.links(); err != nil {
		return err
	}
	if page.Applications, err = a.applications(); err != nil {
		return err
	}
	sessions, err := a.tenant.Data.Sessions(a.ctx, store.Query{Limit: 100}, a.user.ID)
	if err != nil {
		return err
	}
	for _, s := range sessions.Items {
		if !a.outlived(s) {
			page.Sessions = append(page.Sessions, accountSession{s, describeAgent(s.UserAgent), cmp.Or(s.RenewedAt, s.CreatedAt), s.ID == a.session.ID})
		}
	}
	return a.render(cmp.Or(status, http.StatusOK), "account", msg("Your account"), nil, page)
}

// mayLink is for local users only. With a second way in, the others could go on
// signing in after their own authenticator has shut them out.
func (a *accountVisit) mayLink() bool { return a.user.Authenticator == tenants.LocalAuthenticator }

func (a *accountVisit) links() (links []accountLink, err error) {
	if !a.mayLink() {
		return nil, nil
	}
	linked, err := a.tenant.Data.LinkedAuthenticators(a.ctx, a.user.ID)
	for _, m := range a.owners.Methods(a.tenant) {
		if buttons := buttonsOf(m); len(buttons) > 0 {
			links = append(links, accountLink{m.Name, slices.Contains(linked, m.Name), buttons})
		}
	}
	return links, err
}

// applications lists the clients that have the user's consent or a living grant.
func (a *accountVisit) applications() ([]accountApplication, error) {
	scopes := map[string][]string{}
	consents, err := a.tenant.Data.Consents(a.ctx, a.user.ID)
	if err != nil {
		return nil, err
	}
	for _, c := range consents {
		scopes[c.ClientID] = c.Scope
	}
	grants, err := a.tenant.Data.LatestGrants(a.ctx, a.user.ID)
	if err != nil {
		return nil, err
	}
	for _, g := range grants {
		scopes[g.ClientID] = append(scopes[g.ClientID], g.Scope...)
	}
	var applications []accountApplication
	for _, id := range slices.Sorted(maps.Keys(scopes)) {
		client, err := a.provider.Directory.Client(a.ctx, a.tenant, id)
		if store.Absent(err) != nil {
			return nil, err
		}
		if client != nil {
			scopes[id] = oauth.StillAllowed(a.tenant, client, scopes[id])
			slices.Sort(scopes[id])
			applications = append(applications, accountApplication{id, client.DisplayName(), a.describeScope(slices.Compact(scopes[id]))})
		}
	}
	return applications, nil
}

// describeAgent names a browser and its system well enough to tell sessions apart.
func describeAgent(userAgent string) string {
	var parts []string
	for _, marks := range [][]string{
		{"Edg", "Edge", "Firefox", "Firefox", "Chrome", "Chrome", "Safari", "Safari"},
		{"iPhone", "iPhone", "iPad", "iPad", "Android", "Android", "Windows", "Windows", "Mac OS", "macOS", "CrOS", "ChromeOS", "Linux", "Linux"},
	} {
		for pair := range slices.Chunk(marks, 2) {
			if strings.Contains(userAgent, pair[0]) {
				parts = append(parts, pair[1])
				break
			}
		}
	}
	return strings.Join(parts, ", ")
}
