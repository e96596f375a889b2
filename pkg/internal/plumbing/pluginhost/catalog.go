package pluginhost

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// catalog is the set of plugins at one moment. It is immutable, so that
// lookups take no lock.
type catalog struct {
	byName  map[string]*plugin
	byGrant map[string]*plugin
	// manifests includes those with a Problem.
	manifests []*Manifest
}

// claims maps each plugin name and grant type to its owner. They cannot be
// confused: only a grant type has a colon.
type claims map[string]string

func (c claims) add(m *Manifest) {
	c[m.Name] = m.Name
	for _, grantType := range m.Description.GrantTypes {
		c[grantType] = m.Name
	}
}

func (c claims) conflict(m *Manifest) error {
	if c[m.Name] != "" {
		return fmt.Errorf("the name %s belongs to a bundled plugin", m.Name)
	}
	for _, grantType := range m.Description.GrantTypes {
		if owner := c[grantType]; owner != "" {
			return fmt.Errorf("the grant type %s belongs to the plugin %s", grantType, owner)
		}
	}
	return nil
}

// settle gives a Problem to each manifest that claims what is another's.
// Bundled plugins come first, then those that claim nothing beyond what they
// already hold, then the earliest installed.
func settle(manifests []*Manifest, held map[string]*plugin) {
	rank := func(m *Manifest) int {
		if m.bundled {
			return 0
		}
		for _, grantType := range m.Description.GetGrantTypes() {
			if owner := held[grantType]; owner == nil || owner.Name != m.Name {
				return 2
			}
		}
		return 1
	}
	taken := claims{}
	for _, m := range slices.SortedStableFunc(slices.Values(manifests), func(a, b *Manifest) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), a.InstalledAt.Compare(b.InstalledAt))
	}) {
		if m.Problem != nil {
			continue
		}
		if err := taken.conflict(m); err != nil {
			m.Problem = err
			continue
		}
		taken.add(m)
	}
}

func (h *Host) nextCatalog(old *catalog, manifests []*Manifest) *catalog {
	settle(manifests, old.byGrant)
	next := &catalog{byName: map[string]*plugin{}, byGrant: map[string]*plugin{}, manifests: manifests}
	for _, m := range manifests {
		if m.Problem != nil {
			h.cfg.Logger.Error("plugin refused", "plugin", m.Name, "error", m.Problem)
			continue
		}
		p := old.byName[m.Name]
		if p == nil || !p.same(m) {
			p = newPlugin(h, m)
		}
		next.byName[m.Name] = p
		for _, grantType := range m.Description.GrantTypes {
			next.byGrant[grantType] = p
		}
	}
	return next
}

// scan brings the catalog up to date with the directory. If that cannot be
// read, the catalog stays as it is.
func (h *Host) scan() error {
	h.scanMu.Lock()
	defer h.scanMu.Unlock()
	if err := h.ctx.Err(); err != nil {
		return err
	}
	installed, err := readManifests(h.cfg.Dir)
	if err != nil {
		return fmt.Errorf("reading the installed plugins: %w", err)
	}
	old := h.catalog.Load()
	manifests := slices.Concat(old.manifests[:len(h.cfg.Bundled)], installed)
	if slices.EqualFunc(manifests, old.manifests, func(a, b *Manifest) bool { return a.Name == b.Name && a.same(b) }) {
		return nil
	}
	next := h.nextCatalog(old, manifests)
	h.catalog.Store(next) // first, so that a call turned away below finds the successor
	for name, p := range old.byName {
		if next.byName[name] != p {
			h.cfg.Logger.Info("plugin unloaded", "plugin", name, "version", p.Description.Version)
			p.retire()
		}
	}
	for name, p := range next.byName {
		if old.byName[name] != p {
			h.cfg.Logger.Info("plugin loaded", "plugin", name, "version", p.Description.Version)
		}
	}
	return nil
}

func (h *Host) watch() {
	ticker := time.NewTicker(h.cfg.ScanInterval)
	defer ticker.Stop()
	failing := false
	for {
		select {
		case <-h.ctx.Done():
			return
		case <-ticker.C:
		}
		err := h.scan()
		if err != nil && !failing && h.ctx.Err() == nil {
			h.cfg.Logger.Error("plugin directory unreadable", "error", err)
		}
		failing = err != nil
	}
}
