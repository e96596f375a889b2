package adminui

import (
	"cmp"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

const (
	grantCode        = "authorization_code"
	grantCredentials = "client_credentials"
)

// clientType is a starting point for a new client.
type clientType struct {
	name, title, text, icon, exampleRedirect string
	defaults                                 document
}

var (
	interactiveGrants = []string{grantCode, "refresh_token"}
	clientTypes       = []clientType{
		{"web", "Web application", "Runs on your server and keeps a secret. People sign in.", "window", "https://app.example.com/callback",
			document{"grant_types": interactiveGrants, "application_type": "web", "user_claims_in_id_token": true}},
		{"spa", "Single-page application", "Runs in the browser, with PKCE and no secret.", "code", "http://localhost:5173/callback",
			document{"grant_types": interactiveGrants, "application_type": "web", "token_endpoint_auth_method": "none"}},
		{"native", "Native application", "A mobile, desktop or command-line program, with PKCE and no secret.", "phone", "com.example.app:/callback",
			document{"grant_types": interactiveGrants, "application_type": "native", "token_endpoint_auth_method": "none"}},
		{"machine", "Machine to machine", "A service that acts for itself. The quickest way to a token.", "server", "",
			document{"grant_types": []string{grantCredentials}}},
	}
)

func typeOf(c *adminclient.Client) string {
	switch {
	case !slices.Contains(c.GrantTypes, grantCode):
		return either(slices.Contains(c.GrantTypes, grantCredentials), "Machine to machine", "Other")
	case c.TokenEndpointAuthMethod != "none":
		return "Web application"
	}
	return either(valueOf(c.ApplicationType) == "native", "Native application", "Single-page application")
}

func nameOf(c *adminclient.Client) string { return cmp.Or(c.ClientName, c.ClientID) }

func usesSecret(c *adminclient.Client) bool {
	return strings.HasPrefix(c.TokenEndpointAuthMethod, "client_secret")
}

func clientsPage(v *visit) (*page, error) {
	list, err := read[adminclient.ClientList](v.api.ListClients(v.ctx, v.slug, &adminclient.ListClientsParams{Q: v.search(), Cursor: v.cursor()}))
	t := &table{Total: list.Total, Columns: []string{"Client", "Type", "Status", "Created"}, Empty: "No clients yet", Hint: "A client is an application that asks this tenant for tokens."}
	for _, c := range list.Items {
		t.add(cell{Text: nameOf(&c), Note: c.ClientID, Href: v.at("clients", c.ClientID)},
			cell{Text: typeOf(&c), Note: either(c.Origin == "admin", "", "Registered itself")}, state(either(c.Disabled, "disabled", "active")), calendarDay(c.CreatedAt))
	}
	return &page{
		Title: "Clients", Lead: "The applications that get tokens from this tenant.", Action: v.action(admin, "Create client", v.at("new-client")),
		Blocks: []block{v.searchable(t, list.NextCursor, "Name or client ID")},
	}, err
}

func newClientPage(v *visit) (*page, error) {
	back := link{"Clients", v.at("clients")}
	i := slices.IndexFunc(clientTypes, func(t clientType) bool { return t.name == v.query("type") })
	if i < 0 {
		var choices tiles
		for _, t := range clientTypes {
			choices = append(choices, tile{Title: t.title, Text: t.text, Icon: t.icon, Href: v.withQuery("type", t.name)})
		}
		return &page{Title: "Create a client", Lead: "What are you building? Every setting can be changed later.", Back: back, Blocks: []block{choices}}, nil
	}
	t := clientTypes[i]
	interactive := t.exampleRedirect != ""
	scope, err := v.scopeField("scope", "All that the client may ask for.", interactive)
	if err != nil {
		return nil, err
	}
	fields := []field{{Name: "client_name", Label: "Name", Required: true, Help: "People see it when they are asked for consent."}}
	if interactive {
		redirects := redirectsField
		redirects.Required, redirects.Placeholder = true, t.exampleRedirect
		fields = append(fields, redirects)
	}
	if len(scope.Options) > 0 {
		fields = append(fields, scope)
	}
	return &page{Title: "Create a client", Back: back, Blocks: []block{card(t.title, t.text, v.form(form{
		Name: "create", Fields: fields, Button: "Create client", Need: admin, Done: "The client is ready.",
		Submit: func(body document) error {
			maps.Copy(body, t.defaults)
			created, err := read[adminclient.Client](v.api.CreateClientWithBody(v.ctx, v.slug, jsonType, body.reader()))
			v.reveal("Client secret", valueOf(created.ClientSecret))
			v.then = v.at("clients", created.ClientID)
			return err
		},
	}))}}, nil
}

// clientFrame reads the client, and starts one of its pages.
func (v *visit) clientFrame() (*adminclient.Client, *page, error) {
	c, err := read[*adminclient.Client](v.api.GetClient(v.ctx, v.slug, v.id))
	if err != nil {
		return nil, nil, err
	}
	p := &page{
		Title: nameOf(c), Lead: typeOf(c), Back: link{"Clients", v.at("clients")}, Warnings: valueOf(c.Warnings),
		Action: v.action(admin, "Try in the playground", v.playgroundFor(c.ClientID)), Other: link{"Preview claims", v.previewFor("client", c.ClientID)},
		Tabs: []link{{"Quick start", v.at("clients", v.id)}, {"Settings", v.at("clients", v.id, "settings")}, {"Grants", v.at("clients", v.id, "grants")}},
	}
	if usesSecret(c) {
		p.Tabs = slices.Insert(p.Tabs, 2, link{"Secrets", v.at("clients", v.id, "secrets")})
	}
	return c, p, nil
}

func clientPage(v *visit) (*page, error) {
	c, p, err := v.clientFrame()
	if err != nil {
		return nil, err
	}
	p.Blocks = []block{card("Details", "", facts{
		{"Client ID", copyable(c.ClientID)}, {"Issuer", copyable(v.tenant.Issuer)}, {"Grant types", mono(strings.Join(c.GrantTypes, " "))},
		{"Scopes", mono(c.Scope)}, {"Status", state(either(c.Disabled, "disabled", "active"))},
	})}
	examples, err := snippets(v.tenant.Issuer, c, v.arrived.Secret)
	if len(examples) > 0 {
		p.Blocks = append(p.Blocks, card("Get a token", either(usesSecret(c), "Keep the secret in the environment variable CLIENT_SECRET.", ""), examples))
	}
	activity, activityErr := v.clientActivity(c)
	// Whoever has just made the client wants the examples first.
	p.Blocks = slices.Insert(p.Blocks, either(v.arrived.Message == "", 1, len(p.Blocks)), activity)
	return p, errors.Join(err, activityErr)
}

func clientSecretsPage(v *visit) (*page, error) {
	_, p, err := v.clientFrame()
	if err != nil {
		return nil, err
	}
	list, err := read[adminclient.ClientSecretList](v.api.ListClientSecrets(v.ctx, v.slug, v.id))
	t := &table{Columns: []string{"Secret ID", "Created", "Last used", "Expires", ""}, Empty: "No secret", Hint: "The client cannot authenticate until it has one."}
	for _, s := range list.Items {
		t.add(mono(s.ID), moment(s.CreatedAt), lastUse(s.LastUsedAt), momentOr(s.ExpiresAt, "Never"), v.removal("Delete", s.ID, "the secret "+s.ID, admin, "The secret is deleted.",
			func() (*http.Response, error) { return v.api.DeleteClientSecret(v.ctx, v.slug, v.id, s.ID) }))
	}
	overlap := field{Name: "overlap", Label: "The other secrets stop working", Kind: choice, Values: []string{"24h"}, Options: []option{
		{Value: "1s", Label: "At once"}, {Value: "1h", Label: "In an hour"}, {Value: "24h", Label: "In a day"}, {Value: "168h", Label: "In a week"}, {Label: "When I delete them"},
	}}
	p.Blocks = []block{t, v.only(admin, card("Rotate", "Make a new secret, and move the application to it while the old one still works.", v.form(form{
		Name: "rotate", Fields: []field{overlap}, Button: "Create new secret", Need: admin,
		Submit: func(body document) error {
			var rotation adminclient.ClientSecretCreate
			if wait, err := time.ParseDuration(body.text("overlap")); err == nil {
				rotation.ExpireOthersAt = new(v.cfg.Now().Add(wait))
			}
			created, err := read[adminclient.ClientSecret](v.api.CreateClientSecret(v.ctx, v.slug, v.id, rotation))
			v.reveal("Client secret", valueOf(created.ClientSecret))
			return err
		},
	})))}
	return p, err
}

func clientGrantsPage(v *visit) (*page, error) {
	_, p, err := v.clientFrame()
	if err != nil {
		return nil, err
	}
	return p, v.addGrants(p, &adminclient.ListGrantsParams{ClientID: &v.id})
}
