package oauth

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Approve grants the request in the name of the session's user, and returns
// the answer for the client (RFC 6749 sections 4.1.2 and 4.2.2). A device
// fetches its own answer, so for one the result is nil.
func (p *Provider) Approve(ctx context.Context, a *Authorization, session *store.Session) (*Response, error) {
	if err := a.checkLogin(session); err != nil {
		return nil, err
	}
	what, err := p.newGrant(ctx, a.Tenant, a.Client, &tenants.User{ID: session.UserID, Epoch: session.Epochs.User}, a.access, store.GrantDetail{
		Login: session.Login, Claims: session.Claims, IDTokenClaims: a.idTokenClaims, UserInfoClaims: a.userInfoClaims,
	})
	if err != nil {
		return nil, err
	}
	g := what.grant
	if err := joinSession(ctx, a, session, g); err != nil {
		return nil, err
	}
	if a.Redirect == nil {
		return nil, p.settleDevice(ctx, a, g)
	}
	if a.Ticket.Pushed != "" {
		what.spend = p.spendPushed(a.Ticket.Pushed)
	}
	if err := p.askHooksAtAuthorization(ctx, a, what); err != nil {
		return nil, err
	}
	values, opaque, err := p.mintResponse(ctx, a, what)
	if err != nil {
		return nil, err
	}
	response, err := p.respond(ctx, a, values)
	if err != nil {
		return nil, err
	}
	if a.returnsTokens() {
		if err := p.Clients.KeepInUse(ctx, a.Tenant, a.Client); err != nil {
			return nil, err
		}
	}
	if err := record(ctx, a.Tenant, what, opaque); errors.Is(err, store.ErrStale) {
		return nil, oautherr.New(oautherr.InvalidRequestURI, "request_uri has been used already")
	} else if err != nil {
		return nil, err
	}
	return response, nil
}

// joinSession makes an OpenID Connect client part of the session: it is told
// of the logout, and unless it has offline access its grant ends then.
func joinSession(ctx context.Context, a *Authorization, session *store.Session, g *store.Grant) error {
	if !wantsIDToken(a.Tenant, a.Scope) {
		return nil
	}
	if !slices.Contains(a.Scope, tenants.ScopeOfflineAccess) {
		g.SessionID = session.ID
	}
	if a.Client.BackchannelLogoutURI == "" && a.Client.FrontchannelLogoutURI == "" {
		return nil
	}
	return a.Tenant.Data.PrepareLogoutNotice(ctx, session, a.Client.ID)
}

func createGrant(ctx context.Context, data *store.Tenant, g *store.Grant) error {
	err := data.CreateGrant(ctx, g)
	if errors.Is(err, store.ErrNotFound) {
		return oautherr.New(oautherr.LoginRequired, "the user has signed out")
	}
	return err
}

// mintResponse makes what the response type asks for. It never makes a refresh
// token (RFC 6749 section 4.2.2).
func (p *Provider) mintResponse(ctx context.Context, a *Authorization, what *issuance) (values url.Values, opaque *store.Entry, err error) {
	g := what.grant
	g.Type, g.MeetsProfile = tenants.GrantImplicit, a.meetsProfile()
	values = url.Values{}
	binding := idTokenBinding{nonce: a.nonce}
	if a.returns("code") {
		g.Type, binding.code = tenants.GrantAuthorizationCode, p.attachCode(a, g)
		values.Set("code", binding.code)
	}
	if a.returns("token") {
		var token *TokenResponse
		if token, opaque, err = p.mintAccessToken(ctx, what); err != nil {
			return nil, nil, err
		}
		binding.accessToken = token.AccessToken
		values.Set("access_token", token.AccessToken)
		values.Set("token_type", token.TokenType)
		values.Set("expires_in", strconv.FormatInt(token.ExpiresIn, 10))
		if token.Scope != nil {
			values.Set("scope", *token.Scope)
		}
	}
	if a.returns("id_token") {
		idToken, err := p.mintIDToken(ctx, what, binding)
		if err != nil {
			return nil, nil, err
		}
		values.Set("id_token", idToken)
	}
	if len(a.responseType) == 1 && a.returns("id_token") {
		what.grantWrite = grantUnchanged // nothing was issued that could be revoked
	}
	return values, opaque, nil
}

func (p *Provider) attachCode(a *Authorization, g *store.Grant) string {
	code, expiry := newCode(g), p.Now().Add(a.Tenant.Lifetimes.Code.Duration()).Truncate(time.Millisecond)
	g.Credentials.Code = &store.Code{
		Hash: secret.Hash(code), ExpiresAt: expiry.UnixMilli(), RedirectURI: a.Redirect.URI, RedirectGiven: a.Redirect.given,
		Challenge: a.challenge, Nonce: a.nonce, DPoPKey: a.dpopKey,
	}
	extend(g, expiry)
	return code
}

// Deny refuses the request in the user's name. For a device the result is nil.
func (p *Provider) Deny(ctx context.Context, a *Authorization) (*Response, error) {
	if a.Redirect == nil {
		return nil, p.settleDevice(ctx, a, nil)
	}
	return p.ErrorResponse(ctx, a, oautherr.New(oautherr.AccessDenied, "the user did not allow the request"))
}
