package sdk

import (
	"context"
	"log/slog"
	"time"
)

// Host is what the server does for a plugin during one call. Everything is
// bound to the call's tenant and to this plugin.
//
// The key-value store is shared by all nodes. A key has up to 200 bytes, a
// value up to 16 KiB, and a time to live is at most 30 days.
type Host struct {
	link link
}

// User is one of the tenant's users.
type User struct {
	ID            string
	Username      string
	Name          string
	Email         string
	EmailVerified bool
	Disabled      bool
	// Groups and Roles have the tenant's names. Roles includes those of the groups.
	Groups, Roles Names `json:",omitzero"`
}

// Put stores a value for ttl, in place of any other.
func (h *Host) Put(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	_, err := h.link.put(ctx, key, value, seconds(ttl+time.Second-1), false)
	return err
}

// Add stores a value only if the key is free, and reports whether it was.
func (h *Host) Add(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error) {
	return h.link.put(ctx, key, value, seconds(ttl+time.Second-1), true)
}

// Get returns a value that has not expired.
func (h *Host) Get(ctx context.Context, key string) (value []byte, found bool, err error) {
	return h.link.get(ctx, key, false)
}

// Take removes a value and returns it. Of concurrent calls on any nodes, one finds it.
func (h *Host) Take(ctx context.Context, key string) (value []byte, found bool, err error) {
	return h.link.get(ctx, key, true)
}

// UserByID returns the user, or nil if there is none.
func (h *Host) UserByID(ctx context.Context, id string) (*User, error) {
	return h.link.userByID(ctx, id)
}

// UserByUsername returns the user, or nil if there is none.
func (h *Host) UserByUsername(ctx context.Context, username string) (*User, error) {
	return h.link.userByUsername(ctx, username)
}

// Introspect returns the claims of an active access token of the tenant, and
// nil for anything else. Whole numbers, such as exp, are int64.
func (h *Host) Introspect(ctx context.Context, token string) (map[string]any, error) {
	return h.link.introspect(ctx, token)
}

// Log writes to the server's log, or for an uploaded plugin to its own, with args
// as in log/slog. The server masks the tenant's secret settings.
func (h *Host) Log(ctx context.Context, level slog.Level, message string, args ...any) {
	attributes := map[string]string{}
	for _, attr := range slog.Group("", args...).Value.Group() {
		attributes[validText(attr.Key)] = validText(attr.Value.Resolve().String())
	}
	h.link.log(ctx, level, validText(message), attributes)
}
