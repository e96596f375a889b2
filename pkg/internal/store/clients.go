package store

import (
	"cmp"
	"context"
	"math/rand/v2"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/tenants"
)

type clientRow struct {
	ID, Origin           string
	Detail               []byte
	Epoch, Version       int64
	CreatedAt, UpdatedAt int64
	ExpiresAt            *int64
}

type clientDetail struct {
	tenants.ClientMetadata
	tenants.ClientPolicy
	tenants.ClientOptions
	Secrets          []tenants.ClientSecret `json:"secrets,omitempty"`
	RegistrationHash string                 `json:"registration_hash,omitempty"`
	ScopeFixed       bool                   `json:"scope_fixed,omitempty"`
}

func (r clientRow) decode() (*tenants.Client, error) {
	var d clientDetail
	err := fromJSON(r.Detail, &d)
	return &tenants.Client{
		ID: r.ID, Origin: r.Origin, ClientMetadata: d.ClientMetadata, ClientPolicy: d.ClientPolicy, ClientOptions: d.ClientOptions,
		Secrets: d.Secrets, RegistrationHash: d.RegistrationHash, ScopeFixed: d.ScopeFixed, Epoch: r.Epoch, Version: r.Version,
		CreatedAt: fromMillis(r.CreatedAt), UpdatedAt: fromMillis(r.UpdatedAt), ExpiresAt: fromNullMillis(r.ExpiresAt),
	}, err
}

func clientColumns(c *tenants.Client, version int64) columns {
	return columns{
		"id": c.ID, "origin": c.Origin, "search": searchText(c.ID, c.Name), "scope": append(scopeText(c.Scope), groupText(c.AllowedGroups...)...),
		"detail": toJSON(clientDetail{c.ClientMetadata, c.ClientPolicy, c.ClientOptions, c.Secrets, c.RegistrationHash, c.ScopeFixed}),
		"epoch":  c.Epoch, "version": version,
		"created_at": c.CreatedAt.UnixMilli(), "updated_at": c.UpdatedAt.UnixMilli(), "expires_at": nullMillis(c.ExpiresAt),
	}
}

// newClientEpoch is random because a client id can be used again.
func newClientEpoch() int64 { return rand.Int64() }

// Client finds a client by its exact id.
func (t *Tenant) Client(ctx context.Context, id string) (*tenants.Client, error) {
	return first[clientRow](t.read(ctx, "clients").Where("id = ?", id))
}

func clientID(c *tenants.Client) string { return c.ID }

// Clients lists clients by id.
func (t *Tenant) Clients(ctx context.Context, query Query) (Page[tenants.Client], error) {
	return page[clientRow](t.read(ctx, "clients"), query, order[tenants.Client]{column: "id", key: clientID})
}

// FindClient returns the first client that passes a test, among those that
// registered themselves or among the others.
func (t *Tenant) FindClient(ctx context.Context, selfRegistered bool, test func(*tenants.Client) bool) (*tenants.Client, error) {
	origin := "origin = ?"
	if selfRegistered {
		origin = "origin <> ?"
	}
	p, err := page[clientRow](t.read(ctx, "clients").Where(origin, tenants.OriginAdmin), Query{Limit: 1},
		order[tenants.Client]{column: "id", key: clientID, keep: test})
	if err != nil || len(p.Items) == 0 {
		return nil, cmp.Or(err, ErrNotFound)
	}
	return p.Items[0], nil
}

// ClientsWithScope returns the ids of some of the clients that list a scope.
func (t *Tenant) ClientsWithScope(ctx context.Context, scope string) (ids []string, _ error) {
	err := t.read(ctx, "clients").Where(hasScope, scopeText(scope)).Limit(batchSize).Pluck("id", &ids).Error
	return ids, wrap(err)
}

// groupText follows a client's scope in its column. No scope has a comma, and no
// hash a space, so neither is found in place of the other.
func groupText(groups ...string) (text []byte) {
	for _, name := range groups {
		text = append(text, ","+secret.Hash(name)...)
	}
	return text
}

// ClientAllowingGroup returns a client that has a group among its allowed groups.
func (t *Tenant) ClientAllowingGroup(ctx context.Context, name string) (*tenants.Client, error) {
	return first[clientRow](t.read(ctx, "clients").Where(hasScope, groupText(name)))
}

// CountClients counts the clients, whoever registered them.
func (t *Tenant) CountClients(ctx context.Context) (int, error) { return count(t.read(ctx, "clients")) }

// CountSelfRegisteredClients counts those that no administrator registered.
func (t *Tenant) CountSelfRegisteredClients(ctx context.Context) (int, error) {
	return count(t.read(ctx, "clients").Where("origin <> ?", tenants.OriginAdmin))
}

// CreateClient returns ErrDuplicate if the id is taken. No node needs to be
// told, since none caches that a client is missing.
func (t *Tenant) CreateClient(ctx context.Context, c *tenants.Client) error {
	if err := t.checkClientSize(ctx, c); err != nil {
		return err
	}
	now := fromMillis(t.nowMillis())
	c.Epoch, c.Version, c.CreatedAt, c.UpdatedAt = newClientEpoch(), 1, now, now
	return t.insert(ctx, "clients", clientColumns(c, 1))
}

// UpdateClient stores a client that was read with Client. Disabling it ends
// its grants.
func (t *Tenant) UpdateClient(ctx context.Context, c *tenants.Client) error {
	if err := t.checkClientSize(ctx, c); err != nil {
		return err
	}
	c.UpdatedAt = fromMillis(t.nowMillis())
	if c.Disabled {
		c.Epoch = newClientEpoch()
	}
	return t.updateVersion(ctx, "clients", clientColumns(c, c.Version+1), "id", c.ID, &c.Version)
}

// KeepClient puts off the expiry of a self-registered client.
func (t *Tenant) KeepClient(ctx context.Context, id string, until time.Time) error {
	return t.configure(ctx, func(tx *Tenant) error {
		return tx.updateAny(ctx, "clients", columns{"expires_at": until.UnixMilli()}, "id = ? AND expires_at < ?", id, until.UnixMilli())
	})
}

// DeleteClient deletes a client. Its grants die with it, and their rows go
// when they expire.
func (t *Tenant) DeleteClient(ctx context.Context, id string) error {
	return t.configure(ctx, func(tx *Tenant) error {
		if err := tx.remove(ctx, "clients", "id = ?", id); err != nil {
			return err
		}
		// A later client with this id must not be told of this one's users.
		if err := tx.Lane(JobLogout, id).clear(ctx); err != nil {
			return err
		}
		return tx.removeFrom(ctx, []string{"consents", "logout_notices"}, "client_id = ?", id)
	})
}

// Ref names one row of one tenant, for background work.
type Ref struct {
	TenantID tenants.ID
	ID       string
}

func (db *DB) due(ctx context.Context, table, column string) ([]Ref, error) {
	var refs []Ref
	err := db.reader.WithContext(ctx).Table(table).Select("tenant_id", "id").
		Where(column+" <= ?", db.now().UnixMilli()).Order(column).Limit(batchSize).Find(&refs).Error
	return refs, wrap(err)
}

// UnusedClients returns some self-registered clients that have expired.
func (db *DB) UnusedClients(ctx context.Context) ([]Ref, error) {
	return db.due(ctx, "clients", "expires_at")
}
