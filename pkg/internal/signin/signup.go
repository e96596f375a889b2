package signin

import (
	"cmp"
	"errors"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Self-registration. The address is proved first and becomes the username, and
// only then is a password chosen. So no page tells who has an account, and
// nobody can prepare an account under another's address.

func (v *visit) canSignUp() bool {
	return v.mailer != nil && v.tenant.SignIn.SelfRegistration && v.hasLocalUsers()
}

var badAddress = msg("Enter an e-mail address such as name@example.com.")

func addressProblem(email string) message {
	if name, err := tenants.UsernameKey(email); err != nil || tenants.CheckEmail("email", email) != nil || tenants.CheckEmail("email", name) != nil {
		return badAddress
	}
	return message{}
}

func (v *visit) signUp() error {
	if !v.canSignUp() {
		return echo.ErrNotFound
	}
	return v.askForMail("signup", msg("Create an account"), "email", addressProblem, func(email, flowID string) error {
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
		address, err := v.newLink(pathWelcome, link{Email: email, Flow: flowID})
		if err != nil {
			return err
		}
		site := v.tenant.DisplayName()
		if len(existing) > 0 {
			v.sendMail(email, msg("You already have an account at %s", site),
				msg("Somebody asked to create an account with this address, but it has one already. Sign in with that, or reset its password on the sign-in page."), notYou)
			return nil
		}
		v.sendMail(email, msg("Create your account at %s", site),
			msg("To confirm your address and choose a password, open this link within an hour:"), foreign(address), notYou)
		return nil
	})
}

// welcome creates the user behind a link from signUp.
func (v *visit) welcome() error {
	if !v.canSignUp() {
		return echo.ErrNotFound
	}
	return v.atLink(pathWelcome, func(l *link, _ *tenants.User) error {
		if existing, err := v.usersNamed(l.Email); err != nil || len(existing) > 0 {
			return cmp.Or(err, errLinkOver)
		}
		form := passwordForm{Path: pathWelcome, Username: l.Email, AskName: true, Name: strings.TrimSpace(v.params.Get("name"))}
		if tenants.CheckText("name", form.Name, 0, 200) != nil {
			form.Error = msg("That name is too long.")
		}
		return v.choosePassword(msg("Create an account"), form, func(hash string) error {
			user := &tenants.User{
				UserDetails:   tenants.UserDetails{Username: l.Email, Name: form.Name, Email: l.Email, EmailVerified: true},
				Authenticator: tenants.LocalAuthenticator, PasswordHash: hash,
			}
			return v.createUser(l, user)
		})
	})
}

func (v *visit) createUser(l *link, user *tenants.User) error {
	event := &store.AuditEvent{Actor: "self-registration", Address: v.source.String()}
	err := owner.Enrol(v.ctx, v.tenant, user, event, func(tx *store.Tenant) error { return tx.ConsumeEntry(v.ctx, l.entry) })
	switch {
	case errors.Is(err, store.ErrDuplicate):
		return errLinkOver
	case errors.Is(err, owner.ErrRefused):
		return v.showNotice(msg("No new accounts just now"), msg("There is no room for more accounts. Please tell the administrator."))
	case err != nil:
		return err
	}
	return v.rejoin(l, msg("Your account is ready"), func(f *flow) error {
		login := store.Login{Authenticator: tenants.LocalAuthenticator, ExternalID: user.ID, Time: v.now(), AMR: []string{"pwd"}}
		return v.identified(f, &owner.Owner{User: user, Login: login})
	})
}
