package oauth

import (
	"context"
	"maps"
	"net/http"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/tenants"
)

// UserInfo is the endpoint of OpenID Connect Core section 5.3.
func (p *Provider) UserInfo(ctx context.Context, r *oauthreq.Request) (*UserInfoReply, error) {
	t := r.Tenant
	if !t.Features.OIDC {
		return nil, oautherr.ErrOff
	}
	token, err := p.presentedToken(ctx, r)
	if err != nil {
		return nil, err
	}
	scope, who := strings.Fields(token.Scope), token.subject
	if !wantsIDToken(t, scope) || !who.isUser() {
		return nil, oautherr.WithStatus(http.StatusForbidden, oautherr.New(oautherr.InsufficientScope, "the token needs a user and the scope openid"))
	}
	claims, err := who.claims(ctx, tenants.InUserInfo, scope, sets.Union(claimsOfScope(scope), who.grant.UserInfoClaims))
	if err != nil {
		return nil, err
	}
	reply := map[string]any{"sub": token.Subject}
	maps.Copy(reply, claims)
	return p.userInfoReply(ctx, who, reply)
}

// presentedToken authenticates a request to a protected endpoint (RFC 6750
// section 2, RFC 9449 section 7).
func (p *Provider) presentedToken(ctx context.Context, r *oauthreq.Request) (*accessToken, error) {
	scheme, raw, err := r.Credentials()
	inHeader := scheme == "bearer" || scheme == "dpop"
	switch {
	case err != nil:
		return nil, err
	case len(r.Params["access_token"]) > 1, inHeader && r.Params.Has("access_token"):
		return nil, invalidRequest("send one token, in one way")
	case r.Params.Has("access_token"):
		scheme, raw = "bearer", r.Params.Get("access_token")
	case !inHeader:
		return nil, oautherr.ErrNoToken
	}
	token, err := p.readAccessToken(ctx, r.Tenant, raw)
	alive := false
	if token != nil && err == nil {
		alive, err = p.updateToken(ctx, r.Tenant, token)
		noteToken(ctx, token)
	}
	switch {
	case err != nil:
		return nil, err
	case !alive:
		p.explainToken(ctx, r.Tenant, token)
		return nil, oautherr.RefuseToken("the token is unknown, expired or revoked")
	case !strings.EqualFold(scheme, token.tokenType()):
		return nil, oautherr.RefuseToken("send this token with the scheme " + token.tokenType())
	case scheme == "bearer":
		return token, token.Confirmation.checkCertificate(r)
	}
	key, err := p.proveKey(ctx, r, raw)
	switch {
	case err != nil:
		if e := oautherr.From(err); e.Status == http.StatusBadRequest {
			return nil, oautherr.WithStatus(http.StatusUnauthorized, e)
		}
		return nil, err
	case key == "":
		return nil, oautherr.WithStatus(http.StatusUnauthorized, oautherr.New(oautherr.InvalidDPoPProof, "send a proof made with the key that the token is bound to"))
	case key != token.Confirmation.Thumbprint:
		return nil, oautherr.RefuseToken("the token is bound to another key than the proof's")
	}
	return token, nil
}
