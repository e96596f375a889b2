package adminui

import (
	"errors"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

func homePage(v *visit) (*page, error) {
	if own := v.me.Tenants; len(own) == 1 && own[0].Status == "active" {
		v.redirect(tenantPath(own[0].Slug))
	} else {
		v.redirect(root + "/tenants")
	}
	return nil, nil
}

func ownTenantsPage(v *visit) (*page, error) {
	t := &table{Columns: []string{"Tenant", "Your role", "Status", ""}, Empty: "You belong to no tenant", Hint: "Ask an owner of one to invite you."}
	for _, m := range v.me.Tenants {
		t.add(cell{Text: m.Name, Note: m.Slug, Href: tenantPath(m.Slug)}, text(capital(m.Role)), state(m.Status),
			v.removal("Leave", m.Slug, m.Name, "", "You have left the tenant.", func() (*http.Response, error) { return v.api.LeaveTenant(v.ctx, m.Slug) }))
	}
	p := &page{Title: "Your tenants", Lead: "Each is an issuer with its own clients, users and keys.", Blocks: []block{v.lateNotice(), v.factorNotice(), t}}
	if v.me.MayCreateTenants {
		t.Hint = "Create one below, or ask an owner of one to invite you."
		p.Blocks = append(p.Blocks, section{Title: "Create a tenant", Folded: len(t.Rows) > 0, Blocks: []block{v.form(form{
			Name: "create", Fields: newTenantFields, Button: "Create tenant", Done: "The tenant is ready.",
			Submit: func(body document) error {
				created, err := read[adminclient.Membership](v.api.CreateOwnTenantWithBody(v.ctx, jsonType, body.reader()))
				v.then = tenantPath(created.Slug)
				return err
			},
		})}})
	}
	return p, nil
}

func verification(verified bool) cell {
	return either(verified, badge("Verified", "good"), badge("Not verified", "plain"))
}

func accountPage(v *visit) (*page, error) {
	me, next := v.me.Account, newPasswordField
	next.Label = "New password"
	factors, factorsErr := v.ownFactors()
	site, siteErr := read[adminclient.Site](v.api.GetSite(v.ctx))
	return &page{Title: "Your account", Blocks: []block{
		v.lateNotice(), v.factorNotice(),
		card("Details", "", facts{
			{"E-mail address", text(me.Email)}, {"Verification", verification(me.EmailVerified)}, {"Account ID", copyable(me.ID)}, {"Created", moment(me.CreatedAt)},
		}),
		factors,
		card("Password", "Changing it signs you out everywhere else.", v.form(form{
			Name: "password", Fields: []field{currentPasswordField, next}, Button: "Change password", Done: "Your password is changed.",
			Submit: func(body document) error {
				return v.begin(v.api.ChangePasswordWithBody(v.ctx, jsonType, body.reader()))
			},
		})),
		v.addressCard(site.Mail), v.closingCard(),
	}}, errors.Join(factorsErr, siteErr)
}

func (v *visit) addressCard(mail bool) block {
	lead := either(mail, "The new address gets a link, and counts once that is used.", "This server sends no mail, so check the spelling: you sign in with it from now on.")
	return section{Title: "Change your e-mail address", Lead: lead + " " + signsOutOthers, Folded: true, Blocks: []block{v.form(form{
		Name: "email", Button: "Change address",
		Fields: []field{{Name: "email", Label: "New e-mail address", Kind: email, Required: true, Autocomplete: "email"}, currentPasswordField},
		Submit: func(body document) error {
			res, err := v.api.ChangeEmailWithBody(v.ctx, jsonType, body.reader())
			if err == nil && res.StatusCode == http.StatusAccepted {
				v.leaving.Message = "A link is on its way to " + body.text("email") + ". Open it within an hour."
				return check(res, nil)
			}
			v.leaving.Message = "Your address is changed."
			return v.begin(res, err)
		},
	})}}
}

func (v *visit) closingCard() block {
	const consequence = "You leave all your tenants, and the API keys and invitations that you made end. This cannot be undone."
	return section{Title: "Delete your account", Lead: consequence, Danger: true, Folded: true, Blocks: []block{v.form(form{
		Name: "delete", Fields: []field{currentPasswordField}, Button: "Delete account", Danger: true, Confirm: "Delete your account? " + consequence,
		Done: "Your account is deleted.", Then: signInLink.Href,
		Submit: func(body document) error {
			if err := check(v.api.DeleteOwnAccountWithBody(v.ctx, jsonType, body.reader())); err != nil {
				return err
			}
			v.setCookie(sessionCookie, "", 0)
			return nil
		},
	})}}
}
