package accountpage

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/usermail"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
	"github.com/grantkeep/grantkeep/pkg/internal/web/selfservice"
	"github.com/grantkeep/grantkeep/tenants"
)

// accountAction is one of the forms on the account page.
type accountAction struct {
	run func(*visit) error
	// sensitive actions change how the user signs in, and need a recent login.
	sensitive bool
}

var accountActions = map[string]accountAction{
	"password":      {(*visit).changePassword, false}, // it asks for the current one
	"email":         {(*visit).changeEmail, true},
	"add_factor":    {(*visit).addFactor, true},
	"remove_factor": {(*visit).removeFactor, true},
	"recovery":      {(*visit).replaceRecoveryCodes, true},
	"link":          {(*visit).link, true},
	"unlink":        {(*visit).unlink, true},
	"end_session":   {(*visit).endOtherSession, false},
	"revoke":        {(*visit).revoke, false},
}

var errNotAvailable = errors.New("the action is not available to this user")

func submit(v *browser.Visit) error {
	if err := v.CheckForm(); err != nil {
		return err
	}
	return signedIn(v, func(a *visit) error {
		action, known := accountActions[v.Params.Get("action")]
		err := errNotAvailable
		switch {
		// The form was drawn for one user, and the browser may now be another's.
		case !known || v.Params.Get("user") != a.user.ID:
		case action.sensitive && !a.signIn.Recent(a.session.Login, a.holder):
			return a.signIn.SignInAgain(a.user)
		default:
			// Each action writes an audit event, and so fills webhooks' queues.
			limit := throttle.Limit{Key: store.NewKey("account-action", a.user.ID), Burst: 30, Every: time.Minute}
			if err = a.Provider.Throttle.Spend(a.Ctx, a.Tenant.Data, limit); err == nil {
				err = action.run(a)
			}
		}
		switch {
		case err == nil:
			return nil
		case errors.Is(err, errNotAvailable), errors.Is(err, store.ErrNotFound), errors.Is(err, store.ErrStale):
			return a.show(http.StatusConflict, locale.Msg("That could not be done. The page was out of date; please try again."))
		}
		return a.show(v.Trouble(err))
	})
}

// change makes one of the user's changes, with its audit event, and goes back to the page.
func (a *visit) change(action, note string, fn func(tx *store.Tenant) error) error {
	event := a.Event(action, a.user.ID)
	if id := a.Params.Get("id"); tenants.CheckText("id", id, 1, 255) == nil {
		event.Detail = map[string]string{"id": id}
	}
	if err := a.Tenant.Data.Change(a.Ctx, event, fn); err != nil {
		return err
	}
	return a.Redirect(a.AccountURL(note))
}

// changePassword ends every session and grant, and signs this browser in again.
func (a *visit) changePassword() error {
	if !a.isLocal() {
		return errNotAvailable
	}
	// Or the password alone would shut the user out, and renew its own session for ever.
	if !a.signIn.Strong(a.session.Login, a.holder) {
		return a.signIn.SignInAgain(a.user)
	}
	if problem := selfservice.PasswordProblem(a.Visit, a.Params.Get("password"), a.user.Username, a.user.Email, a.user.Name); !problem.Empty() {
		return a.show(0, problem)
	}
	if err := a.Owners.ConfirmPassword(a.Ctx, a.Tenant, a.Source, a.user, a.Params.Get("current")); errors.Is(err, owner.ErrRefused) {
		return a.show(0, locale.Msg("The current password is wrong."))
	} else if err != nil {
		return err
	}
	hash, err := selfservice.HashPassword(a.Visit, a.Params.Get("password"))
	if err != nil {
		return err
	}
	var changed tenants.User
	err = a.Tenant.Data.Change(a.Ctx, a.Event("user.change_password", a.user.ID), func(tx *store.Tenant) error {
		changed = *a.user
		changed.PasswordHash = hash
		return tx.UpdateUser(a.Ctx, &changed, true)
	})
	if err != nil {
		return err
	}
	a.Notifier().Changed(a.Ctx, a.user, &changed)
	if _, err := a.Sessions().Start(&owner.Owner{User: &changed, Login: a.session.Login, Claims: a.session.Claims}); err != nil {
		return err
	}
	return a.Redirect(a.AccountURL("password"))
}

// changeEmail mails a link to an address, the current one or a new one. It
// becomes the user's only through that link.
func (a *visit) changeEmail() error {
	email := strings.TrimSpace(a.Params.Get("email"))
	if !a.isLocal() || a.Mailer == nil {
		return errNotAvailable
	}
	if tenants.CheckEmail("email", email) != nil {
		return a.show(0, selfservice.BadAddress)
	}
	if err := selfservice.AskToConfirm(a.Visit, a.user, email); err != nil {
		return err
	}
	return a.Redirect(a.AccountURL("mail"))
}

func (a *visit) addFactor() error { return a.signIn.AddFactor(a.session) }

func (a *visit) removeFactor() error {
	id := a.Params.Get("id")
	others := slices.DeleteFunc(slices.Clone(a.holder.Factors), func(f *store.Factor) bool { return f.ID == id })
	if a.Tenant.SignIn.SecondFactor == tenants.SecondFactorRequired && !owner.Protected(a.Tenant, others) {
		return a.show(0, locale.Msg("You must keep one second factor. Add another before you remove this one."))
	}
	if err := a.holder.Remove(a.Ctx, id); err != nil {
		return err
	}
	a.Notifier().Tell(a.Ctx, usermail.Notice{Kind: usermail.FactorRemoved, User: a.user})
	return a.Redirect(a.AccountURL("factor"))
}

func (a *visit) replaceRecoveryCodes() error {
	if !owner.Protected(a.Tenant, a.holder.Factors) {
		return errNotAvailable
	}
	codes, err := a.holder.NewRecoveryCodes(a.Ctx)
	if err != nil {
		return err
	}
	a.Notifier().Tell(a.Ctx, usermail.Notice{Kind: usermail.RecoveryCodesReplaced, User: a.user})
	return a.signIn.ShowRecoveryCodes(codes)
}

func (a *visit) link() error {
	if !a.mayLink() {
		return errNotAvailable
	}
	return a.signIn.Link(a.session, a.Params.Get("method"))
}

// unlink also ends the sessions and grants that came through the link, and with
// them all the others.
func (a *visit) unlink() error {
	name := a.Params.Get("id")
	if !a.mayLink() {
		return errNotAvailable
	}
	err := a.change("user.unlink", "factor", func(tx *store.Tenant) error {
		if err := tx.UnlinkIdentities(a.Ctx, a.user.ID, name); err != nil {
			return err
		}
		changed := *a.user
		return tx.UpdateUser(a.Ctx, &changed, true)
	})
	if err == nil {
		a.Notifier().Tell(a.Ctx, usermail.Notice{Kind: usermail.AccountUnlinked, User: a.user, Provider: name})
	}
	return err
}

func (a *visit) endOtherSession() error {
	return a.change("session.delete", "session", func(tx *store.Tenant) error {
		session, err := tx.Session(a.Ctx, a.Params.Get("id"))
		if err != nil {
			return err
		}
		if session.UserID != a.user.ID {
			return store.ErrNotFound
		}
		return tx.EndSession(a.Ctx, session)
	})
}

func (a *visit) revoke() error {
	return a.change("user.revoke_access", "revoked", func(tx *store.Tenant) error {
		return tx.RevokeAccess(a.Ctx, a.user.ID, a.Params.Get("id"))
	})
}
