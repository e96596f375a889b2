package oauth

import (
	"context"
	"math"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// startRefresh gives a grant its first refresh token, if the client may have one.
func (p *Provider) startRefresh(r *tokenRequest, g *store.Grant) string {
	if clients.CheckGrant(r.Tenant, r.client, tenants.GrantRefreshToken) != nil {
		return ""
	}
	f, token := newFamily(g.ID)
	g.Credentials.Refresh = f.Refresh
	p.renewRefresh(r, g)
	return token
}

// renewRefresh sets the expiry and key binding of the grant's new refresh token.
func (p *Provider) renewRefresh(r *tokenRequest, g *store.Grant) {
	f := g.Credentials.Refresh
	f.IssuedAt, f.ExpiresAt = p.Now().UnixMilli(), math.MaxInt64
	f.ExpiresAt = refreshExpiry(r.Tenant, g).UnixMilli()
	extend(g, time.UnixMilli(f.ExpiresAt))
	if r.client.Public() && r.dpopKey != "" { // RFC 9449 5
		f.DPoPKey = r.dpopKey
	}
}

// refreshExpiry is when the current refresh token expires. A lifetime that has
// been shortened since it was issued counts.
func refreshExpiry(t *directory.Tenant, g *store.Grant) time.Time {
	f := g.Credentials.Refresh
	expiry := min(f.ExpiresAt, g.CreatedAt.Add(t.Lifetimes.Grant.Duration()).UnixMilli())
	if f.IssuedAt != 0 {
		expiry = min(expiry, f.IssuedAt+t.Lifetimes.RefreshToken.Duration().Milliseconds())
	}
	return time.UnixMilli(expiry)
}

// findRefreshFamily returns the living grant to which a refresh token, current
// or not, belongs; or nil.
func findRefreshFamily(ctx context.Context, t *directory.Tenant, token string) (*store.Grant, family, error) {
	g, err := grantOf(ctx, t, secret.PrefixRefreshToken, token)
	if g == nil || err != nil {
		return nil, family{}, err
	}
	if f := (family{g.ID, g.Credentials.Refresh}); f.issued(token) {
		return g, f, nil
	}
	return nil, family{}, nil
}

// refreshGrant follows RFC 6749 section 6, with rotation (RFC 9700 section 4.14.2).
func (p *Provider) refreshGrant(ctx context.Context, r *tokenRequest) (*issuance, error) {
	token, err := r.Params.Required("refresh_token")
	if err != nil {
		return nil, err
	}
	g, f, err := findRefreshFamily(ctx, r.Tenant, token)
	if err != nil {
		return nil, err
	}
	now, grace := p.Now(), r.Tenant.Lifetimes.RefreshGrace.Duration()
	switch {
	case g == nil || g.ClientID != r.client.ID || !now.Before(refreshExpiry(r.Tenant, g)):
		return nil, invalidGrant("the refresh token is unknown, expired, revoked or another client's")
	case f.DPoPKey != "" && f.DPoPKey != r.dpopKey:
		return nil, invalidGrant("the refresh token is bound to a DPoP key; send a proof made with it")
	}
	what := &issuance{grant: g}
	if f.isCurrent(token) {
		what.refreshToken, what.grantWrite = f.rotate(token, now, grace), grantAdvanced
		p.renewRefresh(r, g)
	} else if current, ok := f.catchUp(token, now, grace); ok {
		what.refreshToken = current
	} else {
		return nil, invalidGrant("the refresh token has been used")
	}
	if err := p.checkSubject(ctx, r, g); err != nil {
		return nil, err
	}
	what.access, err = p.currentAccess(ctx, r, g, tenants.SplitScope(r.Params.Get("scope")))
	return what, err
}

// checkSubject asks whoever vouched for the grant's subject whether it still
// does, and ends the grant if not.
func (p *Provider) checkSubject(ctx context.Context, r *tokenRequest, g *store.Grant) (err error) {
	req := extension.RefreshRequest{Client: describeClient(r.Tenant, r.client), Subject: g.Subject, Scope: g.Scope}
	var voucher extension.Refresher
	var on bool
	if g.Login.Authenticator != "" {
		voucher, on = p.Owners.Method(r.Tenant, g.Login.Authenticator)
		req.Subject = g.Login.ExternalID
	} else {
		voucher, on = p.Extensions.Grant(r.Tenant.Extension, g.Type)
	}
	if !on {
		return errNotOffered
	}
	if valid, err := voucher.StillValid(ctx, req); valid || err != nil {
		return err
	}
	if err := store.Absent(r.Tenant.Data.DeleteGrant(ctx, g.ID)); err != nil {
		return err
	}
	return invalidGrant("the subject of this grant is no longer valid")
}
