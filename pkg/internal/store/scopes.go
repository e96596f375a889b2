package store

import (
	"context"

	"github.com/grantkeep/grantkeep/tenants"
)

type scopeRow struct {
	Name, Description                    string
	IsDefault, IsRestricted, GroupClaims bool
	Version                              int64
}

func (r scopeRow) decode() (*tenants.Scope, error) {
	return &tenants.Scope{
		Name: r.Name, Description: r.Description, Default: r.IsDefault, Restricted: r.IsRestricted, GroupClaims: r.GroupClaims, Version: r.Version,
	}, nil
}

func scopeColumns(s *tenants.Scope, version int64) columns {
	return columns{
		"name": s.Name, "description": s.Description, "is_default": s.Default, "is_restricted": s.Restricted, "group_claims": s.GroupClaims,
		"search": searchText(s.Name, s.Description), "version": version,
	}
}

// Scope finds a scope by its exact name.
func (t *Tenant) Scope(ctx context.Context, name string) (*tenants.Scope, error) {
	return first[scopeRow](t.read(ctx, "scopes").Where("name = ?", name))
}

// AllScopes returns every scope that the tenant has defined, by name.
func (t *Tenant) AllScopes(ctx context.Context) ([]*tenants.Scope, error) {
	return all[scopeRow](t.read(ctx, "scopes").Order("name"))
}

// Scopes lists scopes by name.
func (t *Tenant) Scopes(ctx context.Context, query Query) (Page[tenants.Scope], error) {
	return page[scopeRow](t.read(ctx, "scopes"), query,
		order[tenants.Scope]{column: "name", key: func(s *tenants.Scope) string { return s.Name }})
}

// CountScopes returns how many scopes the tenant has defined.
func (t *Tenant) CountScopes(ctx context.Context) (int, error) { return count(t.read(ctx, "scopes")) }

// CreateScope returns ErrDuplicate if the name is taken.
func (t *Tenant) CreateScope(ctx context.Context, s *tenants.Scope) error {
	s.Version = 1
	return t.configure(ctx, func(tx *Tenant) error { return tx.insert(ctx, "scopes", scopeColumns(s, 1)) })
}

// UpdateScope stores a scope that was read with Scope.
func (t *Tenant) UpdateScope(ctx context.Context, s *tenants.Scope) error {
	return t.updateVersion(ctx, "scopes", scopeColumns(s, s.Version+1), "name", s.Name, &s.Version)
}

// updateVersion stores a new version of a cached row if the old one still stands.
func (t *Tenant) updateVersion(ctx context.Context, table string, values columns, keyColumn, key string, version *int64) error {
	err := t.configure(ctx, func(tx *Tenant) error {
		return tx.update(ctx, table, values, keyColumn+" = ? AND version = ?", key, *version)
	})
	if err == nil {
		restoreOnRetry(t, version)
		*version++
	}
	return err
}

// DeleteScope deletes a scope.
func (t *Tenant) DeleteScope(ctx context.Context, name string) error {
	return t.configure(ctx, func(tx *Tenant) error { return tx.remove(ctx, "scopes", "name = ?", name) })
}

// scopeText is the content of a scope column, in which hasScope can find a name.
func scopeText(scope string) []byte { return []byte(" " + scope + " ") }

const hasScope = "INSTR(scope, ?) > 0"
