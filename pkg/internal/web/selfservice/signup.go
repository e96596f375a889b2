package selfservice

import (
	"cmp"
	"errors"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/usermail"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
	"github.com/grantkeep/grantkeep/pkg/internal/web/signin"
	"github.com/grantkeep/grantkeep/tenants"
)

// Self-registration. The address is proved first and becomes the username, and
// only then is a password chosen. So no page tells who has an account, and
// nobody can prepare an account under another's address.

// BadAddress refuses what is no e-mail address.
var BadAddress = locale.Msg("Enter an e-mail address such as name@example.com.")

func addressProblem(email string) locale.Message {
	if name, err := tenants.UsernameKey(email); err != nil || tenants.CheckEmail("email", email) != nil || tenants.CheckEmail("email", name) != nil {
		return BadAddress
	}
	return locale.Message{}
}

func (v *visit) signUp() error {
	if !v.CanSignUp() {
		return echo.ErrNotFound
	}
	return v.askForMail("signup", locale.Msg("Create an account"), "email", addressProblem, func(email, flowID string) error {
		// The address becomes a username. Where that would be taken for another
		// address, only that one's owner may hear whether it is in use.
		if name, _ := tenants.UsernameKey(email); name != store.EmailKey(email) {
			email = name
		}
		existing, err := v.usersNamed(email)
		if err != nil {
			return err
		}
		// Made either way, so that the time does not tell.
		values, err := v.newLink(browser.PathWelcome, link{Email: email, Flow: flowID})
		if err != nil {
			return err
		}
		if len(existing) > 0 {
			return v.sendMail(usermail.AlreadyRegistered, email, usermail.Values{Expires: values.Expires})
		}
		return v.sendMail(usermail.SignUp, email, values)
	})
}

// welcome creates the user behind a link from signUp.
func (v *visit) welcome() error {
	if !v.CanSignUp() {
		return echo.ErrNotFound
	}
	return v.atLink(browser.PathWelcome, func(l *link, _ *tenants.User) error {
		if existing, err := v.usersNamed(l.Email); err != nil || len(existing) > 0 {
			return cmp.Or(err, errLinkOver)
		}
		form := passwordForm{Path: browser.PathWelcome, Username: l.Email, AskName: true, Name: strings.TrimSpace(v.Params.Get("name"))}
		if tenants.CheckText("name", form.Name, 0, 200) != nil {
			form.Error = locale.Msg("That name is too long.")
		}
		return v.choosePassword(locale.Msg("Create an account"), form, func(hash string) error {
			user := &tenants.User{
				UserDetails:   tenants.UserDetails{Username: l.Email, Name: form.Name, Email: l.Email, EmailVerified: true},
				Authenticator: tenants.LocalAuthenticator, PasswordHash: hash,
			}
			return v.createUser(l, user)
		})
	})
}

func (v *visit) createUser(l *link, user *tenants.User) error {
	event := &store.AuditEvent{Actor: "self-registration", Address: v.Source.String()}
	err := owner.Enrol(v.Ctx, v.Tenant, user, event, func(tx *store.Tenant) error { return tx.ConsumeEntry(v.Ctx, l.entry) })
	switch {
	case errors.Is(err, store.ErrDuplicate):
		return errLinkOver
	case errors.Is(err, owner.ErrRefused):
		return v.Say(locale.Msg("No new accounts just now"), locale.Msg("There is no room for more accounts. Please tell the administrator."))
	case err != nil:
		return err
	}
	return v.rejoin(l, locale.Msg("Your account is ready"), func(f signin.Aside) error { return f.Identified(user) })
}
