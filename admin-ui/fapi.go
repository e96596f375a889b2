package adminui

import (
	"errors"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// fapiSettingsPage has the profile, with the clients that it shuts out, and what it builds on.
func fapiSettingsPage(v *visit) (*page, error) {
	tenant, edit, tenantErr := v.tenantEditor(v.slug)
	list, listErr := read[adminclient.ShutOutClientList](v.api.ListShutOutClients(v.ctx, v.slug, &adminclient.ListShutOutClientsParams{Cursor: v.cursor()}))
	shutOut := &table{Columns: []string{"Client", "Why"}, Wide: "Why"}
	for _, c := range list.Items {
		why := cell{Text: c.Reasons[0].Detail}
		for _, reason := range c.Reasons[1:] {
			why.Lines = append(why.Lines, reason.Detail)
		}
		shutOut.add(cell{Text: either(c.ClientName == "", c.ClientID, c.ClientName), Note: c.ClientID, Href: v.at("clients", c.ClientID, "settings")}, why)
	}
	v.paged(shutOut, list.NextCursor)
	shutOut.Empty, shutOut.Hint = either(list.NextCursor == nil && v.cursor() == nil, "None", "None on this page"), ""
	return v.settings(
		edit("Security profile", "FAPI 2.0 needs of every client a key or certificate, pushed requests, PKCE and bound tokens. Grants and tokens that were obtained otherwise stop working while it is on.",
			field{Name: "policy.profile", Label: "Profile", Kind: choice, Half: true, Options: []option{{Label: "None"}, {Value: "fapi2", Label: "FAPI 2.0"}}}),
		card(either(tenant.text("policy.profile") == "", "Clients that FAPI 2.0 would shut out", "Clients that FAPI 2.0 shuts out"),
			"By their settings. The others must still push their requests, use PKCE, and send a DPoP proof or a certificate. All lose the implicit, password and device grants.", shutOut),
		edit("Mutual TLS", "RFC 8705: clients authenticate with a certificate, and tokens are bound to it.",
			field{Name: "features.mutual_tls", Label: "Mutual TLS", Kind: toggle, Help: "At addresses of its own, so browsers are never asked for a certificate."},
			field{Name: "mutual_tls.certificate_authorities", Label: "Certificate authorities", Kind: prose, Rows: 6, Placeholder: "-----BEGIN CERTIFICATE-----",
				Help: "In PEM. Whoever can get a certificate from one of them with a client's name can act as that client."}),
		v.detailTypes(tenant),
	), errors.Join(tenantErr, listErr)
}

// detailTypes lists the tenant's types of authorization details, and adds or replaces one.
func (v *visit) detailTypes(tenant document) block {
	const name = "authorization_details_types"
	types, _ := tenant.get(name).([]any)
	replace := func(typeName string, with ...any) (*http.Response, error) {
		others := slices.DeleteFunc(slices.Clone(types), func(t any) bool { return asDocument(t).text("type") == typeName })
		body := document{name: append(others, with...)}
		return v.api.UpdateTenantWithBody(v.ctx, v.slug, &adminclient.UpdateTenantParams{IfMatch: v.unchanged()}, jsonType, body.reader())
	}
	t := &table{Columns: []string{"Type", "Required fields", "Other fields", ""}, Empty: "No types", Hint: "Until there is one, authorization_details is ignored."}
	for _, item := range types {
		d := asDocument(item)
		typeName, fields := d.text("type"), d.texts("fields")
		t.add(cell{Text: typeName, Mono: true, Note: d.text("description")}, mono(strings.Join(d.texts("required"), " ")),
			either(len(fields) == 0, text("Any"), mono(strings.Join(fields, " "))),
			v.removal("Delete", typeName, "the type "+typeName, admin, "The type is deleted.", func() (*http.Response, error) { return replace(typeName) }))
	}
	return card("Rich authorization requests", "RFC 9396: a client asks for one payment, say, in place of a scope. Allow a type in each client's settings.", t,
		v.only(admin, v.form(form{
			Name: name, Button: "Save type", Need: admin, Done: "Saved.",
			Fields: []field{
				{Name: name + ".type", Label: "Type", Required: true, Half: true, Placeholder: "payment_initiation", Help: "It replaces a type of the same name."},
				{Name: name + ".description", Label: "Description", Half: true, Placeholder: "Make this payment", Help: "Heads the details on the consent page."},
				{Name: name + ".required", Label: "Required fields", Kind: lines, Half: true, Help: "One a line."},
				{Name: name + ".fields", Label: "Other fields", Kind: lines, Half: true, Help: "One a line. With none, any is accepted."},
			},
			Submit: func(body document) error {
				added := asDocument(body.get(name))
				maps.DeleteFunc(added, func(_ string, value any) bool { return value == nil })
				err := check(replace(added.text("type"), added))
				if problem, ok := errors.AsType[*adminclient.Problem](err); ok && problem.Field != nil {
					// The form knows nothing of the type's place in the list.
					renamed := listPlace.ReplaceAllString(*problem.Field, name)
					problem.Detail, problem.Field = strings.Replace(problem.Detail, *problem.Field, renamed, 1), &renamed
				}
				return err
			},
		})))
}

var listPlace = regexp.MustCompile(`^\w+\[\d+\]`)

func asDocument(value any) document {
	object, _ := value.(map[string]any)
	return object
}

// certificateFields name the certificate of a client that uses tls_client_auth.
func certificateFields() []field {
	return []field{
		{Name: "tls_client_auth_subject_dn", Label: "Certificate's subject", Placeholder: "CN=app,O=Example,C=GB", Help: "For a certificate from an authority. Give this, or one of the four alternative names."},
		{Name: "tls_client_auth_san_dns", Label: "Or its DNS name", Half: true}, {Name: "tls_client_auth_san_uri", Label: "Or its URI", Half: true},
		{Name: "tls_client_auth_san_ip", Label: "Or its IP address", Half: true}, {Name: "tls_client_auth_san_email", Label: "Or its email address", Half: true},
	}
}

func (v *visit) detailTypesField() field {
	f := field{
		Name: "authorization_details_types", Label: "Types of authorization details", Kind: checks, Help: "What it may put in rich authorization requests.",
		None: link{"Register a type", v.at("settings", "fapi")},
	}
	for _, t := range valueOf(v.tenant.AuthorizationDetailsTypes) {
		f.Options = append(f.Options, option{Value: t.Type, Label: t.Type, Help: valueOf(t.Description)})
	}
	return f
}

// needsOwnKey reports whether a client gets no token without a private key.
func needsOwnKey(c *adminclient.Client) bool {
	return (!usesSecret(c) && c.TokenEndpointAuthMethod != "none") || valueOf(c.DpopBoundAccessTokens) || valueOf(c.TLSClientCertificateBoundAccessTokens)
}
