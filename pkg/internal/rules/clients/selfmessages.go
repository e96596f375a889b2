package clients

import (
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/tenants"
)

// fitMessages holds what a self-registered client says of signed messages to what the
// tenant offers. Only a requirement is refused; the rest is left out (RFC 7591 section 2).
func fitMessages(t *directory.Tenant, client *tenants.Client, before *tenants.ClientMetadata) error {
	if !t.Features.RequestObjects {
		if client.RequireSignedRequest {
			return badMetadata("require_signed_request_object needs request objects, which this issuer has turned off")
		}
		client.RequestURIs, client.RequestObjectAlg = nil, ""
	}
	if !t.Features.JARM {
		client.AuthorizationAlg = ""
	}
	if field := ClosedAlgorithm(t.Tenant, client, before); field != "" {
		return badMetadata("%s must be one of %s", field, strings.Join(OpenAlgorithms(t.Tenant), ", "))
	}
	return nil
}
