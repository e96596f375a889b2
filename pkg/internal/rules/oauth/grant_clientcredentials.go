package oauth

import (
	"context"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
)

// clientCredentialsGrant follows RFC 6749 section 4.4. It keeps no record, and
// gives no refresh token (section 4.4.3).
func (p *Provider) clientCredentialsGrant(_ context.Context, r *tokenRequest) (*issuance, error) {
	if r.client.Public() {
		return nil, oautherr.New(oautherr.UnauthorizedClient, "a public client cannot use client_credentials")
	}
	a, err := requestedAccess(r.Tenant, r.client, r.Params)
	return &issuance{access: a, subject: p.subjectOf(r.Tenant, r.client, nil)}, err
}
