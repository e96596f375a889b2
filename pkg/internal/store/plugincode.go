package store

import (
	"context"
	"io"
	"slices"
	"time"

	"gorm.io/gorm"
)

// KindPlugin is the kind of Definition whose detail is an OwnPlugin, so that the
// statement which loads a tenant's catalog loads its own plugins too.
const KindPlugin = "plugin"

// pieceBytes keeps a statement well under any server's largest packet.
const pieceBytes = 256 << 10

// PluginVersion is one upload of a tenant's own plugin, less the code.
type PluginVersion struct {
	Version  int64  `json:"version"`
	Language string `json:"language"`
	Size     int    `json:"size"`
	// Checksum is the SHA-256 of the code, in hex.
	Checksum  string    `json:"checksum"`
	CreatedBy string    `json:"created_by"`
	CreatedAt time.Time `json:"created_at"`
	// RestoredFrom is the version that a rollback took the code from.
	RestoredFrom int64 `json:"restored_from,omitempty"`
	// PluginID is set in what Versions returns.
	PluginID string `json:"-"`
}

// OwnPlugin is a plugin that a tenant has uploaded.
type OwnPlugin struct {
	Name string `json:"-"`
	// ID lasts through the versions. A name that is used again gets another.
	ID      string        `json:"-"`
	Current PluginVersion `json:"current"`
	// Manifest is what the current code says of itself, as a protocol buffer.
	Manifest []byte `json:"manifest"`
}

// OwnPlugin reads a definition of KindPlugin.
func (d *Definition) OwnPlugin() (*OwnPlugin, error) {
	p := &OwnPlugin{Name: d.Name, ID: d.ID}
	return p, d.Decode(p)
}

type pluginVersionRow struct {
	PluginID string
	Detail   []byte
}

func (r pluginVersionRow) decode() (*PluginVersion, error) {
	v := &PluginVersion{PluginID: r.PluginID}
	return v, fromJSON(r.Detail, v)
}

// OwnPlugins reaches the plugins that one tenant has uploaded.
type OwnPlugins struct{ t *Tenant }

// OwnPlugins returns the handle for the tenant's, in the same transaction.
func (t *Tenant) OwnPlugins() OwnPlugins { return OwnPlugins{t} }

// Get finds a plugin by its name.
func (ps OwnPlugins) Get(ctx context.Context, name string) (*OwnPlugin, error) {
	d, err := ps.t.Definitions().Get(ctx, KindPlugin, name)
	if err != nil {
		return nil, err
	}
	return d.OwnPlugin()
}

func (ps OwnPlugins) versions(ctx context.Context) *gorm.DB {
	return ps.t.read(ctx, "plugin_versions").Order("version DESC")
}

// Versions returns a plugin's versions, newest first.
func (ps OwnPlugins) Versions(ctx context.Context, id string) ([]*PluginVersion, error) {
	return all[pluginVersionRow](ps.versions(ctx).Where("plugin_id = ?", id))
}

// AllVersions returns those of every plugin, each plugin's newest first.
func (ps OwnPlugins) AllVersions(ctx context.Context) ([]*PluginVersion, error) {
	return all[pluginVersionRow](ps.versions(ctx))
}

// Put makes p.Current a plugin's next version, and gives a new plugin its id. Call it
// in a Change.
func (ps OwnPlugins) Put(ctx context.Context, p *OwnPlugin, code []byte) error {
	restoreOnRetry(ps.t, p)
	p.Current.Version++
	p.Current.CreatedAt = fromMillis(ps.t.nowMillis())
	d, write := &Definition{Kind: KindPlugin, Name: p.Name, Detail: toJSON(p)}, ps.t.Definitions().Update
	if p.ID == "" {
		write = ps.t.Definitions().Create
	}
	if err := write(ctx, d); err != nil {
		return err
	} else if p.ID == "" {
		p.ID = d.ID
	}
	if err := ps.t.insert(ctx, "plugin_versions", columns{"plugin_id": p.ID, "version": p.Current.Version, "detail": toJSON(p.Current)}); err != nil {
		return err
	}
	if held, err := count(ps.pieces(ctx, p.ID, p.Current.Checksum).Where("piece = 0")); err != nil || held > 0 {
		return err
	}
	for i, piece := range slices.Collect(slices.Chunk(code, pieceBytes)) {
		if err := ps.t.insert(ctx, "plugin_code", columns{"plugin_id": p.ID, "checksum": p.Current.Checksum, "piece": i, "content": piece}); err != nil {
			return err
		}
	}
	return nil
}

func (ps OwnPlugins) pieces(ctx context.Context, id, checksum string) *gorm.DB {
	return ps.t.read(ctx, "plugin_code").Where("plugin_id = ? AND checksum = ?", id, checksum)
}

// CopyCode writes code to w, and holds one piece of it at a time. It stops short,
// with no error, if the code is deleted meanwhile.
func (ps OwnPlugins) CopyCode(ctx context.Context, w io.Writer, id, checksum string) error {
	for i := 0; ; i++ {
		var row struct{ Content []byte }
		if err := wrap(ps.pieces(ctx, id, checksum).Where("piece = ?", i).Select("content").Take(&row).Error); err != nil && i == 0 {
			return err
		} else if err != nil {
			return Absent(err)
		}
		if _, err := w.Write(row.Content); err != nil || len(row.Content) < pieceBytes {
			return err
		}
	}
}

// DeleteVersion deletes an earlier version, and its code unless another has the same.
// Call it in a Change.
func (ps OwnPlugins) DeleteVersion(ctx context.Context, v *PluginVersion) error {
	if err := ps.t.remove(ctx, "plugin_versions", "plugin_id = ? AND version = ?", v.PluginID, v.Version); err != nil {
		return err
	}
	others, err := ps.Versions(ctx, v.PluginID)
	if err != nil || slices.ContainsFunc(others, func(o *PluginVersion) bool { return o.Checksum == v.Checksum }) {
		return err
	}
	return ps.t.remove(ctx, "plugin_code", "plugin_id = ? AND checksum = ?", v.PluginID, v.Checksum)
}

// Delete deletes a plugin with its versions, log and settings. Call it in a Change,
// and DeleteEntries afterwards.
func (ps OwnPlugins) Delete(ctx context.Context, p *OwnPlugin) error {
	if err := ps.t.Definitions().Delete(ctx, &Definition{Kind: KindPlugin, Name: p.Name}); err != nil {
		return err
	}
	versions, err := ps.Versions(ctx, p.ID)
	// One statement for all of the code could outlast its time limit.
	for i := 0; i < len(versions) && err == nil; i++ {
		err = ps.DeleteVersion(ctx, versions[i])
	}
	if err != nil {
		return err
	}
	if err := ps.t.removeFrom(ctx, []string{"plugin_log"}, "plugin_id = ?", p.ID); err != nil {
		return err
	}
	return Absent(ps.t.DeletePluginSettings(ctx, p.Name))
}

// LinkedUsers counts the users who have an identity at an authenticator of this name.
func (ps OwnPlugins) LinkedUsers(ctx context.Context, name string) (int, error) {
	return count(ps.t.read(ctx, "identities").Where("authenticator = ?", name))
}
