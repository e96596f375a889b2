package admin

import (
	"net/http"
	"slices"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

var viewSecret = converter[api.ClientSecret, tenants.ClientSecret]

func checkUsesSecret(client *tenants.Client) error {
	if !client.UsesSecret() {
		return invalid("client_secret", "cannot be used with token_endpoint_auth_method %s", client.AuthMethod)
	}
	return nil
}

// newSecret returns the record of a supplied secret or, if there is none, of a
// generated one together with its value.
func (a *API) newSecret(c *call, client *tenants.Client, supplied string) (record tenants.ClientSecret, generated string, err error) {
	if err := checkUsesSecret(client); err != nil {
		return record, "", err
	}
	record, generated = clients.GenerateSecret(a.Now())
	if supplied == "" {
		return record, generated, nil
	}
	if err := tenants.CheckClientSecret(supplied); err != nil {
		return record, "", err
	}
	record.Hash, err = a.Hasher.Hash(c.ctx, c.tenant.ID, supplied)
	return record, "", err
}

// checkFuture refuses something that would be created expired.
func (a *API) checkFuture(expiresAt *time.Time) error {
	if expiresAt != nil && !expiresAt.After(a.Now()) {
		return invalid("expires_at", "must be in the future")
	}
	return nil
}

// ListClientSecrets lists a client's secrets.
func (a *API) ListClientSecrets(e echo.Context, _ api.Slug, id api.ClientID) error {
	c := callOf(e)
	client, err := c.data.Client(c.ctx, id)
	if err != nil {
		return err
	}
	c.Response().Header().Set("ETag", etag(client.Version))
	ids := make([]string, len(client.Secrets))
	for i, s := range client.Secrets {
		ids[i] = s.ID
	}
	uses, err := a.Activity.LastUses(c.ctx, c.tenant.ID, ids...)
	if err != nil {
		return err
	}
	return sendAll(c, client.Secrets, func(s *tenants.ClientSecret) (api.ClientSecret, error) {
		view, err := viewSecret(s)
		view.LastUsedAt = optionalTime(uses[s.ID])
		return view, err
	})
}

// CreateClientSecret adds a secret.
func (a *API) CreateClientSecret(e echo.Context, _ api.Slug, id api.ClientID) error {
	c := callOf(e)
	var input api.ClientSecretCreate
	if _, err := c.decode(&input); err != nil {
		return err
	}
	if err := a.checkFuture(input.ExpiresAt); err != nil {
		return err
	}
	client, err := c.data.Client(c.ctx, id)
	if err != nil {
		return err
	}
	record, generated, err := a.newSecret(c, client, value(input.ClientSecret))
	if err != nil {
		return err
	}
	record.ExpiresAt = value(input.ExpiresAt).UTC()
	_, err = c.editClient("client_secret.create", id, map[string]string{"secret_id": record.ID}, func(_ *store.Tenant, client *tenants.Client) error {
		return addSecret(client, record, input.ExpireOthersAt, a.Now())
	})
	if err != nil {
		return err
	}
	view, err := viewSecret(&record)
	if err != nil {
		return err
	}
	if generated != "" {
		view.ClientSecret = &generated
	}
	return c.JSON(http.StatusCreated, view)
}

func addSecret(client *tenants.Client, record tenants.ClientSecret, expireOthersAt *time.Time, now time.Time) error {
	for i, s := range client.Secrets {
		if expireOthersAt != nil && !s.Expired(*expireOthersAt) {
			client.Secrets[i].ExpiresAt = expireOthersAt.UTC()
			if expireOthersAt.Before(now) {
				client.Secrets[i].ExpiresAt = now
			}
		}
	}
	client.Secrets = append(slices.DeleteFunc(client.Secrets, func(s tenants.ClientSecret) bool { return s.Expired(now) }), record)
	if len(client.Secrets) > tenants.MaxClientSecrets {
		return problem(http.StatusConflict, "", "a client may have %d secrets at once; delete one first", tenants.MaxClientSecrets)
	}
	return checkUsesSecret(client)
}

// editSecret lets edit change the secret at an index of a client's secrets.
func (c *call) editSecret(action, clientID, id string, edit func(client *tenants.Client, i int) error) error {
	_, err := c.editClient(action, clientID, map[string]string{"secret_id": id}, func(_ *store.Tenant, client *tenants.Client) error {
		i := slices.IndexFunc(client.Secrets, func(s tenants.ClientSecret) bool { return s.ID == id })
		if i < 0 {
			return store.ErrNotFound
		}
		return edit(client, i)
	})
	return err
}

// UpdateClientSecret changes when a secret expires.
func (*API) UpdateClientSecret(e echo.Context, _ api.Slug, clientID api.ClientID, id api.ID) error {
	c := callOf(e)
	body, err := c.readObject()
	if err != nil {
		return err
	}
	var view api.ClientSecret
	err = c.editSecret("client_secret.update", clientID, id, func(client *tenants.Client, i int) (err error) {
		var fields api.ClientSecretPatch
		if view, err = viewSecret(&client.Secrets[i]); err != nil {
			return err
		}
		if err := body.patch(view, view, &fields); err != nil {
			return err
		}
		client.Secrets[i].ExpiresAt = value(fields.ExpiresAt).UTC()
		view.ExpiresAt = optionalTime(client.Secrets[i].ExpiresAt)
		return nil
	})
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, view)
}

// DeleteClientSecret deletes a secret.
func (*API) DeleteClientSecret(e echo.Context, _ api.Slug, clientID api.ClientID, id api.ID) error {
	c := callOf(e)
	return c.done(c.editSecret("client_secret.delete", clientID, id, func(client *tenants.Client, i int) error {
		client.Secrets = slices.Delete(client.Secrets, i, i+1)
		return nil
	}))
}
