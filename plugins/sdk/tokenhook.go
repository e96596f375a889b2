package sdk

import (
	"context"
	"encoding/json"
)

// TokenHook is asked before any grant's tokens are signed, whichever grant or
// plugin decided on them.
type TokenHook interface {
	Plugin
	// Token returns nil to change nothing, or an *Error to refuse. After a refusal
	// or any other error the request fails, and its code or refresh token is not spent.
	Token(ctx context.Context, req *TokenRequest) (*TokenChange, error)
}

// TokenRequest describes the tokens that are about to be signed.
type TokenRequest struct {
	Call
	// GrantType is that of this request: "refresh_token" at a refresh, and
	// "implicit" for tokens from the authorization endpoint.
	GrantType string
	Client    Client
	// Subject is the tokens' sub, before any pairwise form.
	Subject string
	// UserID is empty unless the subject is one of the tenant's users.
	UserID   string
	Scope    []string
	Audience []string
	// AMR says how the user signed in (RFC 8176).
	AMR []string
	// Claims are what the grant's plugin or authenticator gave. Whole numbers are int64.
	Claims map[string]any
	// AuthorizationDetails is the array of RFC 9396, or nil.
	AuthorizationDetails json.RawMessage
}

// TokenChange is what a TokenHook makes of the tokens.
type TokenChange struct {
	// Scope narrows that of these tokens, and not that of their grant. Nil keeps
	// it; empty grants none.
	Scope []string
	// Claims are added to the tokens; reserved names are dropped.
	Claims map[string]any
	// ClaimsIn names their places, InAccessToken and InIDToken. Without any, that
	// is InAccessToken.
	ClaimsIn []string
}
