package store

import (
	"context"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/tenants"
)

type tenantRow struct {
	TenantID, Slug, Status string
	Hosting, Settings      []byte
	Epoch, Version         int64
	CreatedAt, UpdatedAt   int64
	SlugFreedAt            *int64
}

func (r tenantRow) decode() (*tenants.Tenant, error) {
	// Starting from the defaults gives a value to settings that are newer than the row.
	t := &tenants.Tenant{
		ID: tenants.ID(r.TenantID), Slug: r.Slug, Settings: tenants.DefaultSettings(),
		Epoch: r.Epoch, Version: r.Version, CreatedAt: fromMillis(r.CreatedAt), UpdatedAt: fromMillis(r.UpdatedAt),
		SlugFreedAt: fromNullMillis(r.SlugFreedAt),
	}
	if err := fromJSON(r.Hosting, &t.Hosting); err != nil {
		return nil, err
	}
	t.Status = r.Status
	return t, fromJSON(r.Settings, &t.Settings)
}

// storedSettings leaves out the mail of a tenant that has the standard one.
type storedSettings struct {
	tenants.Settings
	Mail tenants.Mail `json:"mail,omitzero"`
}

func tenantColumns(t *tenants.Tenant) columns {
	return columns{
		"slug": t.Slug, "domain": nullString(t.Domain), "status": t.Status,
		"search": searchText(t.Slug, t.Name, t.Domain), "hosting": toJSON(t.Hosting), "settings": toJSON(storedSettings{t.Settings, t.Mail}),
		"epoch": t.Epoch, "version": t.Version, "created_at": t.CreatedAt.UnixMilli(), "updated_at": t.UpdatedAt.UnixMilli(),
	}
}

func (db *DB) livingTenants(ctx context.Context) *gorm.DB {
	return db.reader.WithContext(ctx).Table("tenants").Where("status <> ?", tenants.StatusDeleting)
}

// undeleted leaves out the tenants that can be restored, too.
func (db *DB) undeleted(ctx context.Context) *gorm.DB {
	return db.livingTenants(ctx).Where("status <> ?", tenants.StatusDeleted)
}

// TenantBySlug finds a tenant that has not been deleted.
func (db *DB) TenantBySlug(ctx context.Context, slug string) (*tenants.Tenant, error) {
	return first[tenantRow](db.undeleted(ctx).Where("slug = ?", slug))
}

// TenantByDomain finds the tenant to which a domain is assigned.
func (db *DB) TenantByDomain(ctx context.Context, domain string) (*tenants.Tenant, error) {
	return first[tenantRow](db.undeleted(ctx).Where("domain = ?", domain))
}

// Tenants lists tenants by slug: those of one status, or all, even those that can be restored.
func (db *DB) Tenants(ctx context.Context, query Query, status string) (Page[tenants.Tenant], error) {
	return listTenants(db.livingTenants(ctx), query, status)
}

// UndeletedTenants is Tenants without those that can be restored.
func (db *DB) UndeletedTenants(ctx context.Context, query Query, status string) (Page[tenants.Tenant], error) {
	return listTenants(db.undeleted(ctx), query, status)
}

func listTenants(q *gorm.DB, query Query, status string) (Page[tenants.Tenant], error) {
	if status != "" {
		q = q.Where("status = ?", status)
	}
	return page[tenantRow](q, query, order[tenants.Tenant]{column: "slug", key: func(t *tenants.Tenant) string { return t.Slug }})
}

// Get returns the tenant, unless it has been deleted for good.
func (t *Tenant) Get(ctx context.Context) (*tenants.Tenant, error) {
	return first[tenantRow](t.read(ctx, "tenants").Where("status <> ?", tenants.StatusDeleting))
}

// Create stores the tenant itself. It returns ErrDuplicate if the slug or the
// domain is taken.
func (t *Tenant) Create(ctx context.Context, tenant *tenants.Tenant) error {
	now := fromMillis(t.nowMillis())
	tenant.ID, tenant.Epoch, tenant.Version, tenant.CreatedAt, tenant.UpdatedAt = t.id, 1, 1, now, now
	return t.configure(ctx, func(tx *Tenant) error {
		if err := tx.insert(ctx, "tenants", tenantColumns(tenant)); err != nil {
			return err
		}
		// After the insert, which waits for a deletion that is under way.
		freedAt := gorm.Expr("(SELECT freed_at FROM freed_slugs WHERE slug = ?)", tenant.Slug)
		return tx.update(ctx, "tenants", columns{"slug_freed_at": freedAt}, "slug = ?", tenant.Slug)
	})
}

// Update stores a tenant that was read with Get. Suspending it ends its grants
// and sessions.
func (t *Tenant) Update(ctx context.Context, tenant *tenants.Tenant) error {
	next := *tenant
	next.Version++
	next.UpdatedAt = fromMillis(t.nowMillis())
	if next.Status == tenants.StatusSuspended {
		next.Epoch++
	}
	err := t.configure(ctx, func(tx *Tenant) error {
		return tx.update(ctx, "tenants", tenantColumns(&next), "version = ?", tenant.Version)
	})
	if err == nil {
		restoreOnRetry(t, tenant)
		*tenant = next
	}
	return err
}

// MarkDeleted takes the tenant out of service and frees its slug and domain.
// The event goes to the operator's log, which outlives the tenant. Purge does
// the rest.
func (t *Tenant) MarkDeleted(ctx context.Context, event *AuditEvent) error {
	return t.configure(ctx, func(tx *Tenant) error {
		if err := tx.lock(ctx); err != nil {
			return err
		}
		if err := tx.freeSlug(ctx); err != nil {
			return err
		}
		err := tx.update(ctx, "tenants", columns{
			"status": tenants.StatusDeleting, "slug": "~" + string(t.id), "domain": nil,
			"epoch": gorm.Expr("epoch + 1"), "version": gorm.Expr("version + 1"),
		}, "status <> ?", tenants.StatusDeleting)
		if err != nil {
			return err
		}
		return tx.AuditForOperator(ctx, event)
	})
}
