package oauth

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Services returns what the server does for one plugin on behalf of one tenant.
func (p *Provider) Services(t *extension.Tenant, plugin string) extension.Services {
	return services{p, p.DB.Tenant(t.ID), func(name string) store.Key { return store.NewKey("plugin", plugin, name) }}
}

// OwnServices is Services for a plugin that the tenant has uploaded. Its store goes by
// its id, so a later plugin of its name finds nothing there.
func (p *Provider) OwnServices(t *extension.Tenant, plugin *extension.OwnPlugin) extension.Services {
	return services{p, p.DB.Tenant(t.ID), func(name string) store.Key { return store.OwnPluginKey(plugin.ID, name) }}
}

type services struct {
	provider *Provider
	data     *store.Tenant
	key      func(name string) store.Key
}

func (s services) entry(key string, value []byte, ttl time.Duration) *store.Entry {
	return &store.Entry{Key: s.key(key), Value: value, ExpiresAt: s.provider.Now().Add(ttl)}
}

func (s services) Put(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	return s.data.PutEntry(ctx, s.entry(key, value, ttl))
}

func (s services) Add(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	err := s.data.AddEntry(ctx, s.entry(key, value, ttl))
	if errors.Is(err, store.ErrDuplicate) {
		return false, nil
	}
	return err == nil, err
}

func entryValue(e *store.Entry, err error) ([]byte, bool, error) {
	if err != nil {
		return nil, false, store.Absent(err)
	}
	return e.Value, true, nil
}

func (s services) Get(ctx context.Context, key string) ([]byte, bool, error) {
	return entryValue(s.data.Entry(ctx, s.key(key)))
}

func (s services) Take(ctx context.Context, key string) ([]byte, bool, error) {
	return entryValue(s.data.TakeEntry(ctx, s.key(key)))
}

func (s services) UserByID(ctx context.Context, id string) (*extension.User, error) {
	t, err := s.provider.Directory.ByID(ctx, s.data.ID())
	if err != nil {
		return nil, store.Absent(err)
	}
	u, err := s.provider.Owners.Person(ctx, t, id, store.Login{})
	if err != nil {
		return nil, store.Absent(err)
	}
	return &extension.User{
		ID: u.ID, Username: u.Username, Name: u.Name, Email: u.Email, EmailVerified: u.EmailVerified, Disabled: u.Disabled,
		Groups: u.Groups, Roles: u.Roles,
	}, nil
}

func (s services) UserByUsername(ctx context.Context, username string) (*extension.User, error) {
	user, err := s.data.UserByUsername(ctx, username)
	if err != nil {
		return nil, store.Absent(err)
	}
	return s.UserByID(ctx, user.ID)
}

func (s services) Introspect(ctx context.Context, token string) (map[string]any, error) {
	t, err := s.provider.Directory.ByID(ctx, s.data.ID())
	if err != nil {
		return nil, store.Absent(err)
	}
	found, err := s.provider.findAccessToken(ctx, t, token)
	if found == nil {
		return nil, err
	}
	reply, err := found.introspection(ctx)
	if err != nil {
		return nil, err
	}
	var claims store.Claims
	if err := json.Unmarshal(reply, &claims); err != nil {
		return nil, err
	}
	delete(claims, "active") // which having claims at all tells a plugin
	return found.subject.revealUsers(ctx, claims)
}
