package pluginhost

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/tenants"
)

// OwnConfig is what a Host needs to run the plugins that tenants upload.
type OwnConfig struct {
	// On says whether a tenant's code runs, unless the operator has said so of that tenant.
	On bool
	// Unconfined lets it run where the operating system cannot shut it in.
	Unconfined bool
	// Runners bounds their processes. Default 128.
	Runners int
	// Idle is how long one lasts without a call. Default 5 minutes.
	Idle time.Duration
	// CacheDir holds compiled WebAssembly. Empty means nowhere.
	CacheDir string
	// Deleted reports whether a tenant is known to be gone, and its compiled code can go.
	Deleted func(ctx context.Context, tenant tenants.ID) bool
	// Code reads a version's code.
	Code func(ctx context.Context, tenant tenants.ID, plugin *extension.OwnPlugin) ([]byte, error)
	// Services is as in Config. A plugin's store is its ID's, not its name's.
	Services func(t *extension.Tenant, plugin *extension.OwnPlugin) extension.Services
	// Log takes an entry for the tenant to read. It must not block.
	Log func(tenant tenants.ID, plugin *extension.OwnPlugin, entry LogEntry)
}

// Code is a tenant's plugin as it was uploaded.
type Code struct {
	// Language is engine.JavaScript, engine.TypeScript or engine.Wasm.
	Language string
	Bytes    []byte
}

// OwnRefusal says, for the tenant's admin, why t's code may not run here. It is
// empty if it may.
func (h *Host) OwnRefusal(t *extension.Tenant) string {
	on := h.cfg.Own.On
	if t.OwnAllowed != nil {
		on = *t.OwnAllowed
	}
	switch {
	case !on:
		return "the operator has not turned on tenants' own plugins for this tenant"
	case !h.cfg.Own.Unconfined && h.runners.confinable() != nil:
		return "this server cannot confine a tenant's code; the operator can find out why with grantkeep doctor"
	}
	return ""
}

func ownNamed(t *extension.Tenant, name string) *extension.OwnPlugin {
	for _, own := range t.Own {
		if own.Name == name {
			return own
		}
	}
	return nil
}

// TakenError refuses a name or a grant type that is another plugin's.
type TakenError struct{ Problem string }

func (e *TakenError) Error() string { return e.Problem }

// CheckClaims returns a *TakenError if d's name or a grant type is that of a bundled
// or installed plugin, or of another of t's own. What t's plugin of that name holds, it
// keeps. Inspect checks this too; check again where the code is stored.
func (h *Host) CheckClaims(t *extension.Tenant, d *pluginv1.Description) error {
	_ = h.scan() // the watcher logs a failure
	installed, held := h.catalog.Load(), ownNamed(t, d.Name)
	if held == nil && slices.ContainsFunc(installed.manifests, func(m *Manifest) bool { return m.Name == d.Name }) {
		return &TakenError{"the name " + d.Name + " belongs to a plugin of this server; choose another"}
	}
	for _, grantType := range d.GrantTypes {
		if held != nil && slices.Contains(held.Description.GrantTypes, grantType) {
			continue
		}
		// The name of an installed plugin can tell of another tenant.
		if installed.byGrant[grantType] != nil {
			return &TakenError{"the grant type " + grantType + " belongs to a plugin of this server; choose another"}
		}
		if owner := h.ownerOf(t, grantType); owner != "" {
			return &TakenError{"the grant type " + grantType + " belongs to the plugin " + owner + "; choose another"}
		}
	}
	return nil
}

// PluginsOf lists, by name, t's own plugins and those that are offered to it.
func (h *Host) PluginsOf(t *extension.Tenant) []Status {
	list := slices.DeleteFunc(h.Plugins(), func(s Status) bool { return ownNamed(t, s.Name) != nil || !h.Offered(t, s.Name) })
	for _, own := range t.Own {
		s := describe(&Manifest{Name: own.Name, Description: own.Description})
		s.Own, s.State = own, StateIdle
		if h.OwnRefusal(t) != "" {
			s.State = StateRefused
		} else if p := h.runners.peek(t.ID, own); p != nil {
			p.report(&s)
		}
		list = append(list, s)
	}
	slices.SortStableFunc(list, func(a, b Status) int { return cmp.Compare(a.Name, b.Name) })
	return list
}
