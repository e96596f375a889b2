package store

import (
	"context"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/tenants"
)

type resourceRow struct {
	ID, URI, Name, Scope string
	Version              int64
}

func (r resourceRow) decode() (*tenants.Resource, error) {
	return &tenants.Resource{ID: r.ID, URI: r.URI, Name: r.Name, Scope: strings.TrimSpace(r.Scope), Version: r.Version}, nil
}

func resourceColumns(r *tenants.Resource, version int64) columns {
	return columns{
		"id": r.ID, "uri_hash": secret.Hash(tenants.ResourceKey(r.URI)), "uri": r.URI, "name": r.Name,
		"scope": scopeText(r.Scope), "search": searchText(r.URI, r.Name), "version": version,
	}
}

// Resource finds a resource by its id.
func (t *Tenant) Resource(ctx context.Context, id string) (*tenants.Resource, error) {
	return first[resourceRow](t.read(ctx, "resources").Where("id = ?", id))
}

// AllResources returns every resource of the tenant.
func (t *Tenant) AllResources(ctx context.Context) ([]*tenants.Resource, error) {
	return all[resourceRow](t.read(ctx, "resources").Order("id"))
}

// Resources lists resources, oldest first.
func (t *Tenant) Resources(ctx context.Context, query Query) (Page[tenants.Resource], error) {
	return page[resourceRow](t.read(ctx, "resources"), query,
		order[tenants.Resource]{column: "id", key: func(r *tenants.Resource) string { return r.ID }})
}

// CountResources returns how many resources the tenant has.
func (t *Tenant) CountResources(ctx context.Context) (int, error) {
	return count(t.read(ctx, "resources"))
}

// ResourcesWithScope returns the resources that list a scope.
func (t *Tenant) ResourcesWithScope(ctx context.Context, scope string) ([]*tenants.Resource, error) {
	return all[resourceRow](t.read(ctx, "resources").Where(hasScope, scopeText(scope)))
}

// CreateResource gives the resource an id. It returns ErrDuplicate if the URI
// is taken.
func (t *Tenant) CreateResource(ctx context.Context, r *tenants.Resource) error {
	r.ID, r.Version = secret.ID(), 1
	return t.configure(ctx, func(tx *Tenant) error { return tx.insert(ctx, "resources", resourceColumns(r, 1)) })
}

// UpdateResource stores a resource that was read with Resource.
func (t *Tenant) UpdateResource(ctx context.Context, r *tenants.Resource) error {
	return t.updateVersion(ctx, "resources", resourceColumns(r, r.Version+1), "id", r.ID, &r.Version)
}

// DeleteResource deletes a resource.
func (t *Tenant) DeleteResource(ctx context.Context, id string) error {
	return t.configure(ctx, func(tx *Tenant) error { return tx.remove(ctx, "resources", "id = ?", id) })
}
