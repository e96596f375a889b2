package sdk

import (
	"context"
	"encoding/json"
	"net/url"
	"time"
)

// Granter decides token requests of the grant types in its Info (RFC 6749
// section 4.5). The server authenticates the client first, and afterwards
// clamps the decision and issues the tokens.
type Granter interface {
	Plugin
	// Grant returns a decision, or an *Error to refuse.
	Grant(ctx context.Context, req *GrantRequest) (*Decision, error)
}

// GrantRequest is a token request that has passed the server's own checks.
type GrantRequest struct {
	Call
	GrantType string
	Client    Client
	// Scope is the requested scope, or the client's default if ScopeRequested
	// is false. A decision cannot go beyond it.
	Scope          []string
	ScopeRequested bool
	// Resources are the request's checked resource indicators (RFC 8707).
	Resources []string
	// Params holds the request's non-empty parameters, less client credentials.
	Params url.Values
	// AuthorizationDetails is the request's checked array of RFC 9396, or nil.
	AuthorizationDetails json.RawMessage
}

// Decision says what to issue.
type Decision struct {
	// Subject becomes sub. If it is the id of one of the tenant's users, the
	// token acts for that user, so give other subjects a prefix.
	Subject string
	// Scope narrows the request's scope. Nil keeps it; empty grants none.
	Scope []string
	// Audience names registered resources of the tenant. If the request named
	// resources it can only narrow them. Empty keeps the request's. With the
	// issuer among them, aud follows from the scope, within these.
	Audience []string
	// Claims are added to the tokens; reserved names are dropped.
	Claims map[string]any
	// ClaimsIn names their places. Without any, that is InAccessToken.
	ClaimsIn []string
	// Fields are added to the token response; reserved names are dropped.
	Fields map[string]any
	// Lifetime shortens the access token's life. Zero keeps the tenant's.
	Lifetime time.Duration
	// Refresh allows a refresh token, if the client may have one.
	Refresh bool
	// EndsWith is an access token of the tenant. What is issued works only while
	// that does.
	EndsWith string
	// AMR lists what the plugin checked of the user (RFC 8176). "mfa" says that it
	// was two kinds of proof, which a tenant may require.
	AMR []string
}
