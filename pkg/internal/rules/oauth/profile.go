package oauth

import (
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// The FAPI 2.0 Security Profile, beyond the settings that Tenant.InEffect imposes
// and the binding of tokens.

// meetsProfile reports whether the profile would allow the request, be it on or not.
func (a *Authorization) meetsProfile() bool {
	return a.Ticket.Pushed != "" && a.challenge != "" && !a.returnsTokens() && !a.Redirect.Insecure() &&
		(a.Client.AuthMethod == tenants.AuthPrivateKeyJWT || a.Client.UsesCertificate())
}

// checkProfile refuses a grant that was obtained in a way that the profile forbids.
func (s *subject) checkProfile() error {
	if s.t.Policy.FAPI2() && s.grant.Type == tenants.GrantAuthorizationCode && !s.grant.MeetsProfile {
		return invalidGrant("this issuer now enforces FAPI 2.0, and this grant was not obtained as that requires; authorize again")
	}
	return clients.CheckProfile(s.t, s.client, oautherr.InvalidGrant)
}

// codeExpiry holds a code from before the profile to its lifetime too.
func codeExpiry(t *directory.Tenant, g *store.Grant) time.Time {
	expiry := g.Credentials.Code.ExpiresAt
	if t.Policy.FAPI2() {
		expiry = min(expiry, g.CreatedAt.Add(t.Lifetimes.Code.Duration()).UnixMilli())
	}
	return time.UnixMilli(expiry)
}

// keepProfileAlgorithms takes from the metadata the algorithms that section 5.4.1 does not allow.
func keepProfileAlgorithms(m map[string]any, policy tenants.Policy) {
	for name, value := range m {
		if !policy.FAPI2() || !strings.HasSuffix(name, "_alg_values_supported") {
			continue
		}
		switch list := value.(type) {
		case []string:
			m[name] = allowedAlgorithms(policy, list)
		case []jose.SignatureAlgorithm:
			m[name] = allowedAlgorithms(policy, list)
		}
	}
}

func allowedAlgorithms[T ~string](policy tenants.Policy, all []T) []T {
	return slices.DeleteFunc(slices.Clone(all), func(alg T) bool { return !policy.AllowsAlgorithm(string(alg)) })
}
