package extension

import (
	"context"
	"errors"
	"time"
)

// ErrStoreFull is in the chain of an error of Put or Add when the tenant's own plugins
// have stored all that they may. That error's text is for the plugin's author.
var ErrStoreFull = errors.New("the store is full")

// Services is what the server does for one plugin on behalf of one tenant.
// Neither can be named in a call, so neither can be changed.
type Services interface {
	// Put stores a value for ttl, in place of any other.
	Put(ctx context.Context, key string, value []byte, ttl time.Duration) error
	// Add stores a value only if the key is free, and reports whether it was.
	Add(ctx context.Context, key string, value []byte, ttl time.Duration) (bool, error)
	Get(ctx context.Context, key string) (value []byte, found bool, err error)
	// Take removes a value. Of concurrent calls on any nodes, one finds it.
	Take(ctx context.Context, key string) (value []byte, found bool, err error)

	// UserByID and UserByUsername return nil if there is no such user.
	UserByID(ctx context.Context, id string) (*User, error)
	UserByUsername(ctx context.Context, username string) (*User, error)

	// Introspect returns the claims of an active access token of the tenant,
	// and nil for anything else.
	Introspect(ctx context.Context, token string) (map[string]any, error)
}

// User is one of the tenant's users, without credentials.
type User struct {
	ID            string
	Username      string
	Name          string
	Email         string
	EmailVerified bool
	Disabled      bool
	Groups, Roles []string
}
