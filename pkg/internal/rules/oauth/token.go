package oauth

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// tokenRequest is a request to the token endpoint, and what is known of it.
type tokenRequest struct {
	*oauthreq.Request
	client    *tenants.Client
	grantType string
	// dpopKey is the thumbprint of the key that the request proved it holds.
	dpopKey string
	// binding is what its access token is to be bound to.
	binding confirmation
	// signedIn is set if the request itself has signed a user in.
	signedIn *owner.Owner
}

// grantHandler decides the token requests of one grant type. It issues and
// spends nothing: it says what issue is to do.
type grantHandler func(p *Provider, ctx context.Context, r *tokenRequest) (*issuance, error)

var builtinGrants = map[string]grantHandler{
	tenants.GrantAuthorizationCode: (*Provider).codeGrant,
	tenants.GrantRefreshToken:      (*Provider).refreshGrant,
	tenants.GrantClientCredentials: (*Provider).clientCredentialsGrant,
	tenants.GrantPassword:          (*Provider).passwordGrant,
	tenants.GrantDeviceCode:        (*Provider).deviceGrant,
}

func (p *Provider) grantHandler(t *directory.Tenant, grantType string) (grantHandler, bool) {
	if handler, ok := builtinGrants[grantType]; ok {
		return handler, slices.Contains(t.BuiltinGrantTypes(), grantType)
	}
	_, ok := p.Extensions.Grant(t.Extension, grantType)
	return (*Provider).extensionGrant, ok
}

// maxRaces bounds how often a request that lost a race for its code or refresh
// token is decided again.
const maxRaces = 8

// Token is the token endpoint (RFC 6749 section 3.2).
func (p *Provider) Token(ctx context.Context, req *oauthreq.Request) (*TokenResponse, error) {
	r := &tokenRequest{Request: req}
	response, err := p.token(ctx, r)
	if err == nil {
		p.Activity.Issued(r.Tenant.ID, r.client, r.grantType)
	}
	if err != nil && oautherr.From(err).Status < http.StatusInternalServerError {
		err = cmp.Or(p.checkReplay(ctx, r), err)
	}
	return response, err
}

func (p *Provider) token(ctx context.Context, r *tokenRequest) (_ *TokenResponse, err error) {
	r.client, err = p.Clients.Identify(ctx, r.Request)
	if err = cmp.Or(r.Params.CheckRepeats(), err); err != nil {
		return nil, err
	}
	if r.grantType, err = r.Params.Required("grant_type"); err != nil {
		return nil, err
	}
	decide, ok := p.grantHandler(r.Tenant, r.grantType)
	if !ok {
		return nil, oautherr.New(oautherr.UnsupportedGrantType, "this issuer does not offer the grant type '%s' at the token endpoint", r.grantType)
	}
	if err := clients.CheckGrant(r.Tenant, r.client, r.grantType); err != nil {
		return nil, err
	}
	if r.dpopKey, err = p.proveKey(ctx, r.Request, ""); err != nil {
		return nil, err
	}
	if r.binding, err = r.chooseBinding(); err != nil {
		return nil, err
	}
	for range maxRaces {
		var what *issuance
		var response *TokenResponse
		if what, err = p.decideSettled(ctx, r, decide); err == nil {
			what.binding = r.binding
			err = p.askHooks(ctx, what, r.grantType)
		}
		if err == nil {
			response, err = p.issue(ctx, what)
		}
		if err == nil && r.signedIn != nil {
			err = p.SignedIn(ctx, r.Tenant, r.client.ID, r.signedIn)
		}
		if !errors.Is(err, store.ErrStale) {
			return response, err
		}
	}
	return nil, oautherr.Unavailable(err)
}
