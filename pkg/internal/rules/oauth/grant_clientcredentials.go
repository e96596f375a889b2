package oauth

import (
	"context"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/tenants"
)

// clientCredentialsGrant follows RFC 6749 section 4.4. It keeps no record, and
// gives no refresh token (section 4.4.3).
func (p *Provider) clientCredentialsGrant(ctx context.Context, r *tokenRequest) (*issuance, error) {
	if r.client.Public() {
		return nil, oautherr.New(oautherr.UnauthorizedClient, "a public client cannot use client_credentials")
	}
	a, err := requestedAccess(r.Tenant, r.client, r.Params)
	if err != nil {
		return nil, err
	}
	return p.forItself(ctx, r.Tenant, r.client, a)
}

// forItself is what a client may have of a request when it acts for no user.
func (p *Provider) forItself(ctx context.Context, t *directory.Tenant, client *tenants.Client, asked access) (what *issuance, err error) {
	what = &issuance{access: asked, subject: p.subjectOf(t, client, nil)}
	if client.SelfRegistered() {
		what.access, err = what.narrow(ctx, asked)
	}
	return what, err
}
