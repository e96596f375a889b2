package store

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"gorm.io/gorm"
)

// Grant is one authorization given to one client. Its code and its refresh
// tokens live in the same row, so that using one is a single conditional update.
type Grant struct {
	ID       string
	ClientID string
	// UserID is empty if the subject is not one of the tenant's users.
	UserID string
	Epochs Epochs
	// SessionID is set if the grant ends with that sign-in session.
	SessionID string
	// Issued is false while only a code has been handed out.
	Issued bool
	GrantDetail
	Credentials GrantCredentials
	Revision    int64
	CreatedAt   time.Time
	// ExpiresAt is when the last thing that the grant issued expires.
	ExpiresAt time.Time

	// read is how the grant stood when it was read.
	read advance
}

// Epochs are those of the tenant, client and user when something was issued.
// It is alive only while they all still stand.
type Epochs struct{ Tenant, Client, User int64 }

// GrantDetail is what was granted. Only its Claims ever change.
type GrantDetail struct {
	Type      string   `json:"type"`
	Subject   string   `json:"sub"`
	Scope     []string `json:"scope,omitempty"`
	Resources []string `json:"resources,omitempty"`
	// Reach is set if Resources is not: the APIs that the scope reached when it was
	// granted, and "" if the issuer was an audience too. A grant of format 1 has neither.
	Reach []string `json:"reach,omitempty"`
	// ScopeAsked is set if the request named any scope, granted or not.
	ScopeAsked bool  `json:"scope_asked,omitempty"`
	Login      Login `json:"login,omitzero"`
	// Details are the authorization details of RFC 9396.
	Details json.RawMessage `json:"authorization_details,omitempty"`
	// Claims come from the grant's plugin or the login's authenticator.
	Claims Claims `json:"claims,omitempty"`
	// ClaimsIn names the places where they go. Without any, that is the access token.
	ClaimsIn []string `json:"claims_in,omitempty"`
	// IDTokenClaims and UserInfoClaims were asked for by name.
	IDTokenClaims  []string `json:"id_token_claims,omitempty"`
	UserInfoClaims []string `json:"userinfo_claims,omitempty"`
	// Lifetime, if set, shortens the access tokens.
	Lifetime time.Duration `json:"lifetime,omitempty"`
	// Source holds the claims of the access token that the grant ends with, and
	// Depth counts the grants that stand so on one another.
	Source json.RawMessage `json:"source,omitempty"`
	Depth  int             `json:"depth,omitempty"`
	// MeetsProfile is set if FAPI 2.0 would have allowed its authorization request.
	MeetsProfile bool `json:"meets_profile,omitempty"`
	// OwnPlugin is the id of the tenant's own plugin that decided it, if one did.
	OwnPlugin string `json:"own_plugin,omitempty"`
	// Checked is what the grant's plugin checked of the user (RFC 8176).
	Checked []string `json:"checked,omitempty"`
	// Via is the sign-in behind Source, if that token is for the same user.
	Via *Login `json:"via,omitempty"`
}

// Login records how a user proved who they are.
type Login struct {
	Authenticator string `json:"authenticator"`
	// Choice is the authenticator's button that was used, if it has several.
	Choice     string `json:"choice,omitempty"`
	ExternalID string `json:"external_id,omitempty"`
	// Time is when the first factor was given, here or elsewhere; zero if unknown.
	Time time.Time `json:"time"`
	AMR  []string  `json:"amr,omitempty"`
	// ClaimsIn is the authenticator's wish for GrantDetail.ClaimsIn.
	ClaimsIn []string `json:"claims_in,omitempty"`
	// SessionID is the sid of ID tokens.
	SessionID string `json:"sid,omitempty"`
}

// Source names where the user signed in, as Person.Listed does.
func (l Login) Source() string { return strings.TrimSuffix(l.Authenticator+":"+l.Choice, ":") }

// MultiFactor reports whether the user gave two kinds of proof.
func (l Login) MultiFactor() bool { return slices.Contains(l.AMR, "mfa") }

// GrantCredentials is the part of a grant that changes as it is used.
type GrantCredentials struct {
	Code    *Code    `json:"code,omitempty"`
	Refresh *Refresh `json:"refresh,omitempty"`
	// Receipt names the write that last spent a credential. While it stands, only the
	// request that made that write can have handed out what was issued. See Spend.
	Receipt string `json:"receipt,omitempty"`
}

// Code is an authorization code and what it is bound to.
type Code struct {
	Hash      string `json:"hash"`
	ExpiresAt int64  `json:"expires_at"`
	Used      bool   `json:"used,omitempty"`
	// RedirectURI is where the code went; RedirectGiven, whether the request named it.
	RedirectURI   string `json:"redirect_uri"`
	RedirectGiven bool   `json:"redirect_given,omitempty"`
	Challenge     string `json:"challenge,omitempty"`
	Nonce         string `json:"nonce,omitempty"`
	DPoPKey       string `json:"dpop_key,omitempty"`
}

// Refresh is the state of a family of refresh tokens.
type Refresh struct {
	// Key authenticates every token of the family, however old.
	Key []byte `json:"key"`
	// Hash is that of the current token.
	Hash      string `json:"hash"`
	IssuedAt  int64  `json:"issued_at,omitempty"`
	ExpiresAt int64  `json:"expires_at"`
	DPoPKey   string `json:"dpop_key,omitempty"`
	// Certificate is the thumbprint of the one that a public client must send.
	Certificate string `json:"certificate,omitempty"`
	// Rotations are the latest ones, oldest first.
	Rotations []Rotation `json:"rotations,omitempty"`
}

// Rotation records that the token with Hash was replaced, At a Unix
// millisecond, by the one that follows from it and Salt.
type Rotation struct {
	Hash string `json:"hash"`
	Salt []byte `json:"salt"`
	At   int64  `json:"at"`
}

type grantRow struct {
	ID, ClientID, UserID                string
	SessionID                           *string
	TenantEpoch, ClientEpoch, UserEpoch int64
	Issued                              bool
	Detail, Credentials                 []byte
	Revision, CreatedAt, ExpiresAt      int64
}

const grantColumns = "id, client_id, user_id, session_id, tenant_epoch, client_epoch, user_epoch, issued, detail, credentials, revision, created_at, expires_at"

func (r *grantRow) fields() []any {
	return []any{
		&r.ID, &r.ClientID, &r.UserID, &r.SessionID, &r.TenantEpoch, &r.ClientEpoch, &r.UserEpoch,
		&r.Issued, &r.Detail, &r.Credentials, &r.Revision, &r.CreatedAt, &r.ExpiresAt,
	}
}

func (r grantRow) decode() (*Grant, error) {
	g := &Grant{
		ID: r.ID, ClientID: r.ClientID, UserID: r.UserID, Epochs: Epochs{r.TenantEpoch, r.ClientEpoch, r.UserEpoch},
		Issued: r.Issued, Revision: r.Revision, CreatedAt: fromMillis(r.CreatedAt), ExpiresAt: fromMillis(r.ExpiresAt),
		read: advance{revision: r.Revision, expiresAt: r.ExpiresAt, issued: r.Issued, credentials: r.Credentials},
	}
	if r.SessionID != nil {
		g.SessionID = *r.SessionID
	}
	if err := fromJSON(r.Detail, &g.GrantDetail); err != nil {
		return nil, err
	}
	return g, fromJSON(r.Credentials, &g.Credentials)
}

// grantIsAlive is the one definition of a living grant. Its parameter is the time.
// An optimizer may turn EXISTS into a join, and then reach the grants through
// their client; these subqueries leave it no such plan.
const grantIsAlive = `grants.expires_at > ?
	AND grants.tenant_epoch = (SELECT epoch FROM tenants t WHERE t.tenant_id = grants.tenant_id)
	AND grants.client_epoch = (SELECT epoch FROM clients c WHERE c.tenant_id = grants.tenant_id AND c.id = grants.client_id)
	AND (grants.user_id = '' OR grants.user_epoch = (SELECT epoch FROM users u WHERE u.tenant_id = grants.tenant_id AND u.id = grants.user_id))`

func (t *Tenant) livingGrants(ctx context.Context) *gorm.DB {
	return t.read(ctx, "grants").Where(grantIsAlive, t.nowMillis())
}

// Grant finds a living grant.
func (t *Tenant) Grant(ctx context.Context, id string) (*Grant, error) {
	return readShared(ctx, t, t.db.shared.grants, id, "")
}

// GrantFilter narrows a list of grants. An empty field matches all.
type GrantFilter struct{ UserID, ClientID string }

// Grants lists the living grants that have issued a token, newest first.
func (t *Tenant) Grants(ctx context.Context, query Query, filter GrantFilter) (Page[Grant], error) {
	q := t.livingGrants(ctx).Where("issued = ?", true)
	if filter.UserID != "" {
		q = q.Where("user_id = ?", filter.UserID)
	}
	if filter.ClientID != "" {
		q = q.Where("client_id = ?", filter.ClientID)
	}
	return page[grantRow](q, query, order[Grant]{column: "id", descending: true, key: func(g *Grant) string { return g.ID }})
}

// LatestGrants returns, of each client, the newest living grant from a user.
func (t *Tenant) LatestGrants(ctx context.Context, userID string) ([]*Grant, error) {
	newest := t.livingGrants(ctx).Where("user_id = ? AND issued = ?", userID, true).Select("MAX(id)").Group("client_id")
	return all[grantRow](t.read(ctx, "grants").Where("user_id = ? AND id IN (?)", userID, newest))
}

// UpdateGrantClaims stores the claims that a grant's plugin reports now.
func (t *Tenant) UpdateGrantClaims(ctx context.Context, g *Grant) error {
	return t.updateAny(ctx, "grants", columns{"detail": toJSON(g.GrantDetail)}, "id = ?", g.ID)
}

// DeleteGrant revokes a grant and every token of it.
func (t *Tenant) DeleteGrant(ctx context.Context, id string) error {
	return t.remove(ctx, "grants", "id = ?", id)
}

// StoredGrant finds a grant whether or not it is alive, to say why not.
func (t *Tenant) StoredGrant(ctx context.Context, id string) (*Grant, error) {
	if !utf8.ValidString(id) {
		return nil, ErrNotFound
	}
	return first[grantRow](t.read(ctx, "grants").Where("id = ?", id))
}
