package adminui

import (
	"errors"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// tenantEditor returns a function that makes the cards which edit a tenant.
func (v *visit) tenantEditor(slug string) (document, func(title, lead string, fields ...field) block, error) {
	tenant, err := v.editing(v.api.GetTenant(v.ctx, slug))
	return tenant, func(title, lead string, fields ...field) block {
		return card(title, lead, v.form(form{
			Name: fields[0].Name, Fields: fields, Edits: tenant, Button: "Save", Need: admin, Done: "Saved.", Submit: v.patchTenant(slug),
		}))
	}, err
}

func (v *visit) patchTenant(slug string) func(document) error {
	return func(body document) error {
		return check(v.api.UpdateTenantWithBody(v.ctx, slug, &adminclient.UpdateTenantParams{IfMatch: v.unchanged()}, jsonType, body.reader()))
	}
}

func (v *visit) settings(blocks ...block) *page {
	return &page{Title: "Settings", Blocks: blocks, Warnings: valueOf(v.tenant.Warnings), Tabs: []link{
		{"General", v.at("settings")}, {"Sign-in", v.at("settings", "sign-in")}, {"Tokens", v.at("settings", "tokens")},
		{"Protocols", v.at("settings", "protocols")}, {"FAPI", v.at("settings", "fapi")}, {"Registration", v.at("settings", "registration")}, {"Mail", v.at("settings", "mail")},
	}}
}

func bound(n *int) cell { return text(either(valueOf(n) == 0, "No limit", grouped(int64(valueOf(n))))) }

// generalSettingsPage enters the tenant itself, since its form may have deleted it.
func generalSettingsPage(v *visit) (*page, error) {
	if err := v.enter(v.slug); err != nil {
		return v.orElsewhere(root+"/tenants", nil, err)
	}
	_, edit, tenantErr := v.tenantEditor(v.slug)
	site, siteErr := read[adminclient.Site](v.api.GetSite(v.ctx))
	quota := v.tenant.Quota
	return v.settings(
		edit("Name and look", "What people see on the sign-in pages.",
			field{Name: "name", Label: "Tenant name", Required: true, Half: true},
			field{Name: "branding.display_name", Label: "Display name", Half: true, Help: "If it differs from the tenant's name."},
			field{Name: "branding.logo_url", Label: "Logo URL", Half: true, Placeholder: "https://example.com/logo.svg"},
			field{Name: "branding.color", Label: "Button colour", Kind: colour, Half: true, Placeholder: "#2b50c8"}),
		card("Limits", "Set by the server's operator.",
			facts{{"Clients", bound(quota.Clients)}, {"Users", bound(quota.Users)}, {"Requests a second", bound(quota.RequestsPerSecond)}},
			v.only(operator, links{{"Change limits, domain and status", operatorRoot + "/tenants/" + v.slug}})),
		v.only(owner, section{Title: "Delete this tenant", Lead: deletionLead(valueOf(site.TenantRestoreDays)), Danger: true, Blocks: []block{v.form(form{
			Name: "delete", Button: "Delete tenant", Need: owner, Danger: true, Done: "The tenant is deleted.", Then: root + "/tenants",
			Fields: []field{{Name: "confirmation", Label: "Confirmation", Required: true, Half: true, Help: "Type " + v.slug + " to confirm."}},
			Submit: func(body document) error {
				if body.text("confirmation") != v.slug {
					return refusal(http.StatusUnprocessableEntity, "confirmation", "must be exactly "+v.slug)
				}
				return check(v.api.DeleteTenant(v.ctx, v.slug, &adminclient.DeleteTenantParams{IfMatch: v.unchanged()}))
			},
		})}}),
	), errors.Join(tenantErr, siteErr)
}

func signInSettingsPage(v *visit) (*page, error) {
	_, edit, tenantErr := v.tenantEditor(v.slug)
	site, siteErr := read[adminclient.Site](v.api.GetSite(v.ctx))
	plugins, pluginsErr := read[adminclient.TenantPluginList](v.api.ListTenantPlugins(v.ctx, v.slug))
	ways := []option{{Value: "local", Label: "This tenant's own users"}}
	for _, p := range plugins.Items {
		if p.Enabled && p.Plugin.Authenticator != nil {
			ways = append(ways, option{Value: p.Name, Label: p.Plugin.Authenticator.Label + " (" + p.Name + ")"})
		}
	}
	byMail := either(site.Mail, "By a mailed link.", "Has no effect while the server sends no mail.")
	return v.settings(
		edit("Ways to sign in", "Enable a plugin to add more.", field{
			Name: "authenticators", Label: "Order", Kind: ranking, Options: ways,
			Help: "Your own users cannot sign in unless they are listed. Enabled plugins that are not listed come last.",
		}),
		edit("Second factors", "",
			field{Name: "sign_in.second_factor", Label: "A second factor is", Kind: choice, Options: []option{
				{Value: "off", Label: "Never asked for"}, {Value: "optional", Label: "Asked of those who have one"}, {Value: "required", Label: "Required of everybody"},
			}},
			field{Name: "sign_in.passkeys", Label: "Passkeys", Kind: toggle},
			field{Name: "sign_in.totp", Label: "Authenticator apps", Kind: toggle, Help: "With recovery codes."}),
		edit("Self-service", "What users can do without you.",
			field{Name: "sign_in.self_registration", Label: "Create an account", Kind: toggle, Help: byMail},
			field{Name: "sign_in.password_reset", Label: "Reset a forgotten password", Kind: toggle, Help: byMail},
			field{Name: "sign_in.account_page", Label: "Use the account page", Kind: toggle, Help: v.tenant.Issuer + "/account"},
			field{Name: "sign_in.min_password_length", Label: "Shortest password", Kind: number, Half: true, Help: "From 8 to 64 characters."}),
	), errors.Join(tenantErr, siteErr, pluginsErr)
}

func tokenSettingsPage(v *visit) (*page, error) {
	_, edit, err := v.tenantEditor(v.slug)
	lifetime := func(name, label, help string) field {
		return field{Name: "lifetimes." + name, Label: label, Help: help, Kind: duration, Half: true}
	}
	return v.settings(
		edit("Lifetimes", "An empty one returns to its default.",
			lifetime("access_token", "Access token", "At most a day."), lifetime("id_token", "ID token", "At most a day."),
			lifetime("refresh_token", "Refresh token", "How long one may lie unused."), lifetime("grant", "Grant", "How long refreshing can go on."),
			lifetime("refresh_grace", "Refresh grace", "How long a replaced refresh token still works."), lifetime("code", "Authorization code", "At most ten minutes."),
			lifetime("session", "Sign-in session", "Until the user must sign in again.")),
		edit("Signing", "",
			field{Name: "signing.access_token_alg", Label: "Access token algorithm", Kind: choice, Options: algorithms, Half: true},
			field{Name: "signing.id_token_alg", Label: "ID token algorithm", Kind: choice, Options: algorithms, Half: true},
			field{Name: "signing.rotation_days", Label: "Days between key rotations", Kind: number, Half: true, Help: "Zero is never."}),
	), err
}

func protocolSettingsPage(v *visit) (*page, error) {
	_, edit, err := v.tenantEditor(v.slug)
	on := func(name, label, help string) field { return field{Name: name, Label: label, Help: help, Kind: toggle} }
	return v.settings(
		edit("Policy", "Rules for every client.",
			on("policy.strict", "Strict", "RFC 9700: no implicit or password grant, and PKCE always."),
			on("policy.require_par", "Require pushed authorization requests", ""),
			on("policy.require_dpop_nonce", "Require a nonce in DPoP proofs", "")),
		edit("Features", "What is off is neither advertised nor served.",
			on("features.oidc", "OpenID Connect", "ID tokens, user info and logout."),
			on("features.device", "Device grant", "RFC 8628, for televisions and terminals."),
			on("features.par", "Pushed authorization requests", "RFC 9126."),
			on("features.dpop", "DPoP", "RFC 9449: tokens that are useless without the client's key."),
			on("features.private_key_jwt", "Private key JWT", "RFC 7523: clients authenticate without a shared secret."),
			on("features.resource_indicators", "Resource indicators", "RFC 8707: tokens for one API."),
			on("features.request_objects", "Request objects", "RFC 9101: clients sign their authorization requests."),
			on("features.jarm", "Signed authorization responses", "JARM, for clients that ask for it."),
			on("features.client_id_documents", "Client ID metadata documents", "Any application can name itself by a URL, within the limits under Registration.")),
	), err
}

func registrationPage(v *visit) (*page, error) {
	_, edit, tenantErr := v.tenantEditor(v.slug)
	grants, grantsErr := v.grantTypesField("registration.grant_types")
	scope, scopeErr := v.scopeField("registration.scope", "All that such a client may have.", true)
	tokens, tokensErr := v.initialAccessTokens()
	return v.settings(
		edit("Dynamic registration", "Clients can register themselves at "+v.tenant.Issuer+"/register.",
			field{Name: "registration.mode", Label: "Who may register", Kind: choice, Options: []option{
				{Value: "closed", Label: "Nobody"}, {Value: "token", Label: "Those with an initial access token"}, {Value: "open", Label: "Anybody"},
			}},
			grants, scope,
			field{Name: "registration.id_token_algs", Label: "More ID token algorithms", Kind: checks, Options: algorithms, Help: "Beside the two under Tokens. Each one that is used adds a signing key."},
			field{Name: "registration.max_clients", Label: "Most such clients", Kind: number, Half: true},
			field{Name: "registration.unused_lifetime", Label: "Delete an unused one after", Kind: duration, Half: true}),
		tokens,
	), errors.Join(tenantErr, grantsErr, scopeErr, tokensErr)
}
