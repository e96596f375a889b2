package pluginhost

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// The states of a plugin on this node.
const (
	StateIdle     = "idle" // it starts with its first call
	StateStarting = "starting"
	StateRunning  = "running"
	StateFailed   = "failed"  // its process was lost; a call starts another
	StateRefused  = "refused" // its manifest is invalid or claims what is another's
)

// Status describes one plugin. Tenants and LastError can tell of other
// tenants, so they are for operators only.
type Status struct {
	Name          string               `json:"name"`
	Version       string               `json:"version"`
	Description   string               `json:"description"`
	Bundled       bool                 `json:"bundled"`
	Confined      bool                 `json:"confined"`
	GrantTypes    []string             `json:"grant_types"`
	Authenticator *AuthenticatorStatus `json:"authenticator,omitempty"`
	Settings      []SettingSchema      `json:"settings"`
	TokenHook     bool                 `json:"token_hook"`
	// Own is set for a plugin that the tenant has uploaded.
	Own *extension.OwnPlugin `json:"-"`
	// Tenants lists the slugs in the manifest's offer. Empty means all.
	Tenants     []string  `json:"tenants,omitempty"`
	State       string    `json:"state"`
	LastError   string    `json:"last_error,omitempty"`
	LastErrorAt time.Time `json:"last_error_at,omitzero"`
	Restarts    int       `json:"restarts"`
}

// AuthenticatorStatus describes a plugin's authenticator.
type AuthenticatorStatus struct {
	Label    string `json:"label"`
	Password bool   `json:"password"`
}

// Plugins lists the plugins by name. It starts none.
func (h *Host) Plugins() []Status {
	_ = h.scan() // the watcher logs a failure
	c := h.catalog.Load()
	list := make([]Status, 0, len(c.manifests))
	for _, m := range c.manifests {
		s := describe(m)
		if m.Problem != nil {
			s.State, s.LastError = StateRefused, m.Problem.Error()
		} else {
			c.byName[m.Name].report(&s)
		}
		list = append(list, s)
	}
	slices.SortStableFunc(list, func(a, b Status) int { return cmp.Compare(a.Name, b.Name) })
	return list
}

// Restarts counts, for each plugin, the starts after its first.
func (h *Host) Restarts() map[string]int {
	restarts := map[string]int{}
	for name, p := range h.catalog.Load().byName {
		var s Status
		p.report(&s)
		restarts[name] = s.Restarts
	}
	return restarts
}

// Start starts a plugin unless it is running, to see whether it can.
func (h *Host) Start(ctx context.Context, name string) error {
	p := h.catalog.Load().byName[name]
	if p == nil {
		return ErrNotOffered
	}
	proc, err := p.acquire(ctx)
	if err == nil {
		proc.calls.Done()
		return nil
	}
	var s Status
	if p.report(&s); s.LastError != "" {
		return errors.New(s.LastError)
	}
	return err
}

// Describe returns the Status of code that is not stored, and so does not run.
func Describe(d *pluginv1.Description) Status {
	s := describe(&Manifest{Name: d.GetName(), Description: d})
	s.State = StateIdle
	return s
}

func describe(m *Manifest) Status {
	d := m.Description
	s := Status{
		Name: m.Name, Version: d.GetVersion(), Description: d.GetDescription(), Bundled: m.bundled,
		GrantTypes: append([]string{}, d.GetGrantTypes()...), Settings: schemaOf(d.GetSettings()), Tenants: slices.Clone(m.Tenants),
		TokenHook: d.GetTokenHook(), Confined: m.Confined(),
	}
	if a := d.GetAuthenticator(); a != nil {
		s.Authenticator = &AuthenticatorStatus{Label: a.Label, Password: a.Password}
	}
	return s
}

func (p *plugin) report(s *Status) {
	p.mu.Lock()
	defer p.mu.Unlock()
	s.LastError, s.LastErrorAt, s.Restarts = p.lastError, p.lastErrorAt, max(p.starts-1, 0)
	switch {
	case p.current != nil:
		s.State = StateRunning
	case p.starting != nil:
		s.State = StateStarting
	case p.starts > 0:
		s.State = StateFailed
	default:
		s.State = StateIdle
	}
}
