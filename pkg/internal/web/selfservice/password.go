package selfservice

import (
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/guessable"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
	"github.com/grantkeep/grantkeep/tenants"
)

// passwordForm is the state of the page on which a password is chosen.
type passwordForm struct {
	// Path and Token are those of the link that led here.
	Path, Token string
	Username    string
	// AskName is set for a new user.
	AskName bool
	Name    string
	Rule    locale.Message
	Error   locale.Message
}

// PasswordRule says what a chosen password must be like.
func PasswordRule(v *browser.Visit) locale.Message {
	return locale.Msg("Use at least %d characters.", v.Tenant.SignIn.MinPasswordLength)
}

// PasswordProblem returns what is wrong with a chosen password, if anything. The
// first of the names is the username.
func PasswordProblem(v *browser.Visit, password string, names ...string) locale.Message {
	switch {
	case tenants.CheckPassword(password, 1) != nil && password != "":
		return locale.Msg("That password is too long, or has characters that cannot be typed.")
	case tenants.CheckPassword(password, v.Tenant.SignIn.MinPasswordLength) != nil:
		return locale.Msg("That password is too short.")
	case strings.EqualFold(password, names[0]):
		return locale.Msg("The password cannot be your username.")
	case guessable.Password(password, append(names, v.Tenant.DisplayName())...):
		return locale.Msg("That password is too easy to guess. Try a few unrelated words.")
	}
	return locale.Message{}
}

// HashPassword hashes a chosen password.
func HashPassword(v *browser.Visit, password string) (string, error) {
	return v.Owners.Hasher.Hash(v.Ctx, v.Tenant.ID, tenants.NormalizePassword(password))
}

// choosePassword serves the form, and passes the hash of a good password to use.
func (v *visit) choosePassword(title locale.Message, form passwordForm, use func(hash string) error) error {
	form.Token, form.Rule = v.Params.Get("token"), PasswordRule(v.Visit)
	if v.IsPost() {
		if form.Error = form.Error.Or(PasswordProblem(v.Visit, v.Params.Get("password"), form.Username, form.Name)); form.Error.Empty() {
			hash, err := HashPassword(v.Visit, v.Params.Get("password"))
			if err != nil {
				return err
			}
			return use(hash)
		}
	}
	return v.Render(pages, browser.Page{Name: "password", Title: title, Data: form})
}
