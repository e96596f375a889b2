package admin

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// userFields are those that a request can set.
type userFields struct {
	tenants.UserDetails
	Password string `json:"password"`
}

var viewUser = converter[api.User, tenants.User]

// ListUsers lists users.
func (*API) ListUsers(e echo.Context, _ api.Slug, p api.ListUsersParams) error {
	c := callOf(e)
	filter := store.UserFilter{Email: value(p.Email), Username: value(p.Username)}
	find := func(q store.Query) (store.Page[tenants.User], error) { return c.data.MatchingUsers(c.ctx, q, filter) }
	return list(c, p.Q, p.Cursor, p.Limit, find, viewUser)
}

func (a *API) hashPassword(c *call, password string) (string, error) {
	if err := tenants.CheckPassword(password, tenants.MinPasswordLength); err != nil {
		return "", err
	}
	return a.Hasher.Hash(c.ctx, c.tenant.ID, tenants.NormalizePassword(password))
}

// CreateUser creates a user.
func (a *API) CreateUser(e echo.Context, _ api.Slug) (err error) {
	c := callOf(e)
	var input userFields
	if _, err := c.decode(&input); err != nil {
		return err
	}
	user := &tenants.User{UserDetails: input.UserDetails, Authenticator: tenants.LocalAuthenticator}
	if err := user.Validate(); err != nil {
		return err
	}
	if user.PasswordHash, err = a.hashPassword(c, input.Password); err != nil {
		return err
	}
	event := c.event("user.create", "", map[string]string{"username": user.Username})
	err = c.data.Change(c.ctx, event, func(tx *store.Tenant) error {
		if err := checkRoom("users", c.tenant.Quota.Users, func() (int, error) { return tx.CountUsers(c.ctx) }); err != nil {
			return err
		}
		err := tx.CreateUser(c.ctx, user)
		event.Target = user.ID
		return taken("username", err)
	})
	if err != nil {
		return err
	}
	return reply(c, http.StatusCreated, user, user.Version, viewUser)
}

// GetUser reads a user.
func (*API) GetUser(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	user, err := c.data.User(c.ctx, id)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, user, user.Version, viewUser)
}

// currentUser reads a user who is about to be changed.
func (c *call) currentUser(tx *store.Tenant, id string) (*tenants.User, error) {
	user, err := tx.User(c.ctx, id)
	if err != nil {
		return nil, err
	}
	return user, c.checkVersion(user.Version)
}

// UpdateUser changes a user.
func (a *API) UpdateUser(e echo.Context, _ api.Slug, id api.ID, _ api.UpdateUserParams) error {
	c := callOf(e)
	body, err := c.readObject()
	if err != nil {
		return err
	}
	// Hashing is slow, so it comes before the transaction.
	var hash string
	if password, sent := body["password"]; sent {
		text, _ := password.(string)
		if hash, err = a.hashPassword(c, text); err != nil {
			return err
		}
	}
	var user *tenants.User
	err = c.change("user.update", id, body.fields(), func(tx *store.Tenant) (err error) {
		if user, err = c.currentUser(tx, id); err != nil {
			return err
		}
		if err := patchUser(user, body, hash); err != nil {
			return err
		}
		return taken("username", tx.UpdateUser(c.ctx, user, hash != ""))
	})
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, user, user.Version, viewUser)
}

func patchUser(user *tenants.User, body object, passwordHash string) error {
	var fields userFields
	if err := body.patch(user, user.UserDetails, &fields); err != nil {
		return err
	}
	if fields.Email != user.Email && !body.has("email_verified") {
		fields.EmailVerified = false
	}
	profile, _ := body["profile"].(map[string]any)
	if fields.Profile.PhoneNumber != user.Profile.PhoneNumber && !object(profile).has("phone_number_verified") {
		fields.Profile.PhoneNumberVerified = false
	}
	user.UserDetails = fields.UserDetails
	if passwordHash != "" {
		if user.Authenticator != tenants.LocalAuthenticator {
			return invalid("password", "cannot be set: this user signs in through %s", user.Authenticator)
		}
		user.PasswordHash = passwordHash
	}
	return user.Validate()
}

// DeleteUser deletes a user.
func (*API) DeleteUser(e echo.Context, _ api.Slug, id api.ID, _ api.DeleteUserParams) error {
	c := callOf(e)
	return c.done(c.change("user.delete", id, nil, func(tx *store.Tenant) error {
		if _, err := c.currentUser(tx, id); err != nil {
			return err
		}
		return tx.DeleteUser(c.ctx, id)
	}))
}
