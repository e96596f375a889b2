package store

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/tenants"
)

// A tenant that can be restored has tenants.StatusDeleted. No request finds it, but
// to background work it is like a suspended one, so its keys are rotated and moved with
// the rest. It keeps its slug and domain, and its former status is still in its hosting.

// DeletedTenant is a tenant that can be restored.
type DeletedTenant struct {
	ID              tenants.ID `json:"id"`
	Slug            string     `json:"slug"`
	Name            string     `json:"name"`
	DeletedAt       time.Time  `json:"deleted_at"`
	RestorableUntil time.Time  `json:"restorable_until"`

	formerStatus string
}

type deletedTenantRow struct {
	TenantID, Slug     string
	Hosting, Settings  []byte
	UpdatedAt, PurgeAt int64
}

func (r deletedTenantRow) decode() (*DeletedTenant, error) {
	var t tenants.Tenant
	if err := fromJSON(r.Hosting, &t.Hosting); err != nil {
		return nil, err
	}
	err := fromJSON(r.Settings, &t.Settings)
	return &DeletedTenant{tenants.ID(r.TenantID), r.Slug, t.Name, fromMillis(r.UpdatedAt), fromMillis(r.PurgeAt), t.Status}, err
}

// Bin reaches the tenants that can be restored.
type Bin struct{ db *DB }

// Bin returns the handle for them.
func (db *DB) Bin() Bin { return Bin{db} }

func (b Bin) read(ctx context.Context) *gorm.DB {
	return b.db.reader.WithContext(ctx).Table("tenants").Where("status = ?", tenants.StatusDeleted)
}

// List lists them by slug.
func (b Bin) List(ctx context.Context, query Query) (Page[DeletedTenant], error) {
	return page[deletedTenantRow](b.read(ctx), query, order[DeletedTenant]{column: "slug", key: func(t *DeletedTenant) string { return t.Slug }})
}

// BySlug finds one.
func (b Bin) BySlug(ctx context.Context, slug string) (*DeletedTenant, error) {
	return first[deletedTenantRow](b.read(ctx).Where("slug = ?", slug))
}

// ByDomain finds the one that has a domain.
func (b Bin) ByDomain(ctx context.Context, domain string) (*DeletedTenant, error) {
	return first[deletedTenantRow](b.read(ctx).Where("domain = ?", domain))
}

// Overdue returns some whose time is up.
func (b Bin) Overdue(ctx context.Context) ([]*DeletedTenant, error) {
	return all[deletedTenantRow](b.read(ctx).Where("purge_at <= ?", b.db.now().UnixMilli()).Order("purge_at").Limit(batchSize))
}

// Put takes a tenant out of service, and ends its grants and sessions. The event goes
// to the operator's log and the tenant's, but to no webhook, which would get it only
// once it was no longer true.
func (b Bin) Put(ctx context.Context, id tenants.ID, until time.Time, event *AuditEvent) error {
	return b.db.Tenant(id).configure(ctx, func(tx *Tenant) error {
		if err := tx.lock(ctx); err != nil {
			return err
		}
		err := tx.update(ctx, "tenants", columns{
			"status": tenants.StatusDeleted, "updated_at": tx.nowMillis(), "purge_at": until.UnixMilli(),
			"epoch": gorm.Expr("epoch + 1"), "version": gorm.Expr("version + 1"),
		}, "status <> ?", tenants.StatusDeleted)
		if err != nil {
			return err
		}
		own := *event
		tx.stamp(ctx, &own)
		if err := own.complete(ctx, tx); err != nil {
			return err
		}
		if err := tx.insertEvent(ctx, &own); err != nil {
			return err
		}
		return tx.AuditForOperator(ctx, event)
	})
}

// take runs fn if the tenant is still there by the deletion that was read, and else returns ErrStale.
func (b Bin) take(ctx context.Context, t *DeletedTenant, fn func(tx *Tenant) error) error {
	return b.db.Tenant(t.ID).configure(ctx, func(tx *Tenant) error {
		if err := tx.lock(ctx); err != nil {
			return err
		}
		err := tx.update(ctx, "tenants", columns{
			"status": t.formerStatus, "updated_at": tx.nowMillis(), "purge_at": nil, "version": gorm.Expr("version + 1"),
		}, "status = ? AND purge_at = ?", tenants.StatusDeleted, t.RestorableUntil.UnixMilli())
		if err != nil {
			return err
		}
		return fn(tx)
	})
}

// Restore gives a tenant its former status. The event goes to the tenant's log.
func (b Bin) Restore(ctx context.Context, t *DeletedTenant, event *AuditEvent) error {
	return b.take(ctx, t, func(tx *Tenant) error { return tx.Audit(ctx, event) })
}

// Condemn is MarkDeleted for one of them.
func (b Bin) Condemn(ctx context.Context, t *DeletedTenant, event *AuditEvent) error {
	return b.take(ctx, t, func(tx *Tenant) error { return tx.MarkDeleted(ctx, event) })
}
