package admin

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// clientFields are those that a request can set.
type clientFields struct {
	tenants.ClientMetadata
	tenants.ClientPolicy
	tenants.ClientOptions
	ScopeFixed bool `json:"scope_fixed,omitempty"`
}

func viewClient(client *tenants.Client) (api.Client, error) {
	view, err := convert[api.Client](client)
	view.RedirectUris = append([]string{}, client.RedirectURIs...)
	view.UserClaimsInIDToken, view.ReuseRefreshTokens = &client.UserClaimsInIDToken, &client.ReuseRefreshTokens
	if client.SelfRegistered() {
		view.ScopeFixed = &client.ScopeFixed
	}
	view.ResponseTypes = client.AllowedResponseTypes()
	return view, err
}

// replyClient sends a client, with its secret if that was just generated.
func (a *API) replyClient(c *call, status int, client *tenants.Client, generated string, ofChange ...api.Warning) error {
	return reply(c, status, client, client.Version, func(client *tenants.Client) (api.Client, error) {
		view, err := viewClient(client)
		r := a.review(c)
		r.found = ofChange
		view.Warnings = r.ofClient(client)
		if generated != "" {
			view.ClientSecret = &generated
		}
		return view, err
	})
}

// ListClients lists clients.
func (*API) ListClients(e echo.Context, _ api.Slug, p api.ListClientsParams) error {
	c := callOf(e)
	find := func(q store.Query) (store.Page[tenants.Client], error) { return c.data.Clients(c.ctx, q) }
	return list(c, p.Q, p.Cursor, p.Limit, counted(find), viewClient)
}

// CreateClient registers a client.
func (a *API) CreateClient(e echo.Context, _ api.Slug) error {
	c := callOf(e)
	var input struct {
		ID     string `json:"client_id"`
		Secret string `json:"client_secret"`
		clientFields
	}
	body, err := c.decode(&input)
	if err != nil {
		return err
	}
	client := &tenants.Client{ID: cmp.Or(input.ID, secret.ID()), Origin: tenants.OriginAdmin, ClientPolicy: input.ClientPolicy, ClientOptions: input.ClientOptions}
	client.SetMetadata(input.ClientMetadata)
	if err := client.Validate(); err != nil {
		return err
	}
	var generated string
	if client.UsesSecret() || input.Secret != "" {
		var record tenants.ClientSecret
		if record, generated, err = a.newSecret(c, client, input.Secret); err != nil {
			return err
		}
		client.Secrets = []tenants.ClientSecret{record}
	}
	err = c.change("client.create", client.ID, nil, func(tx *store.Tenant) (err error) {
		if room, err := clients.MakeRoom(c.ctx, tx, c.tenant); err != nil {
			return err
		} else if !room {
			return problem(http.StatusForbidden, "", "this tenant may have at most %d clients, with those that registered themselves; delete one first", c.tenant.Quota.Clients)
		}
		if body.has("scope") {
			err = c.checkScopesDefined(tx, client.Scope, "")
		} else if client.Scope, err = c.defaultScopes(tx); err == nil && client.Validate() != nil {
			err = invalid("scope", "is required, since the tenant's default scopes are too many for one client")
		}
		if err != nil {
			return err
		}
		if _, err := c.idsOf(tx, store.KindGroup, "allowed_groups", client.AllowedGroups); err != nil {
			return err
		}
		if err := tx.CreateClient(c.ctx, client); err != nil {
			return taken("client_id", err)
		}
		return c.checkInheritsNoRule(tx, client.ID)
	})
	if err != nil {
		return err
	}
	a.prepareClientKeys(c, client)
	return a.replyClient(c, http.StatusCreated, client, generated)
}

func (c *call) defaultScopes(tx *store.Tenant) (string, error) {
	scopes, err := tx.AllScopes(c.ctx)
	var names []string
	for _, s := range scopes {
		if s.Default {
			names = append(names, s.Name)
		}
	}
	return strings.Join(names, " "), err
}

func (a *API) prepareClientKeys(c *call, client *tenants.Client) {
	a.afterwards(c, "make the client's signing keys", a.Provider.Clients.PrepareKeys(c.ctx, c.tenant, client))
}

// GetClient reads a client.
func (a *API) GetClient(e echo.Context, _ api.Slug, id api.ClientID) error {
	c := callOf(e)
	client, err := c.data.Client(c.ctx, id)
	if err != nil {
		return err
	}
	return a.replyClient(c, http.StatusOK, client, "")
}

// editClient reads a client, lets edit change it, and stores it.
func (c *call) editClient(action, id string, detail map[string]string, edit func(*store.Tenant, *tenants.Client) error) (client *tenants.Client, err error) {
	err = c.change(action, id, detail, func(tx *store.Tenant) (err error) {
		if client, err = tx.Client(c.ctx, id); err != nil {
			return err
		}
		if err := c.checkVersion(client.Version); err != nil {
			return err
		}
		if err := edit(tx, client); err != nil {
			return err
		}
		return tx.UpdateClient(c.ctx, client)
	})
	return client, err
}

// UpdateClient changes a client.
func (a *API) UpdateClient(e echo.Context, _ api.Slug, id api.ClientID, _ api.UpdateClientParams) error {
	c := callOf(e)
	body, err := c.readObject()
	if err != nil {
		return err
	}
	var generated string
	var before tenants.Client
	client, err := c.editClient("client.update", id, body.fields(), func(tx *store.Tenant, client *tenants.Client) error {
		before = *client
		if err := c.patchClient(tx, client, body); err != nil {
			return err
		}
		generated = a.Provider.Clients.FitSecret(client, before.UsesSecret())
		return nil
	})
	if err != nil {
		return err
	}
	a.prepareClientKeys(c, client)
	return a.replyClient(c, http.StatusOK, client, generated, movedSector(&before, client)...)
}

// movedSector warns of new subjects that came with new redirect URIs, unasked.
func movedSector(before, client *tenants.Client) []api.Warning {
	if before.SectorHost() == "" || before.Sector() == "" || client.Sector() == "" || client.Sector() == before.Sector() || client.SectorIdentifierURI != "" {
		return nil
	}
	return []api.Warning{{Field: "redirect_uris", Detail: "redirect_uris now decide another sector, so every user has a new sub at this client; " +
		"to have the old ones again, set sector_identifier_uri to https://" + before.SectorHost() + "/"}}
}

func (c *call) patchClient(tx *store.Tenant, client *tenants.Client, body object) error {
	view, err := viewClient(client)
	if err != nil {
		return err
	}
	var fields clientFields
	if err := body.patch(view, clientFields{client.ClientMetadata, client.ClientPolicy, client.ClientOptions, client.ScopeFixed}, &fields); err != nil {
		return err
	}
	before := client.ClientMetadata
	client.ClientPolicy, client.ClientOptions = fields.ClientPolicy, fields.ClientOptions
	client.SetMetadata(fields.ClientMetadata)
	checked := *client
	if client.Scope == before.Scope {
		checked.Scope = "" // however long it is, the client can be disabled
	}
	if err := checked.Validate(); err != nil {
		return err
	}
	if client.SelfRegistered() {
		if field := clients.ClosedAlgorithm(c.tenant.InEffect(), client, &before); field != "" {
			return invalid(field, "is not open to self-registered clients; add it to registration.id_token_algs first")
		}
		sorted := func(scope string) []string { return slices.Sorted(strings.FieldsSeq(scope)) }
		client.ScopeFixed = fields.ScopeFixed || !slices.Equal(sorted(client.Scope), sorted(before.Scope))
	}
	if _, err := c.idsOf(tx, store.KindGroup, "allowed_groups", client.AllowedGroups); err != nil {
		return err
	}
	return c.checkScopesDefined(tx, client.Scope, before.Scope)
}

// CreatePlaygroundRun lets one code flow return to the console.
func (a *API) CreatePlaygroundRun(e echo.Context, _ api.Slug, id api.ClientID) error {
	c := callOf(e)
	var input api.PlaygroundRun
	if _, err := c.decode(&input); err != nil {
		return err
	}
	return c.done(c.change("client.try", id, nil, func(tx *store.Tenant) error {
		client, err := tx.Client(c.ctx, id)
		if err != nil {
			return err
		}
		return a.Provider.AllowPlayground(c.ctx, tx, client, input.CodeChallenge)
	}))
}

// DeleteClient deletes a client.
func (*API) DeleteClient(e echo.Context, _ api.Slug, id api.ClientID, _ api.DeleteClientParams) error {
	c := callOf(e)
	return c.done(c.change("client.delete", id, nil, func(tx *store.Tenant) error {
		client, err := tx.Client(c.ctx, id)
		if err != nil {
			return err
		}
		if err := c.checkVersion(client.Version); err != nil {
			return err
		}
		return tx.DeleteClient(c.ctx, id)
	}))
}
