package oauth

import (
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/tenants"
)

// confirmation names the one key that an access token is bound to, if any: that of
// a DPoP proof (RFC 9449 section 6) or of a certificate (RFC 8705 section 3.1).
type confirmation struct {
	Thumbprint  string `json:"jkt,omitempty"`
	Certificate string `json:"x5t#S256,omitempty"`
}

// chooseBinding says what the request's access token is to be bound to.
func (r *tokenRequest) chooseBinding() (c confirmation, _ error) {
	if r.client.CertificateBound || (r.Tenant.Policy.FAPI2() && r.dpopKey == "") {
		c.Certificate = r.Thumbprint()
	} else {
		c.Thumbprint = r.dpopKey
	}
	return c, c.check(r.Tenant, r.client)
}

// check refuses a binding that is not the one which the client's tokens need.
func (c confirmation) check(t *directory.Tenant, client *tenants.Client) error {
	switch {
	case client.RequireDPoP && c.Thumbprint == "":
		return oautherr.New(oautherr.InvalidDPoPProof, "this client must send a DPoP proof")
	case client.CertificateBound && c.Certificate == "":
		return invalidRequest("this client's tokens are bound to its certificate; send that to the token_endpoint of mtls_endpoint_aliases")
	case t.Policy.FAPI2() && c == confirmation{}:
		return invalidRequest("this issuer enforces FAPI 2.0, so send a DPoP proof or a client certificate to bind the token to")
	}
	return nil
}

// suffices reports whether the client could get a token with this binding now.
func (c confirmation) suffices(t *directory.Tenant, client *tenants.Client) bool {
	return c.check(t, client) == nil && clients.CheckProfile(t, client, oautherr.InvalidToken) == nil
}

// checkCertificate holds the sender of a token to the certificate that it is bound to.
func (c confirmation) checkCertificate(r *oauthreq.Request) error {
	if c.Certificate != "" && c.Certificate != r.Thumbprint() {
		return oautherr.RefuseToken("the token is bound to a certificate; send that to the endpoint in mtls_endpoint_aliases")
	}
	return nil
}

// addAliases follows RFC 8705 sections 3.3 and 5, for the endpoints that the metadata has.
func addAliases(m map[string]any, t *directory.Tenant) {
	if t.Alias == "" {
		return
	}
	aliases := map[string]string{}
	for name, value := range m {
		for _, path := range oauthreq.AliasedPaths {
			if address, _ := value.(string); address == t.Issuer+path {
				aliases[name] = t.Alias + path
			}
		}
	}
	m["mtls_endpoint_aliases"], m["tls_client_certificate_bound_access_tokens"] = aliases, true
}
