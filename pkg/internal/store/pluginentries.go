package store

import (
	"context"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
)

// The keys of own plugins' entries start with a character that no hash has, and then
// with a tag of the plugin. So a tenant's, and a plugin's, are a range of the index.
const (
	ownEntries       = "."
	beyondOwnEntries = "/"
)

func ownEntriesOf(pluginID string) string { return ownEntries + secret.Hash(pluginID)[:10] }

// OwnPluginKey is NewKey for what a tenant's own plugin stores.
func OwnPluginKey(pluginID, key string) Key {
	return Key(ownEntriesOf(pluginID)) + NewKey("own-plugin", pluginID, key)[:32]
}

// EntryUse measures the living entries of all of the tenant's own plugins.
func (ps OwnPlugins) EntryUse(ctx context.Context) (entries, bytes int, _ error) {
	var use struct{ Entries, Bytes int }
	err := ps.t.read(ctx, "entries").Where("id > ? AND id < ? AND expires_at > ?", ownEntries, beyondOwnEntries, ps.t.nowMillis()).
		Select("COUNT(*) AS entries, COALESCE(SUM(LENGTH(value)), 0) AS bytes").Scan(&use).Error
	return use.Entries, use.Bytes, wrap(err)
}

// DeleteEntries deletes what a plugin has stored. That can be too much for a transaction.
func (ps OwnPlugins) DeleteEntries(ctx context.Context, id string) error {
	from := ownEntriesOf(id)
	return ps.t.db.deleteInBatches(ctx, "entries", "tenant_id = ? AND id > ? AND id < ?", string(ps.t.id), from, from+"~")
}
