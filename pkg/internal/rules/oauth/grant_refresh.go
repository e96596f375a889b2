package oauth

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"math"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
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
	f.ExpiresAt = refreshExpiry(r.Tenant, r.client, g).UnixMilli()
	extend(g, time.UnixMilli(f.ExpiresAt))
	if r.client.Public() && r.dpopKey != "" { // RFC 9449 5
		f.DPoPKey = r.dpopKey
	}
	if r.client.Public() && r.binding.Certificate != "" { // RFC 8705 4
		f.Certificate = r.binding.Certificate
	}
}

// refreshExpiry is when the current refresh token expires. A lifetime that has
// been shortened since it was issued counts.
func refreshExpiry(t *directory.Tenant, client *tenants.Client, g *store.Grant) time.Time {
	f, l := g.Credentials.Refresh, lifetimes(t, client)
	expiry := min(f.ExpiresAt, g.CreatedAt.Add(l.Grant.Duration()).UnixMilli())
	if f.IssuedAt != 0 {
		expiry = min(expiry, f.IssuedAt+l.RefreshToken.Duration().Milliseconds())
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

var errNoRefreshToken = invalidGrant("the refresh token is unknown, expired, revoked or another client's")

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
	if g == nil || g.ClientID != r.client.ID {
		p.explainUnknown(ctx, r, "refresh token", secret.PrefixRefreshToken, token, g)
		return nil, errNoRefreshToken
	}
	trail.Of(ctx).User(g.UserID)
	switch expiry := refreshExpiry(r.Tenant, r.client, g); {
	case !now.Before(expiry):
		trail.Of(ctx).Because("the refresh token expired on %s", trail.Time(expiry))
		return nil, errNoRefreshToken
	case f.DPoPKey != "" && f.DPoPKey != r.dpopKey:
		return nil, invalidGrant("the refresh token is bound to a DPoP key; send a proof made with it")
	case f.Certificate != "" && f.Certificate != r.Thumbprint():
		return nil, invalidGrant("the refresh token is bound to a certificate; send that to the token_endpoint of mtls_endpoint_aliases")
	}
	current, inGrace := f.catchUp(token, now, grace)
	if !inGrace && !f.isCurrent(token) {
		return nil, errRefreshTokenUsed
	}
	if err := p.checkSubject(ctx, r, g); err != nil {
		return nil, err
	}
	what, err := p.continueGrant(ctx, r, g, tenants.SplitScope(r.Params.Get("scope")))
	switch {
	case err != nil:
		return nil, err
	case inGrace:
		what.refreshToken = current
		if g.Credentials.Receipt != "" { // whatever became of the rotation's own reply, it must stand now
			g.Credentials.Receipt, what.grantWrite = "", grantAdvanced
		}
	case (r.client.ReuseRefreshTokens || r.Tenant.Policy.FAPI2()) && !r.client.Public():
		what.refreshToken, what.grantWrite = token, p.keepRefresh(r, g)
	default:
		what.refreshToken, what.grantWrite = f.rotate(token, now, grace), grantSpent
		p.renewRefresh(r, g)
	}
	return what, nil
}

// keepRefresh puts off the expiry of a token that is not rotated. It writes only now
// and then, since many requests may come with that token at once.
func (p *Provider) keepRefresh(r *tokenRequest, g *store.Grant) grantWrite {
	if p.Now().Sub(time.UnixMilli(g.Credentials.Refresh.IssuedAt)) < min(time.Minute, lifetimes(r.Tenant, r.client).RefreshToken.Duration()/10) {
		return grantUnchanged
	}
	p.renewRefresh(r, g)
	return grantAdvanced
}

// checkSubject asks whoever vouched for the grant's subject whether it still
// does, and ends the grant if not.
func (p *Provider) checkSubject(ctx context.Context, r *tokenRequest, g *store.Grant) (err error) {
	req := extension.RefreshRequest{Client: describeClient(r.Tenant, r.client), Subject: g.Subject, Scope: g.Scope}
	var now extension.Validity
	var on bool
	if g.Login.Authenticator != "" {
		now, on, err = p.Owners.Recheck(ctx, r.Tenant, g.UserID, g.Login, req)
	} else if plugin, offered := p.Extensions.Grant(r.Tenant.Extension, g.Type); offered && plugin.OwnID() == g.OwnPlugin {
		on = true
		if now, err = plugin.StillValid(ctx, req); err == nil && now.Valid && g.UserID != "" && r.Tenant.Catalog.MapsDirectories() {
			now.Valid, err = p.Owners.RenewListing(ctx, r.Tenant, g.UserID, g.Via, req)
		}
	}
	switch {
	case err != nil:
		return err
	case !on:
		return errNotOffered
	case !now.Valid:
		return cmp.Or(store.Absent(r.Tenant.Data.DeleteGrant(ctx, g.ID)), invalidGrant("the subject of this grant is no longer valid"))
	case now.Claims == nil:
		return nil
	}
	before, _ := json.Marshal(g.Claims) // both came from JSON
	g.Claims = withoutReserved(now.Claims, reservedClaims)
	if after, _ := json.Marshal(g.Claims); bytes.Equal(before, after) {
		return nil
	}
	return r.Tenant.Data.UpdateGrantClaims(ctx, g)
}
