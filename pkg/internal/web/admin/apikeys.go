package admin

import (
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/accounts"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// keyKind is one of the three kinds of credential that share a form.
type keyKind struct {
	noun, prefix string
	// role is empty if the request chooses it.
	role tenants.Role
}

var (
	tenantKey    = keyKind{"api_key", secret.PrefixAPIKey, ""}
	operatorKey  = keyKind{"api_key", secret.PrefixAPIKey, tenants.RoleOperator}
	initialToken = keyKind{"registration_token", secret.PrefixInitialToken, store.RoleRegistration}
)

// maxKeys bounds each kind, in each tenant and for the operator.
const maxKeys = 1000

func viewAPIKey(key *store.APIKey) (api.APIKey, error) {
	view, err := convert[api.APIKey](key)
	if key.Maker.Key != "" {
		view.EndsWithKey = &key.Maker.Key
	}
	return view, err
}

// makeRoom lets expired keys stay listed until their places are needed.
func (k keyKind) makeRoom(c *call, tx *store.Tenant) error {
	if n, err := tx.CountAPIKeys(c.ctx, k == initialToken); err != nil || n < maxKeys {
		return err
	}
	if err := tx.DeleteExpiredAPIKeys(c.ctx); err != nil {
		return err
	}
	if n, err := tx.CountAPIKeys(c.ctx, k == initialToken); err != nil || n < maxKeys {
		return err
	}
	return problem(http.StatusForbidden, "", "there may be at most %d of these; revoke one that is not in use", maxKeys)
}

func (a *API) listKeys(c *call, k keyKind, search, cursor *string, limit *int) error {
	var uses map[string]time.Time
	find := func(q store.Query) (store.Page[store.APIKey], error) {
		page, err := c.data.APIKeys(c.ctx, q, k == initialToken)
		if err != nil || len(page.Items) == 0 {
			return page, err
		}
		ids := make([]string, len(page.Items))
		for i, key := range page.Items {
			ids[i] = key.ID
		}
		uses, err = a.Activity.LastUses(c.ctx, c.data.ID(), ids...)
		return page, err
	}
	return list(c, search, cursor, limit, counted(find), func(key *store.APIKey) (api.APIKey, error) {
		view, err := viewAPIKey(key)
		view.LastUsedAt = optionalTime(uses[key.ID])
		return view, err
	})
}

// checkReach keeps a caller from making or removing a key above its own role.
func (k keyKind) checkReach(c *call, role tenants.Role) error {
	if k == tenantKey && !c.role().Covers(role) {
		return problem(http.StatusForbidden, "role", "is above the caller's own")
	}
	return nil
}

func (k keyKind) chooseRole(c *call, asked tenants.Role) (tenants.Role, error) {
	if k.role != "" {
		if asked != "" && asked != k.role {
			return "", invalid("role", "is always %s here; leave it out", k.role)
		}
		return k.role, nil
	}
	if err := tenants.CheckTenantRole(asked); err != nil {
		return "", err
	}
	return asked, k.checkReach(c, asked)
}

func (a *API) createKey(c *call, k keyKind) (err error) {
	var input api.APIKeyCreate
	if _, err := c.decode(&input); err != nil {
		return err
	}
	if err := tenants.CheckText("name", input.Name, 1, 200); err != nil {
		return err
	}
	if err := a.checkFuture(input.ExpiresAt); err != nil {
		return err
	}
	key := &store.APIKey{Name: input.Name, ExpiresAt: value(input.ExpiresAt).UTC()}
	// Otherwise a key could outlive itself.
	if last := c.caller.keyExpiry; key.ExpiresAt.IsZero() {
		key.ExpiresAt = last
	} else if !last.IsZero() && key.ExpiresAt.After(last) {
		return invalid("expires_at", "is after the caller's own key expires; leave it out to expire with it")
	}
	if key.Role, err = k.chooseRole(c, tenants.Role(value(input.Role))); err != nil {
		return err
	}
	token := secret.Token(k.prefix)
	event := c.event(k.noun+".create", "", map[string]string{"name": key.Name, "role": string(key.Role)})
	err = c.data.Change(c.ctx, event, func(tx *store.Tenant) (err error) {
		if key.Maker, err = c.who().Maker(c.ctx, tx); err != nil {
			return err
		}
		if key.MadeBy, err = tx.ActorName(c.ctx, c.caller.actor); err != nil {
			return err
		}
		if err := k.makeRoom(c, tx); err != nil {
			return err
		}
		err = tx.CreateAPIKey(c.ctx, key, token)
		event.Target = key.ID
		return err
	})
	if err != nil {
		return err
	}
	view, err := viewAPIKey(key)
	if err != nil {
		return err
	}
	view.Token = &token
	return c.JSON(http.StatusCreated, view)
}

func (k keyKind) delete(c *call, id string) error {
	event := c.event(k.noun+".delete", id, nil)
	return c.done(c.data.Change(c.ctx, event, func(tx *store.Tenant) error {
		key, err := tx.APIKey(c.ctx, id, k == initialToken)
		if err != nil {
			return err
		}
		if err := k.checkReach(c, key.Role); err != nil {
			return err
		}
		event.Detail, err = accounts.RevokeKey(c.ctx, c.who(), tx, key)
		return err
	}))
}

// ListAPIKeys lists a tenant's API keys.
func (a *API) ListAPIKeys(e echo.Context, _ api.Slug, p api.ListAPIKeysParams) error {
	return a.listKeys(callOf(e), tenantKey, p.Q, p.Cursor, p.Limit)
}

// CreateAPIKey creates an API key for a tenant.
func (a *API) CreateAPIKey(e echo.Context, _ api.Slug) error {
	return a.createKey(callOf(e), tenantKey)
}

// DeleteAPIKey revokes a tenant's API key.
func (*API) DeleteAPIKey(e echo.Context, _ api.Slug, id api.ID) error {
	return tenantKey.delete(callOf(e), id)
}

// ListOperatorKeys lists the operator's API keys.
func (a *API) ListOperatorKeys(e echo.Context, p api.ListOperatorKeysParams) error {
	return a.listKeys(callOf(e), operatorKey, p.Q, p.Cursor, p.Limit)
}

// CreateOperatorKey creates an API key with operator rights.
func (a *API) CreateOperatorKey(e echo.Context) error { return a.createKey(callOf(e), operatorKey) }

// DeleteOperatorKey revokes one of the operator's API keys.
func (*API) DeleteOperatorKey(e echo.Context, id api.ID) error {
	return operatorKey.delete(callOf(e), id)
}

// ListRegistrationTokens lists initial access tokens.
func (a *API) ListRegistrationTokens(e echo.Context, _ api.Slug, p api.ListRegistrationTokensParams) error {
	return a.listKeys(callOf(e), initialToken, p.Q, p.Cursor, p.Limit)
}

// CreateRegistrationToken creates an initial access token.
func (a *API) CreateRegistrationToken(e echo.Context, _ api.Slug) error {
	return a.createKey(callOf(e), initialToken)
}

// DeleteRegistrationToken revokes an initial access token.
func (*API) DeleteRegistrationToken(e echo.Context, _ api.Slug, id api.ID) error {
	return initialToken.delete(callOf(e), id)
}
