package adminui

import (
	"cmp"
	"errors"
	"net/http"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

var (
	standardScopes = []option{
		{"openid", "openid", "Sign in with OpenID Connect"}, {"profile", "profile", "Name and profile details"}, {"email", "email", "E-mail address"},
		{"address", "address", "Postal address"}, {"phone", "phone", "Phone number"}, {"offline_access", "offline_access", "Access while the user is away"},
		{groupsScope, groupsScope, "Groups and roles"},
	}
	scopeFields = []field{
		{Name: "description", Label: "Description", Placeholder: "Read your orders", Help: "People see it on the consent page."},
		{Name: "default", Label: "Default", Kind: toggle, Help: "Granted to a request that names no scope, if the client may have it."},
		{Name: "restricted", Label: "Restricted", Kind: toggle, Help: "A user can grant it only with a role that has it. A client that acts for itself needs no role."},
	}
	resourceNameField = field{Name: "name", Label: "Name", Placeholder: "Orders API"}
)

const groupsScope = "groups"

const resourceScopeHelp = "A client needs one of these to get a token for the API. With none chosen, every client can."

// scopes reads all of the tenant's. Their number is bounded, but they may not fit one page.
func (v *visit) scopes() (all []adminclient.Scope, _ error) {
	for params := (&adminclient.ListScopesParams{Limit: new(1000)}); ; {
		list, err := read[adminclient.ScopeList](v.api.ListScopes(v.ctx, v.slug, params))
		if all, params.Cursor = append(all, list.Items...), list.NextCursor; err != nil || list.NextCursor == nil {
			return all, err
		}
	}
}

// scopeField offers the tenant's scopes, with the default ones chosen.
func (v *visit) scopeField(name, help string, withStandard bool) (field, error) {
	f := field{Name: name, Label: "Scopes", Kind: words, Help: help}
	scopes, err := v.scopes()
	if err != nil {
		return f, err
	}
	for _, s := range scopes {
		if f.Options = append(f.Options, option{s.Name, s.Name, s.Description}); s.Default {
			f.Values = append(f.Values, s.Name)
		}
	}
	if withStandard && valueOf(v.tenant.Features.Oidc) {
		f.Values = append(f.Values, "openid", "profile", "email")
		for _, standard := range standardScopes {
			if !slices.ContainsFunc(f.Options, func(o option) bool { return o.Value == standard.Value }) {
				f.Options = append(f.Options, standard)
			}
		}
	}
	return f, nil
}

func scopesPage(v *visit) (*page, error) {
	list, err := read[adminclient.ScopeList](v.api.ListScopes(v.ctx, v.slug, &adminclient.ListScopesParams{Q: v.search(), Cursor: v.cursor()}))
	t := &table{Total: list.Total, Columns: []string{"Scope", "Description", "Granted"}, Empty: "No scopes of your own yet", Hint: "openid, profile, email and the other standard scopes are built in."}
	for _, s := range list.Items {
		granted := either(s.Default, badge("By default", "good"), badge("On request", "plain"))
		granted.Note = either(valueOf(s.Restricted), "Only through a role", "")
		t.add(cell{Text: s.Name, Mono: true, Href: v.at("scopes", s.Name)}, text(s.Description), granted)
	}
	name := field{Name: "name", Label: "Name", Required: true, Placeholder: "orders:read", Help: "As clients ask for it. No spaces; it cannot be changed."}
	return &page{Title: "Scopes", Lead: "The permissions that clients ask for and your APIs check.", Blocks: []block{
		v.searchable(t, list.NextCursor, "Name or description"),
		v.only(admin, card("Add a scope", "", v.form(form{
			Name: "create", Fields: append([]field{name}, scopeFields...), Button: "Add scope", Need: admin, Done: "The scope is added.",
			Submit: func(body document) error {
				if body.text("name") == groupsScope {
					v.then = v.at("scopes", groupsScope) // which has one more setting
				}
				return check(v.api.CreateScopeWithBody(v.ctx, v.slug, jsonType, body.reader()))
			},
		}))),
	}}, err
}

func scopePage(v *visit) (*page, error) {
	scope, err := v.editing(v.api.GetScope(v.ctx, v.slug, v.id))
	fields, replaced := scopeFields, block(nil)
	if v.id == groupsScope {
		fields = append(slices.Clone(fields), field{Name: "group_claims", Label: "Give the claims groups and roles", Kind: toggle, Help: "As the standard scope of this name does."})
		if scope["group_claims"] != true {
			replaced = notice{"This scope takes the place of the standard one, so tokens do not list users' groups and roles. You can turn that on below.", "warn"}
		}
	}
	return &page{Title: v.id, Back: link{"Scopes", v.at("scopes")}, Blocks: []block{
		replaced,
		card("Settings", "", v.form(form{
			Name: "save", Fields: fields, Edits: scope, Button: "Save", Need: admin, Done: "Saved.",
			Submit: func(body document) error {
				return check(v.api.UpdateScopeWithBody(v.ctx, v.slug, v.id, &adminclient.UpdateScopeParams{IfMatch: v.unchanged()}, jsonType, body.reader()))
			},
		})),
		v.deletion("scope", "It is taken off every client.", v.at("scopes"), func() (*http.Response, error) {
			return v.api.DeleteScope(v.ctx, v.slug, v.id, &adminclient.DeleteScopeParams{IfMatch: v.unchanged()})
		}),
	}}, err
}

func resourcesPage(v *visit) (*page, error) {
	list, listErr := read[adminclient.ResourceList](v.api.ListResources(v.ctx, v.slug, &adminclient.ListResourcesParams{Q: v.search(), Cursor: v.cursor()}))
	t := &table{Total: list.Total, Columns: []string{"API", "Identifier", "Scopes"}, Empty: "No APIs yet", Hint: "Add one, and clients can ask for tokens that only it accepts."}
	for _, r := range list.Items {
		t.add(cell{Text: cmp.Or(r.Name, r.URI), Href: v.at("apis", r.ID)}, mono(r.URI), mono(r.Scope))
	}
	scope, scopeErr := v.scopeField("scope", resourceScopeHelp, false)
	scope.Values = nil
	uri := field{Name: "uri", Label: "Identifier", Required: true, Placeholder: "https://api.example.com", Help: "Clients send it as resource, and it is the aud of their tokens."}
	return &page{Title: "APIs", Lead: "The resource servers that tokens are issued for.", Blocks: []block{
		v.searchable(t, list.NextCursor, "Name or identifier"),
		v.only(admin, card("Add an API", "", v.form(form{
			Name: "create", Fields: []field{resourceNameField, uri, scope}, Button: "Add API", Need: admin, Done: "The API is added.",
			Submit: func(body document) error {
				return check(v.api.CreateResourceWithBody(v.ctx, v.slug, jsonType, body.reader()))
			},
		}))),
	}}, errors.Join(listErr, scopeErr)
}

func resourcePage(v *visit) (*page, error) {
	resource, readErr := v.editing(v.api.GetResource(v.ctx, v.slug, v.id))
	scope, scopeErr := v.scopeField("scope", resourceScopeHelp, false)
	return &page{Title: cmp.Or(resource.text("name"), "API"), Lead: resource.text("uri"), Back: link{"APIs", v.at("apis")}, Blocks: []block{
		card("Settings", "", v.form(form{
			Name: "save", Fields: []field{resourceNameField, scope}, Edits: resource, Button: "Save", Need: admin, Done: "Saved.",
			Submit: func(body document) error {
				return check(v.api.UpdateResourceWithBody(v.ctx, v.slug, v.id, &adminclient.UpdateResourceParams{IfMatch: v.unchanged()}, jsonType, body.reader()))
			},
		})),
		v.deletion("API", "No more tokens are issued for it.", v.at("apis"), func() (*http.Response, error) {
			return v.api.DeleteResource(v.ctx, v.slug, v.id, &adminclient.DeleteResourceParams{IfMatch: v.unchanged()})
		}),
	}}, errors.Join(readErr, scopeErr)
}
