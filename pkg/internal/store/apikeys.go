package store

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/tenants"
)

// RoleRegistration marks an initial access token (RFC 7591), which is stored
// like an API key but can do nothing in the admin API.
const RoleRegistration tenants.Role = "registration"

// APIKey is a credential for the admin API. The operator's belong to PlatformID.
type APIKey struct {
	TenantID  tenants.ID   `json:"-"`
	ID        string       `json:"id"`
	Name      string       `json:"name"`
	Role      tenants.Role `json:"role"`
	CreatedAt time.Time    `json:"created_at"`
	ExpiresAt time.Time    `json:"expires_at,omitzero"`
	Maker     Maker        `json:"-"`
	// MadeBy is the maker in words, as it was called then.
	MadeBy string `json:"made_by,omitempty"`
}

type apiKeyRow struct {
	TenantID, ID, Name, Role, Maker, MakerKey, MadeBy string
	CreatedAt                                         int64
	ExpiresAt                                         *int64
}

func (r apiKeyRow) decode() (*APIKey, error) {
	return &APIKey{
		TenantID: tenants.ID(r.TenantID), ID: r.ID, Name: r.Name, Role: tenants.Role(r.Role), MadeBy: r.MadeBy,
		CreatedAt: fromMillis(r.CreatedAt), ExpiresAt: fromNullMillis(r.ExpiresAt), Maker: Maker{r.Maker, r.MakerKey},
	}, nil
}

func (db *DB) withToken(q *gorm.DB, token string) *gorm.DB {
	return q.Where("token_hash = ? AND (expires_at IS NULL OR expires_at > ?)", secret.Hash(token), db.now().UnixMilli())
}

// APIKeyByToken finds the unexpired key, of whichever tenant, that has this token.
func (db *DB) APIKeyByToken(ctx context.Context, token string) (*APIKey, error) {
	return first[apiKeyRow](db.withToken(db.reader.WithContext(ctx).Table("api_keys"), token).Where("role <> ?", RoleRegistration))
}

// InitialTokenByToken finds an unexpired initial access token of the tenant.
func (t *Tenant) InitialTokenByToken(ctx context.Context, token string) (*APIKey, error) {
	return first[apiKeyRow](t.db.withToken(t.apiKeys(ctx, true), token))
}

func (t *Tenant) apiKeys(ctx context.Context, initialTokens bool) *gorm.DB {
	if initialTokens {
		return t.read(ctx, "api_keys").Where("role = ?", RoleRegistration)
	}
	return t.read(ctx, "api_keys").Where("role <> ?", RoleRegistration)
}

// APIKey finds an API key, or an initial access token, by its id. In a
// transaction, it locks it too.
func (t *Tenant) APIKey(ctx context.Context, id string, initialToken bool) (*APIKey, error) {
	return first[apiKeyRow](t.locking(t.apiKeys(ctx, initialToken).Where("id = ?", id)))
}

// APIKeys lists the API keys, or the initial access tokens, oldest first.
func (t *Tenant) APIKeys(ctx context.Context, query Query, initialTokens bool) (Page[APIKey], error) {
	return page[apiKeyRow](t.apiKeys(ctx, initialTokens), query, order[APIKey]{column: "id", key: func(k *APIKey) string { return k.ID }})
}

// CreateAPIKey gives the key an id, and stores it with the hash of its token.
func (t *Tenant) CreateAPIKey(ctx context.Context, k *APIKey, token string) error {
	k.TenantID, k.ID, k.CreatedAt = t.id, secret.ID(), fromMillis(t.nowMillis())
	return t.insert(ctx, "api_keys", columns{
		"id": k.ID, "token_hash": secret.Hash(token), "name": k.Name, "role": string(k.Role), "search": searchText(k.ID, k.Name),
		"created_at": k.CreatedAt.UnixMilli(), "expires_at": nullMillis(k.ExpiresAt), "maker": k.Maker.Account, "maker_key": k.Maker.Key, "made_by": k.MadeBy,
	})
}

// CountAPIKeys returns how many API keys, or initial access tokens, are stored.
func (t *Tenant) CountAPIKeys(ctx context.Context, initialTokens bool) (int, error) {
	return count(t.apiKeys(ctx, initialTokens))
}

// DeleteExpiredAPIKeys deletes the keys and initial access tokens that have
// expired. What they made has expired too.
func (t *Tenant) DeleteExpiredAPIKeys(ctx context.Context) error {
	return Absent(t.remove(ctx, "api_keys", "expires_at <= ?", t.nowMillis()))
}

// DeleteAPIKey revokes a key with all that it made, and returns how many other
// keys and initial access tokens were among that.
func (t *Tenant) DeleteAPIKey(ctx context.Context, id string) (others int, err error) {
	revoked, err := t.revokeKeys(ctx, t.read(ctx, "api_keys").Where("id = ?", id))
	if err == nil && revoked == 0 {
		return 0, ErrNotFound
	}
	return revoked - 1, err
}
