package oauth

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// TokenResponse is a successful reply (RFC 6749 section 5.1).
type TokenResponse struct {
	AccessToken  string `json:"access_token"`
	TokenType    string `json:"token_type"`
	ExpiresIn    int64  `json:"expires_in"`
	RefreshToken string `json:"refresh_token,omitempty"`
	// Scope is nil only if none was asked for or given. Left out, it would say
	// that all was granted.
	Scope   *string         `json:"scope,omitempty"`
	IDToken string          `json:"id_token,omitempty"`
	Details json.RawMessage `json:"authorization_details,omitempty"`
	// fields are an extension grant's own members.
	fields map[string]any
}

// JSON encodes the response.
func (r *TokenResponse) JSON() ([]byte, error) { return marshalWith(r, r.fields) }

// marshalWith encodes a struct with further members, none of them its own.
func marshalWith(v any, extra map[string]any) ([]byte, error) {
	object, err := json.Marshal(v)
	if err != nil || len(extra) == 0 {
		return object, err
	}
	more, err := json.Marshal(extra)
	if err != nil {
		return nil, err
	}
	object[len(object)-1] = ','
	return append(object, more[1:]...), nil
}

// issuance says what to issue. Every grant type ends in one, so all of them
// get audiences, ID tokens and binding alike.
type issuance struct {
	access
	*subject
	// grantWrite says what is to become of the grant's row.
	grantWrite grantWrite
	// refreshToken is already recorded in grant.
	refreshToken string
	binding      confirmation
	nonce        string
	fields       map[string]any
	// hooked is what the token hooks have said.
	hooked []extension.TokenChange
	// deviceCode is the entry that goes with grantSpent, if one does.
	deviceCode *store.Entry
	// spend, if set, uses up a pushed request.
	spend func(ctx context.Context, tx *store.Tenant) error
}

type grantWrite int

const (
	grantUnchanged grantWrite = iota
	grantCreated
	grantAdvanced
	// grantSpent is grantAdvanced where that uses up the request's credential.
	grantSpent
	// grantUnrecorded is for a grant that has no id and gets no row.
	grantUnrecorded
)

// newGrant begins a grant of what its subject may have of a request. user may be nil.
func (p *Provider) newGrant(ctx context.Context, t *directory.Tenant, client *tenants.Client, user *tenants.User, asked access, detail store.GrantDetail) (*issuance, error) {
	g := &store.Grant{
		ID: secret.ID(), ClientID: client.ID, Epochs: store.Epochs{Tenant: t.Epoch, Client: client.Epoch},
		GrantDetail: detail, CreatedAt: p.Now(),
	}
	g.Claims = withoutReserved(g.Claims, reservedClaims)
	if g.Login.Authenticator != "" {
		g.ClaimsIn, g.Login.ClaimsIn = g.Login.ClaimsIn, nil
	}
	if user != nil {
		g.Subject, g.UserID, g.Epochs.User = user.ID, user.ID, user.Epoch
	}
	what := &issuance{subject: p.subjectOf(t, client, g), grantWrite: grantCreated}
	a, err := what.narrow(ctx, asked)
	what.access = a.pinned(t)
	g.Scope, g.Resources, g.Reach, g.ScopeAsked = what.Scope, what.Resources, what.Reach, what.ScopeAsked
	g.Details = what.Details
	return what, err
}

func grantedAccess(g *store.Grant) access {
	return access{Scope: g.Scope, Resources: g.Resources, Reach: g.Reach, ScopeAsked: g.ScopeAsked, Details: g.Details}
}

func extend(g *store.Grant, until time.Time) (extended bool) {
	if extended = until.After(g.ExpiresAt); extended {
		g.ExpiresAt = until
	}
	return extended
}

// issue signs first and writes last, so that a failure on our side never
// spends the client's code or refresh token. It returns store.ErrStale if
// another request spent it meanwhile.
func (p *Provider) issue(ctx context.Context, what *issuance) (*TokenResponse, error) {
	t, client := what.t, what.client
	response, opaque, err := p.mintAccessToken(ctx, what)
	if err != nil {
		return nil, err
	}
	if what.grant != nil && wantsIDToken(t, what.Scope) {
		binding := idTokenBinding{nonce: what.nonce, accessToken: response.AccessToken}
		if response.IDToken, err = p.mintIDToken(ctx, what, binding); err != nil {
			return nil, err
		}
	}
	if err := p.Clients.KeepInUse(ctx, t, client); err != nil {
		return nil, err
	}
	if err := record(ctx, t, what, opaque); err != nil {
		return nil, err
	}
	return response, nil
}

// mintAccessToken makes an access token and, if it is opaque, the entry that
// must be stored for it.
func (p *Provider) mintAccessToken(ctx context.Context, what *issuance) (*TokenResponse, *store.Entry, error) {
	t, client := what.t, what.client
	lifetime := lifetimes(t, client).AccessToken.Duration()
	if g := what.grant; g != nil && g.Lifetime > 0 {
		lifetime = max(time.Second, min(lifetime, g.Lifetime).Truncate(time.Second))
	}
	scope, audience := what.forToken(t)
	now := p.Now()
	claims := accessClaims{
		Issuer: t.Issuer, Audience: audience, ClientID: client.ID, Scope: strings.Join(scope, " "),
		IssuedAt: now.Unix(), Expiry: now.Add(lifetime).Unix(), ID: secret.ID(), Details: what.Details,
	}
	claims.bind(t, client, what.grant, what.binding)
	var err error
	if claims.Subject, err = what.sub(ctx); err != nil {
		return nil, nil, err
	}
	extra, err := what.claims(ctx, tenants.InAccessToken, scope, nil)
	if err != nil {
		return nil, nil, err
	}
	payload, err := marshalWith(&claims, extra)
	if err != nil {
		return nil, nil, err
	}
	if g := what.grant; g != nil {
		g.Issued = true
		if extend(g, claims.expiresAt()) && what.grantWrite == grantUnchanged {
			what.grantWrite = grantAdvanced
		}
	}
	response := &TokenResponse{
		TokenType: claims.tokenType(), ExpiresIn: int64(lifetime / time.Second), RefreshToken: what.refreshToken, fields: what.fields,
		Details: what.Details,
	}
	if what.ScopeAsked || len(what.Scope) > 0 {
		response.Scope = &claims.Scope
	}
	if client.OpaqueTokens() {
		response.AccessToken = secret.Token(secret.PrefixAccessToken)
		return response, &store.Entry{Key: opaqueKey(response.AccessToken), Value: payload, ExpiresAt: claims.expiresAt()}, nil
	}
	response.AccessToken, err = p.sign(ctx, t, t.Signing.AccessTokenAlg, accessTokenType, payload)
	return response, nil, err
}

// maxTokenSize is what pkg/bearer accepts, and our own endpoints have room for.
const maxTokenSize = 32 << 10

// sign refuses a token that its receivers would.
func (p *Provider) sign(ctx context.Context, t *directory.Tenant, algorithm, typ string, payload []byte) (string, error) {
	token, err := p.Keyring.Sign(ctx, t.Tenant, t.Keys, algorithm, typ, payload)
	if len(token) > maxTokenSize {
		e := oautherr.New(oautherr.ServerError, "the token would have %d bytes, and the limit is %d; its claims, groups, scope or audience must be fewer", len(token), maxTokenSize)
		e.Cause = errors.New(e.Description)
		return "", e
	}
	return token, err
}

// record stores what was issued, in one statement where that is enough.
func record(ctx context.Context, t *directory.Tenant, what *issuance, opaque *store.Entry) error {
	if what.grantWrite == grantSpent {
		if err := ctx.Err(); err != nil {
			return err
		}
		return t.Data.Spend(ctx, what.grant, what.deviceCode, opaque)
	}
	var writes []func(context.Context, *store.Tenant) error
	if what.spend != nil {
		writes = append(writes, what.spend)
	}
	switch what.grantWrite {
	case grantCreated:
		writes = append(writes, func(ctx context.Context, tx *store.Tenant) error { return createGrant(ctx, tx, what.grant) })
	case grantAdvanced:
		writes = append(writes, func(ctx context.Context, tx *store.Tenant) error { return tx.AdvanceGrant(ctx, what.grant) })
	}
	if opaque != nil {
		writes = append(writes, func(ctx context.Context, tx *store.Tenant) error { return tx.AddEntry(ctx, opaque) })
	}
	if len(writes) == 0 {
		return nil
	}
	// Nothing is spent for a client that is no longer there to get the reply.
	if err := ctx.Err(); err != nil {
		return err
	}
	ctx, cancel := commit(ctx)
	defer cancel()
	// A lone statement that we gave up waiting for would still commit, and spend
	// the credential. A transaction, which the write of a grant makes for itself,
	// is rolled back with its connection.
	if len(writes) == 1 && what.spend == nil {
		return writes[0](ctx, t.Data)
	}
	return t.Data.Transaction(ctx, func(tx *store.Tenant) error {
		for _, write := range writes {
			if err := write(ctx, tx); err != nil {
				return err
			}
		}
		return nil
	})
}

var (
	// reservedClaims are ours to set, or mean something to a verifier.
	reservedClaims = []string{
		"iss", "sub", "aud", "exp", "nbf", "iat", "jti", "client_id", "azp", "scope", "scp", "cnf", "grant_id", "epoch",
		"auth_time", "acr", "amr", "sid", "nonce", "at_hash", "c_hash", "events", "active", "token_type", "authorization_details",
		hookClaims,
	}
	reservedFields = []string{
		"access_token", "token_type", "expires_in", "refresh_token", "scope", "id_token", "error", "error_description", "authorization_details",
	}
)

// withoutReserved drops reserved names in any letter case, since many JSON
// decoders ignore it.
func withoutReserved(members map[string]any, reserved []string) map[string]any {
	var kept map[string]any
	for name, value := range members {
		if !slices.ContainsFunc(reserved, func(r string) bool { return strings.EqualFold(r, name) }) {
			if kept == nil {
				kept = make(map[string]any, len(members))
			}
			kept[name] = value
		}
	}
	return kept
}
