package extension

import (
	"context"
	"encoding/json"
	"time"
)

// Grant decides token requests of one grant type (RFC 6749 section 4.5) for
// one tenant. The server authenticates the client first and clamps the
// decision afterwards.
type Grant interface {
	Refresher
	Decide(ctx context.Context, req GrantRequest) (GrantDecision, error)
	// SecondFactorExempt reports whether the tenant lets it name a user without
	// the second factor that is required of others.
	SecondFactorExempt() bool
	// OwnID is the OwnPlugin's ID, or empty for a plugin of the server's.
	OwnID() string
}

// Refresher is asked about a subject that it vouched for, at each refresh and
// each use of a session.
type Refresher interface {
	// StillValid ends the grant unless it says Valid. An error leaves it as it is.
	StillValid(ctx context.Context, req RefreshRequest) (Validity, error)
}

// Validity is what a Refresher says of a subject now.
type Validity struct {
	Valid bool
	// Listing, if set, takes the place of what the authenticator last reported.
	Listing *Listing
	// Claims, unless nil, take the place of the grant's.
	Claims map[string]any
}

// Client is the authenticated client, without its credentials.
type Client struct {
	ID     string
	Name   string
	Public bool
	// Scope is all that the client may ask for.
	Scope []string
}

// GrantRequest is a token request that has passed the server's own checks.
type GrantRequest struct {
	GrantType string
	Client    Client
	// Scope is the requested scope, or the client's default if ScopeRequested
	// is false. A decision cannot go beyond it.
	Scope          []string
	ScopeRequested bool
	// Resources are the request's checked resource indicators (RFC 8707).
	Resources []string
	// Params holds the request's non-empty parameters, less client credentials.
	Params map[string][]string
	// AuthorizationDetails is the checked array of RFC 9396, if there is one.
	AuthorizationDetails json.RawMessage
}

// GrantDecision says what to issue.
type GrantDecision struct {
	// Subject becomes sub. If it is the id of one of the tenant's users, the
	// grant ends when that user is disabled.
	Subject string
	// Scope narrows the request's scope. Nil keeps it; empty grants none.
	Scope []string
	// Audience names registered resources of the tenant. If the request named
	// resources it can only narrow them. Nil keeps the request's. With the
	// issuer among them, aud follows from the scope, within these.
	Audience []string
	// Claims are added to the tokens; reserved names are dropped.
	Claims map[string]any
	// ClaimsIn names their places, as a claim rule does. Without any, that is the access token.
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
	// AMR lists what the plugin checked of the user (RFC 8176).
	AMR []string
}

// RefreshRequest describes a grant that is being refreshed.
type RefreshRequest struct {
	Client Client
	// Subject is the decision's subject for a grant, and the external id for
	// an authenticator.
	Subject string
	Scope   []string
}
