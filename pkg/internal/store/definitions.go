package store

import (
	"context"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
)

// The kinds of Definition.
const (
	KindGroup = "group"
	KindRole  = "role"
	KindClaim = "claim"
	// KindRevision is one row, whose Version rises with each change to the others.
	KindRevision = "revision"
)

// Definition is a group, a role or a claim rule.
type Definition struct {
	Kind, Name string
	// ID is what users refer to, so that a name that is used again inherits nobody.
	ID string
	// Detail is a tenants.Group, tenants.UserRole or tenants.ClaimRule, in JSON.
	Detail []byte
	// Version is the revision that wrote it, so no later one of its name has the same.
	Version int64
}

func (d Definition) decode() (*Definition, error) { return &d, nil }

// Decode reads the detail.
func (d *Definition) Decode(v any) error { return fromJSON(d.Detail, v) }

// Encode replaces the detail.
func (d *Definition) Encode(v any) { d.Detail = toJSON(v) }

// Definitions reaches one tenant's definitions.
type Definitions struct{ t *Tenant }

// Definitions returns the handle for the tenant's, in the same transaction.
func (t *Tenant) Definitions() Definitions { return Definitions{t} }

func (ds Definitions) read(ctx context.Context) *gorm.DB { return ds.t.read(ctx, "definitions") }

// All returns every definition, by kind and name.
func (ds Definitions) All(ctx context.Context) ([]*Definition, error) {
	return all[Definition](ds.read(ctx).Order("kind, name"))
}

// Get finds a definition by its exact name.
func (ds Definitions) Get(ctx context.Context, kind, name string) (*Definition, error) {
	return first[Definition](ds.read(ctx).Where("kind = ? AND name = ?", kind, name))
}

// List lists the definitions of a kind by name.
func (ds Definitions) List(ctx context.Context, kind string, query Query) (Page[Definition], error) {
	return page[Definition](ds.read(ctx).Where("kind = ?", kind), query,
		order[Definition]{column: "name", key: func(d *Definition) string { return d.Name }})
}

// Count returns how many there are of a kind.
func (ds Definitions) Count(ctx context.Context, kind string) (int, error) {
	return count(ds.read(ctx).Where("kind = ?", kind))
}

// Bytes returns the size of all the details, but for plugins', which have their own bound.
func (ds Definitions) Bytes(ctx context.Context) (n int, _ error) {
	err := ds.read(ctx).Where("kind <> ?", KindPlugin).Select("COALESCE(SUM(LENGTH(detail)), 0)").Scan(&n).Error
	return n, wrap(err)
}

// change runs a write with the next revision.
func (ds Definitions) change(ctx context.Context, write func(tx *Tenant, revision int64) error) error {
	return ds.t.configure(ctx, func(tx *Tenant) error {
		err := tx.upsert(ctx, "definitions", columns{"kind": KindRevision, "name": ""},
			columns{"id": "", "search": []byte{}, "detail": []byte{}, "version": 1}, columns{"version": gorm.Expr("version + 1")})
		if err != nil {
			return err
		}
		revision, err := tx.Definitions().Get(ctx, KindRevision, "")
		if err != nil {
			return err
		}
		return write(tx, revision.Version)
	})
}

func (d *Definition) columns() columns {
	var about struct{ Description, Expression string }
	_ = d.Decode(&about) // we encoded it
	return columns{"search": searchText(d.Name, about.Description, about.Expression), "detail": d.Detail, "version": d.Version}
}

// Create gives the definition an id. It returns ErrDuplicate if the name is taken.
func (ds Definitions) Create(ctx context.Context, d *Definition) error {
	return ds.change(ctx, func(tx *Tenant, revision int64) error {
		d.ID, d.Version = secret.ID(), revision
		row := d.columns()
		row["kind"], row["name"], row["id"] = d.Kind, d.Name, d.ID
		return tx.insert(ctx, "definitions", row)
	})
}

// Update stores a definition that was read in this Change.
func (ds Definitions) Update(ctx context.Context, d *Definition) error {
	return ds.change(ctx, func(tx *Tenant, revision int64) error {
		d.Version = revision
		return tx.update(ctx, "definitions", d.columns(), "kind = ? AND name = ?", d.Kind, d.Name)
	})
}

// Delete deletes a definition. Its id stays with its users, and means nothing.
func (ds Definitions) Delete(ctx context.Context, d *Definition) error {
	return ds.change(ctx, func(tx *Tenant, _ int64) error {
		return tx.remove(ctx, "definitions", "kind = ? AND name = ?", d.Kind, d.Name)
	})
}
