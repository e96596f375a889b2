package directory

import (
	"context"
	"crypto/x509"
	"maps"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Tenant is a tenant's whole configuration at one moment. It is shared among
// requests and never changed.
type Tenant struct {
	// Tenant has the settings in effect, which a profile makes differ from those stored.
	*tenants.Tenant
	Issuer string
	// Alias stands for Issuer in the addresses for mutual TLS, and is empty without that.
	Alias string
	// Data reaches the tenant's rows.
	Data      *store.Tenant
	Keys      keyring.Set
	Extension *extension.Tenant
	Catalog   *Catalog

	scopes      map[string]*tenants.Scope
	resources   []*tenants.Resource
	authorities *x509.CertPool
	// serial tells this value's cached clients from those of an older one.
	serial uint64
}

// Assemble reads the configuration of a tenant from the database, past any cache.
func Assemble(ctx context.Context, site tenants.Site, data *store.Tenant, record *tenants.Tenant) (*Tenant, error) {
	t := &Tenant{
		Tenant: record.InEffect(), Issuer: site.Issuer(record), Alias: site.Alias(record), Data: data,
		scopes: map[string]*tenants.Scope{}, authorities: authoritiesOf(record),
	}
	scopes, err := data.AllScopes(ctx)
	if err != nil {
		return nil, err
	}
	for _, s := range scopes {
		t.scopes[s.Name] = s
	}
	if t.resources, err = data.AllResources(ctx); err != nil {
		return nil, err
	}
	if t.Keys, err = keyring.Load(ctx, data); err != nil {
		return nil, err
	}
	if t.Catalog, err = LoadCatalog(ctx, data); err != nil {
		return nil, err
	}
	plugins, err := data.PluginSettings(ctx)
	if err != nil {
		return nil, err
	}
	t.Extension = &extension.Tenant{ID: t.ID, Slug: t.Slug, Issuer: t.Issuer, SlugFreedAt: t.SlugFreedAt, Offers: t.PluginOffers}
	if t.Extension.Own, err = t.Catalog.OwnPlugins(); err != nil {
		return nil, err
	}
	if t.TenantPlugins != "" {
		t.Extension.OwnAllowed = new(t.TenantPlugins == "on")
	}
	for _, p := range plugins {
		t.Extension.Plugins = append(t.Extension.Plugins, *p)
	}
	return t, nil
}

var standardScopes = tenants.StandardScopes()

// Scope finds a scope that the tenant has defined or has by OpenID Connect.
func (t *Tenant) Scope(name string) (*tenants.Scope, bool) {
	if s, ok := t.scopes[name]; ok {
		return s, true
	}
	if i := slices.IndexFunc(standardScopes, func(s tenants.Scope) bool { return s.Name == name }); i >= 0 && t.Features.OIDC {
		return &standardScopes[i], true
	}
	return nil, false
}

// HasScope reports whether Scope finds one.
func (t *Tenant) HasScope(name string) bool {
	_, ok := t.Scope(name)
	return ok
}

// GivesGroups reports whether the scope groups gives the claims groups and roles.
// One that the tenant has defined for itself does not, until the tenant asks.
func (t *Tenant) GivesGroups() bool {
	s, ok := t.Scope(tenants.ScopeGroups)
	return ok && s.GroupClaims
}

// IsStandardScope reports whether a scope is about the user, and so no API's.
func (t *Tenant) IsStandardScope(name string) bool {
	if name == tenants.ScopeGroups {
		return t.GivesGroups()
	}
	return tenants.IsStandardScope(name)
}

// Restricted reports whether a scope is granted for a user only through a role.
func (t *Tenant) Restricted(name string) bool {
	s := t.scopes[name]
	return s != nil && s.Restricted
}

// ScopeNames lists every scope that Scope finds, sorted.
func (t *Tenant) ScopeNames() []string {
	names := slices.AppendSeq([]string{}, maps.Keys(t.scopes))
	if t.Features.OIDC {
		for _, s := range standardScopes {
			names = append(names, s.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Resources returns the tenant's APIs, or none if resource indicators are off.
func (t *Tenant) Resources() []*tenants.Resource {
	if !t.Features.ResourceIndicators {
		return nil
	}
	return t.resources
}

// Resource finds the API that a resource indicator names.
func (t *Tenant) Resource(uri string) (*tenants.Resource, bool) {
	key := tenants.ResourceKey(uri)
	for _, r := range t.Resources() {
		if r.URI == uri || tenants.ResourceKey(r.URI) == key {
			return r, true
		}
	}
	return nil, false
}

// weight is roughly the value's size in KiB.
func (t *Tenant) weight() uint32 {
	size := 2048 + t.Catalog.bytes + 1024*len(t.Keys) + len(t.Registration.Scope) + 4*len(t.MutualTLS.CertificateAuthorities) + 640*len(t.DetailTypes)
	for _, s := range t.scopes {
		size += 128 + len(s.Name) + len(s.Description)
	}
	for _, r := range t.resources {
		size += 128 + len(r.URI) + len(r.Name) + len(r.Scope)
	}
	for _, p := range t.Extension.Plugins {
		size += len(p.Config) + len(p.Sealed)
	}
	return uint32(size >> 10)
}
