package adminui

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

var (
	redirectsField = field{Name: "redirect_uris", Label: "Redirect URIs", Kind: lines, Help: "Where people return after signing in. One a line, matched exactly."}
	algorithms     = options("ES256", "RS256", "PS256", "EdDSA")
)

// grantTypesField offers the built-in grants and those of the enabled plugins.
func (v *visit) grantTypesField(name string) (field, error) {
	f := field{Name: name, Label: "Grant types", Kind: checks, Options: []option{
		{grantCode, "Authorization code", "People sign in through the browser."},
		{"refresh_token", "Refresh token", "Stay signed in."},
		{grantCredentials, "Client credentials", "The client acts for itself."},
		{"urn:ietf:params:oauth:grant-type:device_code", "Device code", "For televisions and terminals."},
		{"implicit", "Implicit", "For old applications only."},
		{"password", "Password", "For old applications only."},
	}}
	plugins, err := read[adminclient.TenantPluginList](v.api.ListTenantPlugins(v.ctx, v.slug))
	for _, p := range plugins.Items {
		for _, grantType := range p.Plugin.GrantTypes {
			if p.Enabled {
				f.Options = append(f.Options, option{grantType, p.Name, grantType})
			}
		}
	}
	return f, err
}

func clientSettingsPage(v *visit) (*page, error) {
	c, p, err := v.clientFrame()
	if err != nil {
		return nil, err
	}
	client, clientErr := v.editing(v.api.GetClient(v.ctx, v.slug, v.id))
	scope, scopeErr := v.scopeField("scope", "All that the client may ask for.", true)
	grants, grantsErr := v.grantTypesField("grant_types")
	groups, groupsErr := v.picker("groups", field{Name: "allowed_groups", Label: "Allowed groups", Kind: checks, Help: "Everybody else is told that they have no access. With none chosen, it is open to every user."})
	save := func(name string, fields ...field) *form {
		return v.form(form{Name: name, Fields: fields, Edits: client, Button: "Save", Need: admin, Done: "Saved.", Submit: func(body document) error {
			saved, err := read[adminclient.Client](v.api.UpdateClientWithBody(v.ctx, v.slug, v.id, &adminclient.UpdateClientParams{IfMatch: v.unchanged()}, jsonType, body.reader()))
			v.reveal("Client secret", valueOf(saved.ClientSecret))
			return err
		}})
	}
	redirects := redirectsField
	if client.text("subject_type") == "pairwise" && client.text("sector_identifier_uri") == "" {
		redirects.Help += " Another host gives every user another sub at this client, unless you first set a sector identifier URI on the present one."
	}
	general := []field{{Name: "client_name", Label: "Name"}, redirects, grants, scope}
	if c.Origin != "admin" {
		general = append(general, field{Name: "scope_fixed", Label: "Keep it to these scopes", Kind: toggle, Help: "It registered itself, and could otherwise have more. Changing its scopes turns this on."})
	}
	general = append(general,
		field{Name: "skip_consent", Label: "Skip the consent page", Kind: toggle, Help: "For your own applications."},
		field{Name: "disabled", Label: "Disabled", Kind: toggle, Help: "Refuses the client, and ends its grants."})
	authentication := []field{
		{Name: "token_endpoint_auth_method", Label: "Method", Kind: choice, Help: "Making a client public ends its grants.", Options: []option{
			{Value: "client_secret_basic", Label: "Secret, by HTTP Basic"}, {Value: "client_secret_post", Label: "Secret, in the body"},
			{Value: "private_key_jwt", Label: "Private key JWT"}, {Value: "none", Label: "None: a public client"},
			{Value: "tls_client_auth", Label: "Certificate from an authority"}, {Value: "self_signed_tls_client_auth", Label: "Self-signed certificate"},
		}},
		{Name: "jwks_uri", Label: "JWKS URI", Help: "Where the client's public keys are, for private key JWT or, in x5c, a self-signed certificate."},
		{Name: "jwks", Label: "JWKS", Kind: jsonText, Help: "Or the public keys themselves.", Placeholder: `{"keys": [...]}`},
	}
	authentication = append(authentication, certificateFields()...)
	if client.text("token_endpoint_auth_method") != "none" {
		authentication = append(authentication, field{
			Name: "reuse_refresh_tokens", Label: "Let it use a refresh token again", Kind: toggle, Help: "Turns rotation off, for platforms that present old ones, such as voice assistants.",
		})
	}
	allowed := len(client.texts("allowed_groups")) > 0
	p.Blocks = []block{
		card("General", "", save("general", general...)),
		section{Title: "Who can use it", Lead: either(allowed, "Only members of the allowed groups.", "Every user, unless you choose groups."), Folded: !allowed, Blocks: []block{save("access", groups)}},
		section{Title: "Description and logo", Lead: "What people see when they sign in and consent.", Folded: true, Blocks: []block{save("look",
			descriptionField, field{Name: "logo_uri", Label: "Logo URL", Placeholder: "https://app.example.com/logo.svg"},
			field{Name: "policy_uri", Label: "Privacy policy URL", Half: true}, field{Name: "tos_uri", Label: "Terms of service URL", Half: true},
		)}},
		section{Title: "Claims", Lead: "What its ID tokens hold, and attributes for claim rules.", Folded: true, Blocks: []block{save("claims",
			field{Name: "user_claims_in_id_token", Label: "Put the user's claims in the ID token", Kind: toggle, Help: "Name, address and the like, as the scope allows. Many applications never ask userinfo."},
			attributesField(client, `{"tier": "partner"}`),
		)}},
		section{Title: "Lifetimes", Lead: "Leave one empty to use the tenant's.", Folded: true, Blocks: []block{save("lifetimes", v.clientLifetimes()...)}},
		section{Title: "Authentication", Lead: "How the client proves who it is.", Folded: true, Blocks: []block{save("authentication", authentication...)}},
		section{Title: "Tokens and protocol", Lead: "Token formats, PAR, DPoP and PKCE.", Folded: true, Blocks: []block{save("protocol",
			field{Name: "access_token_format", Label: "Access token format", Kind: choice, Half: true, Options: []option{{Value: "jwt", Label: "JWT"}, {Value: "opaque", Label: "Opaque"}}},
			field{Name: "id_token_signed_response_alg", Label: "ID token algorithm", Kind: choice, Half: true, Options: append([]option{{Label: "The tenant's"}}, algorithms...)},
			field{Name: "application_type", Label: "Application type", Kind: choice, Help: "A web application cannot use custom URI schemes.", Options: append([]option{{Label: "Not stated"}}, options("web", "native")...)},
			field{Name: "response_types", Label: "Response types", Kind: checks, Help: "With none chosen, they follow from the grant types.",
				Options: options("code", "token", "id_token", "id_token token", "code id_token", "code token", "code id_token token")},
			field{Name: "require_pushed_authorization_requests", Label: "Require pushed authorization requests (PAR)", Kind: toggle},
			field{Name: "dpop_bound_access_tokens", Label: "Require DPoP-bound tokens", Kind: toggle},
			field{Name: "tls_client_certificate_bound_access_tokens", Label: "Require certificate-bound tokens", Kind: toggle, Help: "By mutual TLS, in place of DPoP."},
			v.detailTypesField(),
			field{Name: "pkce_exempt", Label: "Let a public client do without PKCE", Kind: toggle, Help: "For old applications only. A strict tenant ignores it."},
		)}},
		section{Title: "Signed messages", Lead: "Request objects, JARM and signed userinfo.", Folded: true, Blocks: []block{save("messages", signedMessageFields()...)}},
		section{Title: "Subjects and sessions", Lead: "The id by which it knows a user, and how recent a sign-in must be.", Folded: true, Blocks: []block{save("subjects", subjectFields()...)}},
		section{Title: "Logout", Lead: "What happens when somebody signs out.", Folded: true, Blocks: []block{save("logout",
			field{Name: "post_logout_redirect_uris", Label: "Redirect URIs after logout", Kind: lines, Help: "One a line."},
			field{Name: "backchannel_logout_uri", Label: "Back-channel logout URI", Help: "Is sent a logout token when a session ends."},
			field{Name: "frontchannel_logout_uri", Label: "Front-channel logout URI", Help: "Is loaded in a hidden frame when the user signs out."},
			field{Name: "frontchannel_logout_session_required", Label: "Add iss and sid to the front-channel logout URI", Kind: toggle},
		)}},
		v.deletion("client", "Its secrets and grants stop working.", v.at("clients"), func() (*http.Response, error) {
			return v.api.DeleteClient(v.ctx, v.slug, v.id, &adminclient.DeleteClientParams{IfMatch: v.unchanged()})
		}),
	}
	return p, errors.Join(clientErr, scopeErr, grantsErr, groupsErr)
}

func (v *visit) clientLifetimes() []field {
	lifetime := func(name, label string, tenants *int) field {
		f := field{Name: "lifetimes." + name, Label: label, Kind: duration, Half: true}
		f.show(valueOf(tenants))
		unit := units[slices.IndexFunc(units, func(o option) bool { return o.Value == f.At(1) })].Label
		f.Help = "The tenant's is " + f.At(0) + " " + either(f.At(0) == "1", strings.TrimSuffix(unit, "s"), unit) + "."
		return f
	}
	l := v.tenant.Lifetimes
	return []field{
		lifetime("access_token", "Access token", l.AccessToken), lifetime("id_token", "ID token", l.IDToken),
		lifetime("refresh_token", "Unused refresh token", l.RefreshToken), lifetime("grant", "Grant, with all its refreshes", l.Grant),
	}
}
