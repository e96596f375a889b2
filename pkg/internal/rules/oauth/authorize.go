package oauth

import (
	"context"
	"net/netip"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const maxState = 8 << 10

// Authorization is a checked request for a resource owner's approval, from the
// authorization endpoint or from a device.
type Authorization struct {
	Tenant *directory.Tenant
	Client *tenants.Client
	access
	openID
	// Ticket brings the request back in a later step.
	Ticket Ticket
	// Redirect is nil for a device.
	Redirect *Redirect

	responseType []string
	challenge    string
	dpopKey      string
}

// Ticket is an Authorization in a form that can be stored. It is checked again
// at each step, since the client or tenant may have changed.
type Ticket struct {
	// Query holds the parameters.
	Query string `json:"query,omitempty"`
	// SignedWith is the algorithm of the request object that they came in, if any.
	SignedWith string `json:"signed_with,omitempty"`
	// Pushed is the entry of a pushed request; Device, that of a device's.
	Pushed store.Key `json:"pushed,omitempty"`
	Device store.Key `json:"device,omitempty"`
}

// Authorize checks a request to the authorization endpoint (RFC 6749 sections
// 4.1.1 and 4.2.1). If it returns an Authorization with the error, the error
// can be sent to the client; without one it must be shown on a page.
func (p *Provider) Authorize(ctx context.Context, r *oauthreq.Request) (*Authorization, error) {
	ticket := Ticket{Query: r.Params.WithoutCredentials().Encode()}
	var err error
	if uri := r.Params.Get("request_uri"); strings.HasPrefix(uri, pushedPrefix) {
		ticket, err = pushedTicket(ctx, r, uri)
	} else if hasRequestObject(r) {
		ticket, err = p.signedTicket(ctx, r)
	}
	if err != nil {
		return nil, err
	}
	return p.Resume(ctx, r.Tenant, ticket, r.Source)
}

// Resume is Authorize for a request that was set aside.
func (p *Provider) Resume(ctx context.Context, t *directory.Tenant, ticket Ticket, from netip.Addr) (*Authorization, error) {
	if ticket.Device != "" {
		return p.deviceAuthorization(ctx, t, ticket.Device, from)
	}
	params, err := oauthreq.ParseParams(ticket.Query)
	if err != nil {
		return nil, err
	}
	client, err := p.namedClient(ctx, t, params, from)
	if err != nil {
		return nil, err
	}
	if err := clients.CheckProfile(t, client, oautherr.UnauthorizedClient); err != nil {
		return nil, err
	}
	addressRefusal(t, params)
	a := &Authorization{Tenant: t, Client: client, Ticket: ticket, responseType: tenants.SplitScope(params.Get("response_type"))}
	if a.Redirect, err = p.readRedirect(ctx, a, params); err != nil {
		return nil, err
	}
	if err := p.checkAuthorization(a, params); err != nil {
		return a, err
	}
	return a, p.revealWantedUser(ctx, a)
}

func (p *Provider) namedClient(ctx context.Context, t *directory.Tenant, params oauthreq.Params, from netip.Addr) (*tenants.Client, error) {
	id := params.Get("client_id")
	if id == "" {
		return nil, invalidRequest("client_id is required, once")
	}
	client, err := p.Clients.Find(ctx, t, id, from)
	if err != nil {
		return nil, err
	}
	if client == nil {
		return nil, oautherr.New(oautherr.InvalidClient, "client_id names no application that is registered here")
	}
	return client, nil
}

// readRedirect follows RFC 6749 section 3.1.2.3.
func (p *Provider) readRedirect(ctx context.Context, a *Authorization, params oauthreq.Params) (*Redirect, error) {
	r := &Redirect{URI: params.Get("redirect_uri"), given: params.Has("redirect_uri"), state: params.Get("state"), mode: ModeQuery}
	registered, err := p.redirectURIs(ctx, a, params)
	switch {
	case err != nil:
		return nil, err
	case len(params["redirect_uri"]) > 1:
		return nil, invalidRequest("redirect_uri is repeated; send it once")
	case !r.given && len(registered) != 1:
		return nil, invalidRequest("redirect_uri is required unless the client has registered exactly one")
	case !r.given:
		r.URI = registered[0]
	case !tenants.MatchRedirectURI(registered, r.URI):
		explainAddress(ctx, "redirect_uri", r.URI, "the registered one", registered)
		return nil, invalidRequest("redirect_uri is not registered for this client; it must match exactly")
	}
	if len(r.state) > maxState {
		return nil, invalidRequest("state is longer than %d bytes", maxState)
	}
	if a.returnsTokens() {
		r.mode = ModeFragment
	}
	if r.askedMode = params.Get("response_mode"); a.Tenant.Features.JARM {
		r.askedMode, r.signed = readJARMMode(r.askedMode)
	}
	// Tokens never go in a query, where logs and referrers would keep them.
	if r.askedMode == ModeFragment || r.askedMode == ModeFormPost {
		r.mode = r.askedMode
	}
	return r, nil
}

func (a *Authorization) returns(word string) bool { return slices.Contains(a.responseType, word) }

func (a *Authorization) returnsTokens() bool { return a.returns("token") || a.returns("id_token") }

// checkAuthorization runs the checks whose errors go back to the client.
func (p *Provider) checkAuthorization(a *Authorization, params oauthreq.Params) (err error) {
	if err := params.CheckRepeats(); err != nil {
		return err
	}
	if err := checkUnsupported(a.Tenant, params); err != nil {
		return err
	}
	if err := a.checkSignature(); err != nil {
		return err
	}
	if err := a.checkResponseType(); err != nil {
		return err
	}
	if mode := a.Redirect.askedMode; mode != "" && mode != a.Redirect.mode {
		return invalidRequest("response_mode must be fragment, form_post or, for response_type=code, query")
	}
	if a.Ticket.Pushed == "" && (a.Tenant.Policy.RequirePAR || a.Client.RequirePAR) {
		return invalidRequest("this client must push its authorization requests")
	}
	if a.Tenant.Policy.FAPI2() && !a.Redirect.given {
		return invalidRequest("redirect_uri is required, since this issuer enforces FAPI 2.0")
	}
	if a.access, err = requestedAccess(a.Tenant, a.Client, params); err != nil {
		return err
	}
	if err := a.readCodeBindings(params); err != nil {
		return err
	}
	return p.readOpenID(a, params)
}

// checkUnsupported refuses what OpenID Connect Core section 3.1.2.6 does not
// let us ignore.
func checkUnsupported(t *directory.Tenant, params oauthreq.Params) error {
	switch {
	case !t.Features.OIDC:
	case params.Has("request"):
		return oautherr.New(oautherr.RequestNotSupported, "request objects are not supported")
	case params.Has("request_uri"):
		return oautherr.New(oautherr.RequestURINotSupported, "request_uri must come from the pushed authorization request endpoint")
	case params.Has("registration"):
		return oautherr.New(oautherr.RegistrationNotSupported, "the registration parameter is not supported")
	}
	return nil
}

func (a *Authorization) checkResponseType() error {
	responseType := tenants.CanonicalResponseType(strings.Join(a.responseType, " "))
	switch {
	case responseType == "":
		return invalidRequest("response_type is required")
	case !slices.Contains(a.Tenant.ResponseTypes(), responseType):
		return oautherr.New(oautherr.UnsupportedResponseType, "this issuer does not offer the response type '%s'", responseType)
	case !slices.Contains(a.Client.AllowedResponseTypes(), responseType):
		return oautherr.New(oautherr.UnauthorizedClient, "the client's response_types do not include '%s'", responseType)
	case a.returns("token") && (a.Client.RequireDPoP || a.Client.CertificateBound):
		return oautherr.New(oautherr.UnauthorizedClient, "this client's access tokens must be bound, so they come only from the token endpoint")
	}
	if a.returns("code") {
		if err := clients.CheckGrant(a.Tenant, a.Client, tenants.GrantAuthorizationCode); err != nil {
			return err
		}
	}
	if a.returnsTokens() {
		return clients.CheckGrant(a.Tenant, a.Client, tenants.GrantImplicit)
	}
	return nil
}

func (a *Authorization) readCodeBindings(params oauthreq.Params) (err error) {
	if !a.returns("code") {
		// OpenID Connect Core 11: without a code there is no refresh token.
		a.Scope = sets.Subtract(a.Scope, []string{tenants.ScopeOfflineAccess})
		return nil
	}
	if a.Tenant.Features.DPoP { // RFC 9449 10
		if a.dpopKey = params.Get("dpop_jkt"); a.dpopKey != "" && !sha256Pattern.MatchString(a.dpopKey) {
			return invalidRequest("dpop_jkt must be a SHA-256 JWK thumbprint in base64url")
		}
	}
	a.challenge, err = readChallenge(a.Tenant, a.Client, params)
	return err
}
