package store

import (
	"context"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/tenants"
)

// PluginLine is a row of the log of a tenant's own plugin.
type PluginLine struct {
	TenantID tenants.ID
	PluginID string
	// ID orders a plugin's lines.
	ID       string
	Severity int
	// Detail is JSON.
	Detail    []byte
	ExpiresAt time.Time
}

type pluginLineRow struct {
	ID     string
	Detail []byte
}

func (r pluginLineRow) decode() (*PluginLine, error) {
	return &PluginLine{ID: r.ID, Detail: r.Detail}, nil
}

// AddPluginLines stores lines of any tenants, and leaves none of a plugin that has
// been deleted meanwhile.
func (db *DB) AddPluginLines(ctx context.Context, lines []PluginLine) error {
	for len(lines) > 0 {
		n := 0
		for size := 0; n < min(len(lines), copyRows) && size < copyBytes; n++ {
			size += len(lines[n].Detail)
		}
		if err := db.addPluginLines(ctx, lines[:n]); err != nil {
			return err
		}
		lines = lines[n:]
	}
	return nil
}

func (db *DB) addPluginLines(ctx context.Context, lines []PluginLine) error {
	var rows []columns
	var tenantIDs, living []string
	owners := map[string]tenants.ID{}
	for _, l := range lines {
		rows = append(rows, columns{
			"tenant_id": string(l.TenantID), "plugin_id": l.PluginID, "id": l.ID,
			"severity": l.Severity, "detail": l.Detail, "expires_at": l.ExpiresAt.UnixMilli(),
		})
		tenantIDs, owners[l.PluginID] = append(tenantIDs, string(l.TenantID)), l.TenantID
	}
	err := db.transaction(ctx, func(tx *gorm.DB) error {
		return wrap(tx.Model(noModel).Table("plugin_log").Create(slices.Clone(rows)).Error)
	})
	if err == nil {
		// Asked after the write, so that a deletion which starts later finds the rows.
		err = wrap(db.reader.WithContext(ctx).Table("definitions").Where("tenant_id IN ? AND kind = ?", slices.Compact(tenantIDs), KindPlugin).Pluck("id", &living).Error)
	}
	for id, tenant := range owners {
		if err == nil && !slices.Contains(living, id) {
			err = db.Tenant(tenant).removeFrom(ctx, []string{"plugin_log"}, "plugin_id = ?", id)
		}
	}
	return err
}

// Log lists a plugin's lines of at least some severity, newest first.
func (ps OwnPlugins) Log(ctx context.Context, id string, severity int, query Query) (Page[PluginLine], error) {
	return page[pluginLineRow](ps.t.read(ctx, "plugin_log").Where("plugin_id = ? AND severity >= ? AND expires_at > ?", id, severity, ps.t.nowMillis()),
		query, order[PluginLine]{column: "id", descending: true, key: func(l *PluginLine) string { return l.ID }})
}

// TrimLog deletes all but the latest keep of a plugin's lines whose severity is in a range.
func (ps OwnPlugins) TrimLog(ctx context.Context, id string, least, most, keep int) error {
	const lines = "plugin_id = ? AND severity BETWEEN ? AND ?"
	var cut []string
	if err := ps.t.read(ctx, "plugin_log").Where(lines, id, least, most).Order("id DESC").Offset(keep).Limit(1).Pluck("id", &cut).Error; err != nil || len(cut) == 0 {
		return wrap(err)
	}
	return ps.t.db.deleteInBatches(ctx, "plugin_log", "tenant_id = ? AND id <= ? AND "+lines, string(ps.t.id), cut[0], id, least, most)
}
