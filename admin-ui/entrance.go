package adminui

import (
	"net/http"
	"net/url"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

var (
	emailField       = field{Name: "email", Label: "E-mail address", Kind: email, Required: true, Autocomplete: "username"}
	passwordField    = field{Name: "password", Label: "Password", Kind: password, Required: true, Autocomplete: "current-password"}
	newPasswordField = field{Name: "password", Label: "Password", Kind: password, Required: true, Autocomplete: "new-password", Help: "At least 8 characters, and hard to guess. A few unrelated words do well."}
	newTenantFields  = []field{
		{Name: "name", Label: "Tenant name", Required: true, Placeholder: "Example Ltd", Autocomplete: "organization", Help: "Your users see it when they sign in."},
		{Name: "slug", Label: "Slug", Required: true, Placeholder: "example", Help: "Part of your issuer's address, for good. Lower-case letters, digits and hyphens."},
	}
	signInLink = link{"Sign in", root + "/login"}
)

func (v *visit) tokenField() field {
	return field{Name: "token", Label: "This link", Kind: hidden, Values: []string{v.query("token")}}
}

func narrow(title, lead string, blocks ...block) (*page, error) {
	return &page{Title: title, Lead: lead, Narrow: true, Blocks: blocks}, nil
}

func loginPage(v *visit) (*page, error) {
	site, err := read[adminclient.Site](v.api.GetSite(v.ctx))
	if err != nil {
		return nil, err
	}
	others := links{{"Forgot your password?", root + "/forgot"}}
	if site.Signup == "open" {
		others = append(others, link{"Create an account", root + "/signup"})
	}
	fields := []field{emailField, passwordField}
	if v.r.Method == http.MethodPost { // and so is shown only after a refusal
		fields = append(fields, field{Name: "tenant", Label: "Tenant", Placeholder: "example", Help: "Optional. Its slug finds your account if many have your address."})
	}
	return narrow("Sign in to the console", "", v.lateNotice(), v.form(form{
		Fields: fields, Button: "Sign in", Then: v.next(),
		Submit: v.logIn,
	}), others)
}

func signupPage(v *visit) (*page, error) {
	site, err := read[adminclient.Site](v.api.GetSite(v.ctx))
	if err != nil {
		return nil, err
	}
	signUp := v.form(form{
		Fields: append([]field{emailField, newPasswordField}, newTenantFields...), Button: "Create account and tenant", Then: root + "/check-mail",
		Submit: func(body document) error {
			if !site.Mail {
				return v.signUp(body)
			}
			return check(v.api.SignUpWithBody(v.ctx, jsonType, body.reader()))
		},
	})
	switch site.Signup {
	case "invite":
		return narrow("Sign-up is by invitation", "Ask this server's operator, or an owner of the tenant that you want to join, for a link.", links{signInLink})
	case "closed":
		return narrow("Sign-up is closed", "Only this server's operator creates tenants. To join one, ask its owner for a link.", links{signInLink})
	}
	return narrow("Create your tenant", "An issuer of your own, with its own clients, users and keys.", signUp, links{{"Have an account? Sign in", signInLink.Href}})
}

func checkMailPage(*visit) (*page, error) {
	return narrow("Check your mail", "If the address is right, a link is on its way. Open it to go on.", links{signInLink})
}

func confirmPage(v *visit) (*page, error) {
	return narrow("Finish signing up", "Enter the password that you chose, to show that the sign-up was yours.", v.form(form{
		Fields: []field{v.tokenField(), passwordField}, Button: "Create account and tenant",
		Submit: func(body document) error {
			return v.usingLink(v.begin(v.api.ConfirmSignUpWithBody(v.ctx, jsonType, body.reader())))
		},
	}), links{{"Start again", root + "/signup"}, signInLink})
}

func confirmAddressPage(v *visit) (*page, error) {
	return narrow("Confirm your new address", "Enter your account's password. You will be signed out everywhere.", v.form(form{
		Fields: []field{v.tokenField(), passwordField}, Button: "Change address", Then: signInLink.Href,
		Submit: func(body document) error {
			err := check(v.api.ConfirmEmailWithBody(v.ctx, jsonType, body.reader()))
			v.leaving.Message = either(err == nil, "Your address is changed. Sign in with the new one.", "")
			return v.usingLink(err)
		},
	}), links{signInLink})
}

func forgotPage(v *visit) (*page, error) {
	const title = "Reset your password"
	site, err := read[adminclient.Site](v.api.GetSite(v.ctx))
	if err != nil {
		return nil, err
	}
	if !site.Mail {
		return narrow(title, "This server sends no mail. Ask an owner of your tenant, or the operator, for a reset link.",
			notice{Text: "If you run the server, the command “grantkeep recover” prints one."}, links{signInLink})
	}
	return narrow(title, "We will mail you a link.", v.form(form{
		Fields: []field{emailField}, Button: "Send link", Then: root + "/check-mail",
		Submit: func(body document) error {
			return check(v.api.RequestPasswordResetWithBody(v.ctx, jsonType, body.reader()))
		},
	}), links{signInLink})
}

func resetPage(v *visit) (*page, error) {
	return narrow("Choose a new password", "You will be signed out everywhere.", v.form(form{
		Fields: []field{v.tokenField(), newPasswordField}, Button: "Set password", Then: signInLink.Href,
		Submit: func(body document) error {
			err := check(v.api.ResetPasswordWithBody(v.ctx, jsonType, body.reader()))
			v.leaving.Message = either(err == nil, "Your password is set. Sign in with it.", "")
			return v.usingLink(err)
		},
	}), links{{"Ask for a new link", root + "/forgot"}})
}

func (v *visit) welcome(err error) error {
	v.leaving.Message = either(err == nil, "Welcome.", "")
	return err
}

func joinPage(v *visit) (*page, error) {
	token := adminclient.LinkToken{Token: v.query("token")}
	offer, err := read[adminclient.InvitationOffer](v.api.LookUpInvitation(v.ctx, token))
	switch dead := statusOf(err) == http.StatusUnprocessableEntity; {
	case dead && v.r.Method == http.MethodPost:
		v.redirect(v.afterLink())
		return nil, nil
	case dead:
		return nil, refusal(http.StatusGone, "", "this link has expired or has been used; ask for a new one")
	case err != nil:
		return nil, err
	}
	title, lead, then := "Create your account", "You are invited to create a tenant.", root+"/tenants"
	if offer.Tenant != nil {
		title, lead, then = "Join "+valueOf(offer.TenantName), "You are invited to the tenant "+*offer.Tenant+" as "+offer.Role+".", tenantPath(*offer.Tenant)
	} else if offer.Role == operator {
		title, lead = "Become an operator", "Operators manage every tenant on this server."
	}
	if valueOf(offer.SecondFactorRequired) {
		lead += " It requires a second factor, such as an authenticator app."
	}
	fields := []field{v.tokenField(), emailField, newPasswordField}
	if offer.Email != "" {
		fields, lead = []field{v.tokenField(), newPasswordField}, lead+" The invitation is for "+offer.Email+"."
	}
	back := "?next=" + url.QueryEscape(v.r.URL.RequestURI())
	if v.me != nil {
		return narrow(title, lead, v.form(form{
			Name: "accept", Fields: fields[:1], Button: "Accept as " + v.me.Account.Email, Then: then,
			Submit: func(document) error { return v.usingLink(v.welcome(check(v.api.AcceptInvitation(v.ctx, token)))) },
		}), links{{"Not you? Sign out", root + "/logout" + back}})
	}
	return narrow(title, lead, v.form(form{
		Fields: fields, Button: "Create account", Then: then,
		Submit: func(body document) error {
			return v.usingLink(v.welcome(v.begin(v.api.JoinWithBody(v.ctx, jsonType, body.reader()))))
		},
	}), links{{"Have an account? Sign in to accept", signInLink.Href + back}})
}

func logoutPage(v *visit) (*page, error) {
	return narrow("Sign out", "You are signed in as "+v.me.Account.Email+".", v.form(form{
		Button: "Sign out", Then: v.next(),
		Submit: func(document) error {
			if err := check(v.api.LogOut(v.ctx)); err != nil {
				return err
			}
			v.setCookie(sessionCookie, "", 0)
			return nil
		},
	}))
}
