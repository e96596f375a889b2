package signin

import (
	"net/http"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/guessable"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Choosing a password, and resetting a forgotten one.

// passwordForm is the state of the page on which a password is chosen.
type passwordForm struct {
	// Path and Token are those of the link that led here.
	Path, Token string
	Username    string
	// AskName is set for a new user.
	AskName bool
	Name    string
	Rule    message
	Error   message
}

func (v *visit) passwordRule() message {
	return msg("Use at least %d characters.", v.tenant.SignIn.MinPasswordLength)
}

// passwordProblem returns what is wrong with a chosen password, if anything. The
// first of the names is the username.
func (v *visit) passwordProblem(password string, names ...string) message {
	switch {
	case tenants.CheckPassword(password, 1) != nil && password != "":
		return msg("That password is too long, or has characters that cannot be typed.")
	case tenants.CheckPassword(password, v.tenant.SignIn.MinPasswordLength) != nil:
		return msg("That password is too short.")
	case strings.EqualFold(password, names[0]):
		return msg("The password cannot be your username.")
	case guessable.Password(password, append(names, v.tenant.DisplayName())...):
		return msg("That password is too easy to guess. Try a few unrelated words.")
	}
	return message{}
}

func (v *visit) hashPassword(password string) (string, error) {
	return v.owners.Hasher.Hash(v.ctx, v.tenant.ID, tenants.NormalizePassword(password))
}

// choosePassword serves the form, and passes the hash of a good password to use.
func (v *visit) choosePassword(title message, form passwordForm, use func(hash string) error) error {
	form.Token, form.Rule = v.params.Get("token"), v.passwordRule()
	if v.isPost() {
		if form.Error = form.Error.or(v.passwordProblem(v.params.Get("password"), form.Username, form.Name)); form.Error.english == "" {
			hash, err := v.hashPassword(v.params.Get("password"))
			if err != nil {
				return err
			}
			return use(hash)
		}
	}
	return v.render(http.StatusOK, "password", title, nil, form)
}

func (v *visit) canReset() bool {
	return v.mailer != nil && v.tenant.SignIn.PasswordReset && v.hasLocalUsers()
}

// forgot mails a link with which to choose a new password.
func (v *visit) forgot() error {
	if !v.canReset() {
		return echo.ErrNotFound
	}
	check := func(name string) message {
		if tenants.CheckText("username", name, 1, 254) != nil {
			return msg("Enter your username or e-mail address.")
		}
		return message{}
	}
	return v.askForMail("forgot", msg("Reset your password"), "username", check, func(name, flowID string) error {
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
			// The same work, so that the time does not tell. Nobody gets this link.
			_, err = v.newLink(pathReset, link{})
		}
		return err
	})
}

// usersNamed returns the local users with a username or an e-mail address.
func (v *visit) usersNamed(name string) ([]*tenants.User, error) {
	users, err := v.tenant.Data.UsersByEmail(v.ctx, name)
	if err != nil {
		return nil, err
	}
	user, err := v.tenant.Data.UserByUsername(v.ctx, name)
	if err == nil && !slices.ContainsFunc(users, func(u *tenants.User) bool { return u.ID == user.ID }) {
		users = append(users, user)
	}
	return users, store.Absent(err)
}

func (v *visit) sendReset(user *tenants.User, flowID string) error {
	address, err := v.newLink(pathReset, linkTo(user, user.Email, flowID))
	if err != nil {
		return err
	}
	v.sendMail(user.Email, msg("Reset your password at %s", v.tenant.DisplayName()),
		msg("To choose a new password for %s, open this link within an hour:", user.Username), foreign(address), notYou)
	return nil
}

// reset sets the new password and ends the user's sessions and grants. It signs
// nobody in, so it is no way round a second factor.
func (v *visit) reset() error {
	if !v.canReset() {
		return echo.ErrNotFound
	}
	return v.atLink(pathReset, func(l *link, user *tenants.User) error {
		if user == nil || user.Email != l.Email {
			return errLinkOver
		}
		return v.choosePassword(msg("Choose a new password"), passwordForm{Path: pathReset, Username: user.Username}, func(hash string) error {
			err := v.tenant.Data.Change(v.ctx, v.event("user.reset_password", user.ID), func(tx *store.Tenant) error {
				changed := *user
				changed.PasswordHash, changed.EmailVerified = hash, true
				if err := tx.ConsumeEntry(v.ctx, l.entry); err != nil {
					return err
				}
				return tx.UpdateUser(v.ctx, &changed, true)
			})
			if err != nil {
				return err
			}
			return v.rejoin(l, msg("Your password has been changed"), func(f *flow) error {
				return v.showSignIn(f, signInForm{Username: user.Username, Note: msg("Your password has been changed. Sign in with the new one.")})
			})
		})
	})
}
