// Package oauth holds the rules of grants and tokens: one file for each grant and
// each endpoint. It knows no SQL and no Echo: each endpoint takes a Request and
// returns a typed result or an *oautherr.Error.
//
// It imports clients, owner, directory and the packages below them.
package oauth

import (
	"context"
	"net/http"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Dependencies are what a Provider works with.
type Dependencies struct {
	DB         *store.DB
	Directory  *directory.Directory
	Keyring    *keyring.Keyring
	Owners     *owner.Service
	Extensions extension.Registry
	Clients    *clients.Registry
	Activity   *activity.Log
	Throttle   *throttle.Throttle
	// SendsMail is set if the server has a relay, without which nobody can sign up.
	SendsMail bool
	// Outbound delivers logout notices. It is guarded, and follows no redirect.
	Outbound *http.Client
	Now      func() time.Time
}

// Provider answers protocol requests for every tenant.
type Provider struct {
	Dependencies
	nonces       *nonceCache
	accessTokens *keyring.Verifier[accessClaims]
	ownClaims    *cache.Cache[ownClaimsKey, map[string]any]
}

// New returns a Provider.
func New(deps Dependencies) *Provider {
	return &Provider{
		Dependencies: deps, ownClaims: cache.New[ownClaimsKey, map[string]any](ownClaimsKept), nonces: newNonceCache(),
		accessTokens: keyring.NewVerifier[accessClaims](accessTokenType),
	}
}

// commit returns the context for a write that spends a credential. Once begun
// it is not abandoned because the client has hung up, which would cost a
// database connection and leave the outcome unknown.
func commit(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
}
