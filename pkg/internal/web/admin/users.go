package admin

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// userFields are those that a request can set.
type userFields struct {
	tenants.UserDetails
	givenFields
	Password string `json:"password"`
}

// ListUsers lists users.
func (a *API) ListUsers(e echo.Context, _ api.Slug, p api.ListUsersParams) error {
	c := callOf(e)
	shown, err := a.userViewer(c)
	if err != nil {
		return err
	}
	filter := store.UserFilter{Email: value(p.Email), Username: value(p.Username)}
	if filter.Memberships, err = shown.memberships(p.Group, p.Role); err != nil {
		return err
	}
	find := func(q store.Query) (store.Page[store.Person], error) { return c.data.MatchingUsers(c.ctx, q, filter) }
	return list(c, p.Q, p.Cursor, p.Limit, find, shown.view)
}

// replyUser sends a user who has just been read or written.
func (a *API) replyUser(c *call, status int, person *store.Person) error {
	shown, err := a.userViewer(c)
	if err != nil {
		return err
	}
	return reply(c, status, person, person.Version, shown.view)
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
	body, err := c.decode(&input)
	if err != nil {
		return err
	}
	user := &tenants.User{UserDetails: input.UserDetails, Authenticator: tenants.LocalAuthenticator}
	if err := user.Validate(); err != nil {
		return err
	}
	if body.has("password") {
		if user.PasswordHash, err = a.hashPassword(c, input.Password); err != nil {
			return err
		}
	}
	person := &store.Person{User: user}
	event := c.event("user.create", "", map[string]string{"username": user.Username})
	err = c.data.Change(c.ctx, event, func(tx *store.Tenant) error {
		if err := checkRoom("users", c.tenant.Quota.Users, func() (int, error) { return tx.CountUsers(c.ctx) }); err != nil {
			return err
		}
		if err := tx.CreateUser(c.ctx, user); err != nil {
			return taken("username", err)
		}
		event.Target = user.ID
		return c.give(tx, person, input.givenFields)
	})
	if err != nil {
		return err
	}
	return a.replyUser(c, http.StatusCreated, person)
}

// GetUser reads a user.
func (a *API) GetUser(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	person, err := c.data.People().Get(c.ctx, id)
	if err != nil {
		return err
	}
	return a.replyUser(c, http.StatusOK, person)
}

// currentUser reads a user who is about to be changed.
func (c *call) currentUser(tx *store.Tenant, id string) (*store.Person, error) {
	user, err := tx.People().Get(c.ctx, id)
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
	shown, err := a.userViewer(c)
	if err != nil {
		return err
	}
	var user *store.Person
	var before tenants.User
	err = c.change("user.update", id, body.fields(), func(tx *store.Tenant) (err error) {
		if user, err = c.currentUser(tx, id); err != nil {
			return err
		}
		before = *user.User
		given, err := shown.patchUser(tx, user, body, hash)
		if err != nil {
			return err
		}
		if err := tx.UpdateUser(c.ctx, user.User, hash != ""); err != nil {
			return taken("username", err)
		}
		return c.give(tx, user, given)
	})
	if err != nil {
		return err
	}
	a.notifier(c).Changed(c.ctx, &before, user.User)
	return a.replyUser(c, http.StatusOK, user)
}

func (v userViewer) patchUser(tx *store.Tenant, user *store.Person, body object, passwordHash string) (_ givenFields, err error) {
	// With the catalog of before the lock, a group given since would be taken for deleted.
	if v.catalog.Revision != user.Revision {
		if v.catalog, err = directory.LoadCatalog(v.c.ctx, tx); err != nil {
			return givenFields{}, err
		}
	}
	view, err := v.view(user)
	if err != nil {
		return givenFields{}, err
	}
	var fields userFields
	current := userFields{UserDetails: user.UserDetails, givenFields: givenFields{*view.Groups, *view.Roles, user.Attributes}}
	if err := body.patch(view, current, &fields); err != nil {
		return givenFields{}, err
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
			return givenFields{}, invalid("password", "cannot be set: this user signs in through %s", user.Authenticator)
		}
		user.PasswordHash = passwordHash
	}
	return fields.givenFields, user.Validate()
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
