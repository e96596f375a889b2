package browser

import (
	"net/url"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/tenants"
)

// What the tenant offers its users on the pages.

// HasLocalUsers reports whether the built-in user store is one of the ways to sign in.
func (v *Visit) HasLocalUsers() bool {
	return slices.Contains(v.Tenant.Authenticators, tenants.LocalAuthenticator)
}

// CanReset reports whether a user can ask for a new password.
func (v *Visit) CanReset() bool {
	return v.Mailer != nil && v.Tenant.SignIn.PasswordReset && v.HasLocalUsers()
}

// CanSignUp reports whether a stranger can become a user.
func (v *Visit) CanSignUp() bool {
	return v.Mailer != nil && v.Tenant.SignIn.SelfRegistration && v.HasLocalUsers()
}

// AccountURL is the address of the account page, which then shows the note of that name.
func (v *Visit) AccountURL(note string) string {
	query := url.Values{}
	if note != "" {
		query.Set("done", note)
	}
	if v.UILocales != "" || v.Params.Has("ui_locales") {
		query.Set("ui_locales", v.Language().Tag)
	}
	return strings.TrimSuffix(v.Tenant.Issuer+PathAccount+"?"+query.Encode(), "?")
}
