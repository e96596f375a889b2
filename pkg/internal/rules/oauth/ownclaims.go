package oauth

import (
	"context"
	"encoding/json"
	"strings"

	"github.com/grantkeep/grantkeep/tenants"
)

// For a client that acts for itself, rules see only the client and the scope, and CEL
// has no clock. So what they give is remembered until the rules or the client change.

type ownClaimsKey struct {
	tenant                   tenants.ID
	clientID, place, scope   string
	revision, epoch, version int64
}

const (
	ownClaimsKept = 10_000
	// maxOwnClaims is the size, in JSON, of the largest claims that are remembered.
	maxOwnClaims = 1 << 10
)

// ownClaims is claims for a subject without a grant. The result is shared.
func (s *subject) ownClaims(ctx context.Context, place string, scope []string) (map[string]any, error) {
	key := ownClaimsKey{s.t.ID, s.client.ID, place, strings.Join(scope, " "), s.t.Catalog.Revision, s.client.Epoch, s.client.Version}
	if values, ok := s.remembered.Get(key); ok {
		return values, nil
	}
	var c claimSet
	if err := s.applyRules(ctx, &c, place, scope); err != nil {
		return nil, err
	}
	if encoded, err := json.Marshal(c.values); err == nil && len(encoded)+len(key.scope) <= maxOwnClaims {
		s.remembered.Set(key, c.values)
	}
	return c.values, nil
}
