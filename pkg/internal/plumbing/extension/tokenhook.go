package extension

import (
	"context"
	"encoding/json"
)

// TokenHook is asked before any grant's tokens are signed, for one tenant.
type TokenHook interface {
	Name() string
	Token(ctx context.Context, req TokenRequest) (TokenChange, error)
}

// TokenRequest describes the tokens that are about to be signed.
type TokenRequest struct {
	GrantType string
	Client    Client
	Subject   string
	// UserID is empty unless the subject is one of the tenant's users.
	UserID          string
	Scope, Audience []string
	AMR             []string
	// Claims are what the grant's plugin or authenticator gave.
	Claims map[string]any
	// AuthorizationDetails is the array of RFC 9396, if there is one.
	AuthorizationDetails json.RawMessage
}

// TokenChange is what a hook makes of the tokens.
type TokenChange struct {
	// Scope narrows theirs. Nil keeps it.
	Scope []string
	// Claims are added in the places of ClaimsIn, or else to the access token.
	Claims   map[string]any
	ClaimsIn []string
}
