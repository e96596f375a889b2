package selfservice

import (
	"slices"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/usermail"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
	"github.com/grantkeep/grantkeep/pkg/internal/web/signin"
	"github.com/grantkeep/grantkeep/tenants"
)

// forgot mails a link with which to choose a new password.
func (v *visit) forgot() error {
	if !v.CanReset() {
		return echo.ErrNotFound
	}
	check := func(name string) locale.Message {
		if tenants.CheckText("username", name, 1, 254) != nil {
			return locale.Msg("Enter your username or e-mail address.")
		}
		return locale.Message{}
	}
	return v.askForMail("forgot", locale.Msg("Reset your password"), "username", check, func(name, flowID string) error {
		users, err := v.usersNamed(name)
		if err != nil {
			return err
		}
		sent := false
		for _, user := range users {
			if user.Email != "" && !user.Disabled {
				if sent, err = true, v.sendReset(user, flowID); err != nil {
					return err
				}
			}
		}
		if !sent {
			// The same work and the same failures, so that neither tells. Nobody gets this mail.
			return v.sendReset(&tenants.User{}, flowID)
		}
		return nil
	})
}

// usersNamed returns the local users with a username or an e-mail address.
func (v *visit) usersNamed(name string) ([]*tenants.User, error) {
	users, err := v.Tenant.Data.UsersByEmail(v.Ctx, name)
	if err != nil {
		return nil, err
	}
	user, err := v.Tenant.Data.UserByUsername(v.Ctx, name)
	if err == nil && !slices.ContainsFunc(users, func(u *tenants.User) bool { return u.ID == user.ID }) {
		users = append(users, user)
	}
	return users, store.Absent(err)
}

func (v *visit) sendReset(user *tenants.User, flowID string) error {
	values, err := v.newLink(browser.PathReset, linkTo(user, user.Email, flowID))
	if err != nil {
		return err
	}
	values.Username = user.Username
	return v.sendMail(usermail.PasswordReset, user.Email, values)
}

// reset sets the new password and ends the user's sessions and grants. It signs
// nobody in, so it is no way round a second factor.
func (v *visit) reset() error {
	if !v.CanReset() {
		return echo.ErrNotFound
	}
	return v.atLink(browser.PathReset, func(l *link, user *tenants.User) error {
		if user == nil || user.Email != l.Email {
			return errLinkOver
		}
		return v.choosePassword(locale.Msg("Choose a new password"), passwordForm{Path: browser.PathReset, Username: user.Username}, func(hash string) error {
			var changed tenants.User
			err := v.Tenant.Data.Change(v.Ctx, v.Event("user.reset_password", user.ID), func(tx *store.Tenant) error {
				changed = *user
				changed.PasswordHash, changed.EmailVerified = hash, true
				if err := tx.ConsumeEntry(v.Ctx, l.entry); err != nil {
					return err
				}
				return tx.UpdateUser(v.Ctx, &changed, true)
			})
			if err != nil {
				return err
			}
			v.Notifier().Changed(v.Ctx, user, &changed)
			return v.rejoin(l, locale.Msg("Your password has been changed"), func(f signin.Aside) error {
				return f.ShowSignIn(user.Username, locale.Msg("Your password has been changed. Sign in with the new one."))
			})
		})
	})
}
