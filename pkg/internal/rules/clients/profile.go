package clients

import (
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/tenants"
)

// What the FAPI 2.0 Security Profile asks of clients.

// CheckProfile refuses a client that the tenant's profile shuts out, with the given error code.
func CheckProfile(t *directory.Tenant, client *tenants.Client, code string) error {
	if !t.Policy.FAPI2() {
		return nil
	}
	if faults := client.FAPI2Faults(); len(faults) > 0 {
		return oautherr.New(code, "this issuer enforces FAPI 2.0, and the client's %s", faults[0])
	}
	return nil
}

// checkAssertionProfile follows sections 5.3.2.1 and 5.4.1, for an assertion that has been verified.
func checkAssertionProfile(t *directory.Tenant, token *jwt.JSONWebToken) error {
	if !t.Policy.FAPI2() {
		return nil
	}
	var claims struct {
		Audience any `json:"aud"`
	}
	switch {
	case !t.Policy.AllowsAlgorithm(token.Headers[0].Algorithm):
		return badAssertion("must be signed with PS256, ES256 or EdDSA")
	case token.UnsafeClaimsWithoutVerification(&claims) != nil || claims.Audience != t.Issuer:
		return badAssertion("must have the issuer as aud, as a string and not in an array")
	}
	return nil
}
