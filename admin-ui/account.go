package adminui

import (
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
	p := &page{Title: "Your tenants", Lead: "Each is an issuer with its own clients, users and keys.", Blocks: []block{v.lateNotice(), t}}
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
	factors, err := v.ownFactors()
	return &page{Title: "Your account", Blocks: []block{
		v.lateNotice(),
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
	}}, err
}
