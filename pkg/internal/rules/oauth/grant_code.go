package oauth

import (
	"context"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// A code is its prefix, its grant's id and 256 random bits.
func newCode(g *store.Grant) string { return secret.Token(secret.PrefixCode + g.ID) }

// grantOf finds the living grant that a code or refresh token names, or nil.
// It proves nothing about the credential.
func grantOf(ctx context.Context, t *directory.Tenant, prefix, credential string) (*store.Grant, error) {
	id, ok := grantIDIn(prefix, credential)
	if !ok {
		return nil, nil
	}
	g, err := t.Data.Grant(ctx, id)
	return g, store.Absent(err)
}

// grantIDIn returns the id in a code or refresh token, if that has the form of one.
func grantIDIn(prefix, credential string) (string, bool) {
	rest, ok := strings.CutPrefix(credential, prefix)
	if !ok || len(rest) < secret.IDLength+secret.TokenLength {
		return "", false
	}
	return rest[:secret.IDLength], true
}

func isCodeOf(g *store.Grant, raw string) bool {
	return g.Credentials.Code != nil && secret.Equal(g.Credentials.Code.Hash, secret.Hash(raw))
}

// findCode returns the living grant whose code, spent or not, this is; or nil.
func findCode(ctx context.Context, t *directory.Tenant, raw string) (*store.Grant, error) {
	g, err := grantOf(ctx, t, secret.PrefixCode, raw)
	if g == nil || !isCodeOf(g, raw) {
		return nil, err
	}
	return g, nil
}

// CodeUnused reports whether a code has yet to be redeemed.
func CodeUnused(ctx context.Context, t *directory.Tenant, code string) (bool, error) {
	g, err := findCode(ctx, t, code)
	return g != nil && !g.Credentials.Code.Used, err
}

// codeGrant follows RFC 6749 section 4.1.3.
func (p *Provider) codeGrant(ctx context.Context, r *tokenRequest) (*issuance, error) {
	raw, err := r.Params.Required("code")
	if err != nil {
		return nil, err
	}
	g, err := findCode(ctx, r.Tenant, raw)
	if err != nil {
		return nil, err
	}
	if g == nil || g.ClientID != r.client.ID {
		p.explainUnknown(ctx, r, "code", secret.PrefixCode, raw, g)
		return nil, invalidGrant("the code is unknown, expired, revoked or another client's")
	}
	code := g.Credentials.Code
	trail.Of(ctx).User(g.UserID)
	if err := checkCodeBindings(ctx, r, code); err != nil {
		return nil, err
	}
	switch {
	case code.Used:
		return nil, errCodeUsed
	case !p.Now().Before(codeExpiry(r.Tenant, g)):
		return nil, invalidGrant("the code has expired")
	case !tenants.MatchRedirectURI(r.client.RedirectURIs, code.RedirectURI) && code.RedirectURI != p.PlaygroundURI():
		return nil, invalidGrant("the code went to a redirect_uri that is no longer registered")
	case code.Challenge == "" && needsPKCE(r.Tenant, r.client):
		return nil, invalidGrant("the code has no code_challenge, which this client now needs")
	}
	what, err := p.continueGrant(ctx, r, g, nil)
	if err != nil {
		return nil, err
	}
	what.grantWrite, what.nonce, what.refreshToken = grantSpent, code.Nonce, p.startRefresh(r, g)
	code.Used, code.Nonce = true, ""
	return what, nil
}

func checkCodeBindings(ctx context.Context, r *tokenRequest, code *store.Code) error {
	switch uri := r.Params.Get("redirect_uri"); {
	case uri == "" && code.RedirectGiven:
		return invalidGrant("redirect_uri is required, as it was in the authorization request")
	case uri != "" && uri != code.RedirectURI:
		explainAddress(ctx, "redirect_uri", uri, "that of the authorization request", []string{code.RedirectURI})
		return invalidGrant("redirect_uri differs from that of the authorization request")
	case code.DPoPKey != "" && code.DPoPKey != r.dpopKey: // RFC 9449 10
		return invalidGrant("the code is bound to another DPoP key")
	}
	return checkVerifier(code.Challenge, r.Params.Get("code_verifier"))
}
