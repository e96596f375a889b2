package signin

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// accountAction is one of the forms on the account page.
type accountAction struct {
	run func(*accountVisit) error
	// sensitive actions change how the user signs in, and need a recent login.
	sensitive bool
}

var accountActions = map[string]accountAction{
	"password":      {(*accountVisit).changePassword, false}, // it asks for the current one
	"email":         {(*accountVisit).changeEmail, true},
	"add_factor":    {(*accountVisit).addFactor, true},
	"remove_factor": {(*accountVisit).removeFactor, true},
	"recovery":      {(*accountVisit).replaceRecoveryCodes, true},
	"link":          {(*accountVisit).link, true},
	"unlink":        {(*accountVisit).unlink, true},
	"end_session":   {(*accountVisit).endOtherSession, false},
	"revoke":        {(*accountVisit).revoke, false},
}

var errNotAvailable = errors.New("the action is not available to this user")

func (v *visit) submitAccount() error {
	if err := v.checkForm(); err != nil {
		return err
	}
	return v.atAccount(func(a *accountVisit) error {
		action, known := accountActions[v.params.Get("action")]
		err := errNotAvailable
		switch {
		// The form was drawn for one user, and the browser may now be another's.
		case !known || v.params.Get("user") != a.user.ID:
		case action.sensitive && !v.recent(a.session.Login, a.holder):
			return a.signInAgain()
		default:
			err = action.run(a)
		}
		switch {
		case err == nil:
			return nil
		case errors.Is(err, errNotAvailable), errors.Is(err, store.ErrNotFound), errors.Is(err, store.ErrStale):
			return a.show(http.StatusConflict, msg("That could not be done. The page was out of date; please try again."))
		}
		return a.show(v.trouble(err))
	})
}

func (a *accountVisit) signInAgain() error { return a.askForRecentLogin(a.newFlow(), a.user) }

// change makes one of the user's changes, with its audit event, and goes back to the page.
func (a *accountVisit) change(action, note string, fn func(tx *store.Tenant) error) error {
	event := a.event(action, a.user.ID)
	if id := a.params.Get("id"); tenants.CheckText("id", id, 1, 255) == nil {
		event.Detail = map[string]string{"id": id}
	}
	if err := a.tenant.Data.Change(a.ctx, event, fn); err != nil {
		return err
	}
	return a.redirect(a.accountURL(note))
}

// changePassword ends every session and grant, and signs this browser in again.
func (a *accountVisit) changePassword() error {
	if !a.isLocal() {
		return errNotAvailable
	}
	// Or the password alone would shut the user out, and renew its own session for ever.
	if !a.strong(a.session.Login, a.holder) {
		return a.signInAgain()
	}
	if problem := a.passwordProblem(a.params.Get("password"), a.user.Username, a.user.Email, a.user.Name); problem.english != "" {
		return a.show(0, problem)
	}
	if err := a.owners.ConfirmPassword(a.ctx, a.tenant, a.source, a.user, a.params.Get("current")); errors.Is(err, owner.ErrRefused) {
		return a.show(0, msg("The current password is wrong."))
	} else if err != nil {
		return err
	}
	hash, err := a.hashPassword(a.params.Get("password"))
	if err != nil {
		return err
	}
	var changed tenants.User
	err = a.tenant.Data.Change(a.ctx, a.event("user.change_password", a.user.ID), func(tx *store.Tenant) error {
		changed = *a.user
		changed.PasswordHash = hash
		return tx.UpdateUser(a.ctx, &changed, true)
	})
	if err != nil {
		return err
	}
	if _, err := a.startSession(&owner.Owner{User: &changed, Login: a.session.Login, Claims: a.session.Claims}); err != nil {
		return err
	}
	return a.redirect(a.accountURL("password"))
}

// changeEmail mails a link to an address, the current one or a new one. It
// becomes the user's only through that link.
func (a *accountVisit) changeEmail() error {
	email := strings.TrimSpace(a.params.Get("email"))
	if !a.isLocal() || a.mailer == nil {
		return errNotAvailable
	}
	if tenants.CheckEmail("email", email) != nil {
		return a.show(0, badAddress)
	}
	if err := a.spendMail(email); err != nil {
		return err
	}
	address, err := a.newLink(pathVerify, linkTo(a.user, email, ""))
	if err != nil {
		return err
	}
	a.sendMail(email, msg("Confirm your address at %s", a.tenant.DisplayName()),
		msg("To make this the address of the account %s, open this link within an hour:", a.user.Username), foreign(address), notYou)
	return a.redirect(a.accountURL("mail"))
}

// verify takes the link from changeEmail. It needs the user's session as well,
// or a stranger could be tricked into vouching for their own address on
// somebody else's account.
func (v *visit) verify() error {
	return v.atLink(pathVerify, func(l *link, user *tenants.User) error {
		session, err := v.session()
		if err != nil {
			return err
		}
		if session == nil || session.UserID != user.ID {
			return v.render(http.StatusOK, "notice", msg("Confirm your e-mail address"), nil, notice{
				Text: msg("Sign in as %s in this browser, then open the link again.", user.Username),
				Next: v.accountURL(""), NextLabel: msg("Sign in"),
			})
		}
		if !v.isPost() {
			return v.render(http.StatusOK, "verify", msg("Confirm your e-mail address"), nil, struct{ Token, Email string }{v.params.Get("token"), l.Email})
		}
		return (&accountVisit{visit: v, user: user}).change("user.verify_email", "verified", func(tx *store.Tenant) error {
			changed := *user
			changed.Email, changed.EmailVerified = l.Email, true
			if err := tx.ConsumeEntry(v.ctx, l.entry); err != nil {
				return err
			}
			return tx.UpdateUser(v.ctx, &changed, false)
		})
	})
}

func (a *accountVisit) addFactor() error {
	login := loginOfSession(a.session)
	login.Adding = true
	return a.askSecondFactor(a.newFlow(), login)
}

func (a *accountVisit) removeFactor() error {
	id := a.params.Get("id")
	others := slices.DeleteFunc(slices.Clone(a.holder.Factors), func(f *store.Factor) bool { return f.ID == id })
	if a.tenant.SignIn.SecondFactor == tenants.SecondFactorRequired && !owner.Protected(a.tenant, others) {
		return a.show(0, msg("You must keep one second factor. Add another before you remove this one."))
	}
	if err := a.holder.Remove(a.ctx, id); err != nil {
		return err
	}
	return a.redirect(a.accountURL("factor"))
}

func (a *accountVisit) replaceRecoveryCodes() error {
	if !owner.Protected(a.tenant, a.holder.Factors) {
		return errNotAvailable
	}
	codes, err := a.holder.NewRecoveryCodes(a.ctx)
	if err != nil {
		return err
	}
	return a.showRecoveryCodes(codes, a.accountURL(""))
}

// link starts an authenticator for a user who has just signed in. That is proof
// of both accounts, which is the only way in which two are ever joined.
func (a *accountVisit) link() error {
	if !a.mayLink() {
		return errNotAvailable
	}
	f := a.newFlow()
	f.Recent = true
	return a.startMethod(f, a.params.Get("method"), a.session.ID)
}

// finishLink ends what link began. identity is nil if the authenticator refused or failed.
func (v *visit) finishLink(f *flow, step *pendingStep, identity *extension.Identity, fault error) error {
	if err := v.finish(f); err != nil {
		return err
	}
	return v.atAccount(func(a *accountVisit) error {
		switch {
		case fault != nil && !errors.Is(fault, owner.ErrRefused):
			return a.show(v.trouble(fault))
		case identity == nil || a.session.ID != step.LinkTo:
			return a.show(0, msg("The account could not be linked."))
		}
		err := a.change("user.link", "linked", func(tx *store.Tenant) error {
			return tx.LinkIdentity(v.ctx, a.user.ID, step.Method, identity.ExternalID)
		})
		if errors.Is(err, store.ErrDuplicate) {
			return a.show(0, msg("That account is linked already, to this account or another."))
		}
		return err
	})
}

// unlink also ends the sessions and grants that came through the link, and with
// them all the others.
func (a *accountVisit) unlink() error {
	name := a.params.Get("id")
	if !a.mayLink() {
		return errNotAvailable
	}
	return a.change("user.unlink", "factor", func(tx *store.Tenant) error {
		if err := tx.UnlinkIdentities(a.ctx, a.user.ID, name); err != nil {
			return err
		}
		changed := *a.user
		return tx.UpdateUser(a.ctx, &changed, true)
	})
}

func (a *accountVisit) endOtherSession() error {
	return a.change("session.delete", "session", func(tx *store.Tenant) error {
		session, err := tx.Session(a.ctx, a.params.Get("id"))
		if err != nil {
			return err
		}
		if session.UserID != a.user.ID {
			return store.ErrNotFound
		}
		return tx.EndSession(a.ctx, session)
	})
}

func (a *accountVisit) revoke() error {
	return a.change("user.revoke_access", "revoked", func(tx *store.Tenant) error {
		return tx.RevokeAccess(a.ctx, a.user.ID, a.params.Get("id"))
	})
}
