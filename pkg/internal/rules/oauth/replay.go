package oauth

import (
	"context"
	"errors"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// The refusals of a credential that has been spent.
var (
	errCodeUsed         = invalidGrant("the code has been used")
	errRefreshTokenUsed = invalidGrant("the refresh token has been used")
	errNoDeviceCode     = invalidGrant("the device code is unknown, used or another client's")
)

// decideSettled decides once more if the credential may have been spent by a request
// that the database left without an answer, and whose node is about to give it back.
func (p *Provider) decideSettled(ctx context.Context, r *tokenRequest, decide grantHandler) (*issuance, error) {
	what, err := decide(p, ctx, r)
	spent := errors.Is(err, errCodeUsed) || errors.Is(err, errRefreshTokenUsed) || errors.Is(err, errNoDeviceCode)
	if spent && r.Tenant.Data.AwaitGiveBack(ctx) {
		return decide(p, ctx, r)
	}
	return what, err
}

// checkReplay follows every refusal at the token endpoint, whatever its reason,
// so that nothing else in a request can hide that its code or refresh token was
// spent before (RFC 6749 sections 4.1.2 and 10.4). It then ends the grant, and
// returns the refusal that says so.
func (p *Provider) checkReplay(ctx context.Context, r *tokenRequest) error {
	const mostRepeats = 4
	for _, kind := range []struct {
		grantType, parameter, name string
		replayed                   func(context.Context, *tokenRequest, string) (*store.Grant, error)
	}{
		{tenants.GrantAuthorizationCode, "code", "code", replayedCode},
		{tenants.GrantRefreshToken, "refresh_token", "refresh token", p.replayedRefreshToken},
	} {
		if !slices.Contains(r.Params["grant_type"], kind.grantType) {
			continue
		}
		offered := r.Params[kind.parameter]
		for _, credential := range offered[:min(len(offered), mostRepeats)] {
			g, err := kind.replayed(ctx, r, credential)
			if err != nil {
				return err
			}
			if g != nil && p.speaksFor(ctx, r, g.ClientID) {
				return p.revokeReplayed(ctx, r, g, kind.name)
			}
		}
	}
	return nil
}

// speaksFor reports whether a request is a client's. One that failed to name its
// client properly could as well have named a public one.
func (p *Provider) speaksFor(ctx context.Context, r *tokenRequest, clientID string) bool {
	if r.client != nil {
		return r.client.ID == clientID
	}
	client, err := p.Directory.Client(ctx, r.Tenant, clientID)
	return err == nil && client.Public()
}

// replayedCode counts only a request that holds the secrets which the code is
// bound to. Otherwise anyone who saw a public client's code could end its grant.
func replayedCode(ctx context.Context, r *tokenRequest, raw string) (*store.Grant, error) {
	g, err := findCode(ctx, r.Tenant, raw)
	if g == nil {
		return nil, err
	}
	code := g.Credentials.Code
	verified := code.Challenge == "" || slices.ContainsFunc(r.Params["code_verifier"], func(v string) bool { return checkVerifier(code.Challenge, v) == nil })
	if !code.Used || !verified || (code.DPoPKey != "" && code.DPoPKey != r.dpopKey) {
		return nil, nil
	}
	return g, nil
}

// replayedRefreshToken spares a token in its grace, unless the family's key shows
// that whoever spent it is somebody else. A faulty proof shows nothing.
func (p *Provider) replayedRefreshToken(ctx context.Context, r *tokenRequest, token string) (*store.Grant, error) {
	g, f, err := findRefreshFamily(ctx, r.Tenant, token)
	if g == nil || f.isCurrent(token) {
		return nil, err
	}
	_, inGrace := f.catchUp(token, p.Now(), r.Tenant.Lifetimes.RefreshGrace.Duration())
	otherKey := f.DPoPKey != "" && f.DPoPKey != r.dpopKey && (r.dpopKey != "" || len(r.DPoP) == 0)
	otherCertificate := f.Certificate != "" && f.Certificate != r.Thumbprint()
	if inGrace && !otherKey && !otherCertificate {
		return nil, nil
	}
	return g, nil
}

func (p *Provider) revokeReplayed(ctx context.Context, r *tokenRequest, g *store.Grant, what string) error {
	trail.Of(ctx).Token(g.ClientID, g.UserID)
	ctx, cancel := commit(ctx)
	defer cancel()
	err := r.Tenant.Data.Transaction(ctx, func(tx *store.Tenant) error {
		if err := tx.DeleteGrant(ctx, g.ID); err != nil {
			return err
		}
		return tx.Audit(ctx, &store.AuditEvent{
			Actor: store.SystemActor, Address: r.Source.String(), Action: "grant.replay", Target: g.ID,
			Detail: map[string]string{"replayed": what, "client_id": g.ClientID, "subject": g.Subject},
		})
	})
	if store.Absent(err) != nil {
		return err
	}
	return invalidGrant("the %s was used before, so the grant is revoked", what)
}
