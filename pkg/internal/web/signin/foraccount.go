package signin

import (
	"errors"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/usermail"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
	"github.com/grantkeep/grantkeep/tenants"
)

// ForAccount starts the flows that lead to the account page, and answers that
// page's questions about signing in.
type ForAccount struct{ v *visit }

// For returns the ForAccount of a visit.
func For(v *browser.Visit) ForAccount { return ForAccount{&visit{v}} }

// WithSession runs next once the browser has a session that is strong enough.
func (a ForAccount) WithSession(next func(*store.Session) error) error {
	session, err := a.v.Sessions().Current()
	switch {
	case err != nil:
		return err
	case session == nil:
		return a.v.startSignIn(a.v.newFlow(), signInForm{})
	case a.v.needsStepUp(session.Login):
		return a.v.askSecondFactor(a.v.newFlow(), loginOfSession(session))
	}
	return next(session)
}

// SignInAgain asks for a recent sign-in.
func (a ForAccount) SignInAgain(user *tenants.User) error {
	return a.v.askForRecentLogin(a.v.newFlow(), user)
}

// AddFactor has the session's user add a second factor.
func (a ForAccount) AddFactor(session *store.Session) error {
	login := loginOfSession(session)
	login.Adding = true
	return a.v.askSecondFactor(a.v.newFlow(), login)
}

// Link starts an authenticator, by the value of its button, for a user who has
// just signed in. That is proof of both accounts, which is the only way in which
// two are ever joined.
func (a ForAccount) Link(session *store.Session, button string) error {
	f := a.v.newFlow()
	f.Recent = true
	return a.v.startMethod(f, button, session.ID)
}

// Holder returns a user's second factors.
func (a ForAccount) Holder(user *tenants.User) (*factor.Holder, error) { return a.v.holder(user) }

// OffersFactors reports whether any kind of second factor can be added.
func (a ForAccount) OffersFactors() bool { return a.v.offersAny() }

// Recent reports whether a login allows a change to how the user signs in.
func (a ForAccount) Recent(login store.Login, holder *factor.Holder) bool {
	return a.v.recent(login, holder)
}

// Strong reports whether a login had every factor that the user has.
func (a ForAccount) Strong(login store.Login, holder *factor.Holder) bool {
	return a.v.strong(login, holder)
}

// ShowRecoveryCodes shows new codes, and leads back to the account page.
func (a ForAccount) ShowRecoveryCodes(codes []string) error {
	return a.v.showRecoveryCodes(codes, a.v.AccountURL(""))
}

// The outcomes of Link, which the account page is told as its note.
const (
	Linked      = "linked"
	LinkRefused = "link-refused"
	LinkTaken   = "link-taken"
)

// finishLink ends what Link began. identity is nil if the authenticator refused or failed.
func (v *visit) finishLink(f *flow, step *pendingStep, identity *extension.Identity, fault error) error {
	if err := v.finish(f); err != nil {
		return err
	}
	if fault != nil && !errors.Is(fault, owner.ErrRefused) {
		return fault
	}
	return ForAccount{v}.WithSession(func(session *store.Session) error {
		if identity == nil || session.ID != step.LinkTo || !v.Tenant.SignIn.AccountPage {
			return v.Redirect(v.AccountURL(LinkRefused))
		}
		user, err := v.Tenant.Data.User(v.Ctx, session.UserID)
		if err != nil {
			return err
		}
		err = v.Tenant.Data.Change(v.Ctx, v.Event("user.link", session.UserID), func(tx *store.Tenant) error {
			return tx.LinkIdentity(v.Ctx, session.UserID, step.Method, identity.ExternalID)
		})
		switch {
		case errors.Is(err, store.ErrDuplicate):
			return v.Redirect(v.AccountURL(LinkTaken))
		case err != nil:
			return err
		}
		v.Notifier().Tell(v.Ctx, usermail.Notice{Kind: usermail.AccountLinked, User: user, Provider: step.Method})
		return v.Redirect(v.AccountURL(Linked))
	})
}
