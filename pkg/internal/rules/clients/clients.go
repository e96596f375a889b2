// Package clients answers who a client is: it finds and authenticates clients, by
// secret or assertion, and keeps those that register themselves. It knows no SQL
// and no Echo, and imports directory and the packages below it.
package clients

import (
	"net/http"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/pairwise"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Dependencies are what a Registry works with.
type Dependencies struct {
	DB         *store.DB
	Directory  *directory.Directory
	Keyring    *keyring.Keyring
	Extensions extension.Registry
	Hasher     *secret.Hasher
	Throttle   *throttle.Throttle
	Activity   *activity.Log
	// Outbound fetches the addresses that clients supply. It is guarded, and follows no redirect.
	Outbound *http.Client
	Now      func() time.Time
}

// Registry knows every tenant's clients.
type Registry struct {
	Dependencies
	Sectors    *pairwise.Secrets
	secrets    *secretMemory
	clientKeys *clientKeyCache
}

// New returns a Registry.
func New(deps Dependencies) *Registry {
	return &Registry{Dependencies: deps, Sectors: pairwise.NewSecrets(), secrets: newSecretMemory(), clientKeys: newClientKeyCache()}
}
