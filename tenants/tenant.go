package tenants

import (
	"net/netip"
	"regexp"
	"time"
)

// The states of a tenant. A deleted tenant is StatusDeleted while it can be restored,
// and then StatusDeleting until its rows and keys are gone.
const (
	StatusActive    = "active"
	StatusSuspended = "suspended"
	StatusDeleted   = "deleted"
	StatusDeleting  = "deleting"
)

// The ways in which requests reach a tenant.
const (
	RoutingPath      = "path"
	RoutingSubdomain = "subdomain"
	RoutingDomain    = "domain"
)

// Tenant is one organisation's authorization server.
type Tenant struct {
	ID   ID     `json:"id"`
	Slug string `json:"slug"`
	Hosting
	Settings
	// Epoch changes when the tenant is suspended. Whatever was issued under
	// another epoch is dead.
	Epoch     int64     `json:"-"`
	Version   int64     `json:"-"`
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
	// SlugFreedAt is when the last tenant to have this slug was deleted, if any
	// was. What named the slug before then did not mean this tenant.
	SlugFreedAt time.Time `json:"-"`
}

// Hosting is what only an operator may change about a tenant.
type Hosting struct {
	Status  string `json:"status"`
	Routing string `json:"routing"`
	Domain  string `json:"domain,omitempty"`
	Quota   Quota  `json:"quota"`
	// PluginOffers says, by plugin name, whether the tenant may use it. For a
	// plugin that is not listed, its installation decides.
	PluginOffers map[string]bool `json:"plugin_offers,omitempty"`
	// TenantPlugins is "on" or "off", for whether the tenant's own code may run. If it
	// is empty, the node's setting decides.
	TenantPlugins string `json:"tenant_plugins,omitempty"`
}

// Quota bounds what a tenant may use. Zero is no bound.
type Quota struct {
	// Clients counts administrators' and self-registered ones together.
	Clients int `json:"clients"`
	Users   int `json:"users"`
	// RequestsPerSecond applies to the protocol endpoints, on each node.
	RequestsPerSecond int `json:"requests_per_second"`
}

// Validate checks everything about t that does not depend on the site.
func (t *Tenant) Validate() error {
	return firstError(CheckSlug(t.Slug), t.Hosting.validate(), t.Settings.validate())
}

var (
	slugPattern   = regexp.MustCompile(`^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$`)
	domainPattern = regexp.MustCompile(`^([a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?\.)+[a-z]([a-z0-9-]{0,61}[a-z0-9])?$`)
)

// CheckSlug checks that slug can be both a path segment and a DNS label.
func CheckSlug(slug string) error {
	if !slugPattern.MatchString(slug) {
		return invalid("slug", "must be 1 to 63 lower-case letters, digits and hyphens, with no hyphen at either end")
	}
	return nil
}

func isDomain(name string) bool {
	_, err := netip.ParseAddr(name)
	return err != nil && len(name) <= 253 && domainPattern.MatchString(name)
}

func (h Hosting) validate() error {
	if h.TenantPlugins != "" && h.TenantPlugins != "on" && h.TenantPlugins != "off" {
		return invalid("tenant_plugins", "must be on or off, or null for the node's setting")
	}
	switch {
	case h.Domain != "" && !isDomain(h.Domain):
		return invalid("domain", "must be a lower-case host name such as login.example.com, with no scheme, port or path")
	case h.Routing == RoutingDomain && h.Domain == "":
		return invalid("domain", "is required when routing is domain")
	case h.Routing != RoutingDomain && h.Domain != "":
		return invalid("routing", "must be domain while a domain is assigned")
	}
	const most = 1_000_000_000
	return firstError(
		checkOneOf("status", h.Status, StatusActive, StatusSuspended),
		checkOneOf("routing", h.Routing, RoutingPath, RoutingSubdomain, RoutingDomain),
		checkRange("quota.clients", h.Quota.Clients, 0, most),
		checkRange("quota.users", h.Quota.Users, 0, most),
		checkRange("quota.requests_per_second", h.Quota.RequestsPerSecond, 0, most),
	)
}
