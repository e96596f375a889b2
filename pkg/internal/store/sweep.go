package store

import (
	"context"
	"time"

	"github.com/grantkeep/grantkeep/tenants"
)

// batchSize keeps each deletion short, so that it holds up nothing else.
const batchSize = 500

// tenantTables lists every table with a tenant's rows, in the order in which
// they are purged. The tenant's own row comes last, as the reminder to finish.
var tenantTables = []string{
	"members", "founders", "invitations", "usage_counts", "activity", "tallies",
	// Lanes go before jobs, since a job is found only through its lane.
	"outbox_lanes", "outbox_jobs", "webhook_secrets", "webhook_deliveries",
	"api_keys", "sessions", "grants", "entries", "throttles", "logout_notices", "consents", "identities", "factors",
	"users", "clients", "resources", "scopes", "definitions", "plugin_settings",
	// After definitions: a line that is written later finds its plugin gone.
	"plugin_log", "plugin_code", "plugin_versions",
	"audit_events", "signing_keys", "tenants",
}

// expiringTables lists the tables whose rows simply go at expires_at.
var expiringTables = []string{
	"grants", "sessions", "entries", "throttles", "logout_notices", "changes", "invitations", "usage_counts", "activity", "tallies",
	"outbox_lanes", "webhook_secrets", "webhook_deliveries", "plugin_log",
}

// deleteInBatches deletes all matching rows of a table, across tenants.
func (db *DB) deleteInBatches(ctx context.Context, table, where string, args ...any) error {
	for {
		var deleted int64
		err := db.retry(ctx, func() error {
			result := db.writer.WithContext(ctx).Exec(db.engine.deleteSome(table, where, batchSize), args...)
			deleted = result.RowsAffected
			return wrap(result.Error)
		})
		if err != nil || deleted < batchSize {
			return err
		}
	}
}

// DeleteExpired deletes the rows whose time has passed.
func (db *DB) DeleteExpired(ctx context.Context) error {
	for _, table := range expiringTables {
		if err := db.deleteInBatches(ctx, table, "expires_at <= ?", db.now().UnixMilli()); err != nil {
			return err
		}
	}
	return nil
}

// DeleteAuditEvents deletes the events of all tenants that are older than a time.
func (db *DB) DeleteAuditEvents(ctx context.Context, before time.Time) error {
	return db.deleteInBatches(ctx, "audit_events", "created_at < ?", before.UnixMilli())
}

// DeletedTenants returns some of the tenants that are waiting for Purge.
func (db *DB) DeletedTenants(ctx context.Context) ([]tenants.ID, error) {
	var ids []tenants.ID
	err := db.reader.WithContext(ctx).Table("tenants").Where("status = ?", tenants.StatusDeleting).
		Limit(batchSize).Pluck("tenant_id", &ids).Error
	return ids, wrap(err)
}

// Purge deletes every row of a tenant that MarkDeleted has marked. If it is
// interrupted it can be called again.
func (t *Tenant) Purge(ctx context.Context) error {
	marked, err := count(t.read(ctx, "tenants").Where("status = ?", tenants.StatusDeleting))
	if err != nil || marked == 0 {
		return err
	}
	for _, table := range tenantTables {
		if err := t.db.deleteInBatches(ctx, table, "tenant_id = ?", string(t.id)); err != nil {
			return err
		}
	}
	return nil
}
