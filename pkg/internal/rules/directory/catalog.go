package directory

import (
	"context"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Catalog is a tenant's groups, roles and claim rules at one revision, and its
// webhooks and own plugins. It is shared and never changed.
type Catalog struct {
	// Revision is zero for a tenant that has never had any.
	Revision int64
	// Rules are in order of name.
	Rules []*tenants.ClaimRule
	// Webhooks do not count towards the revision.
	Webhooks []*store.Webhook

	// groups and roles are by id, and ids by kind and name.
	groups map[string]*tenants.Group
	roles  map[string]*tenants.UserRole
	ids    map[[2]string]string
	// mapped has the groups that each group of a directory leads to.
	mapped  map[string][]*tenants.Group
	plugins []*store.OwnPlugin
	bytes   int
}

var emptyCatalog = &Catalog{}

// LoadCatalog reads a catalog past any cache.
func LoadCatalog(ctx context.Context, data *store.Tenant) (*Catalog, error) {
	definitions, err := data.Definitions().All(ctx)
	if len(definitions) == 0 {
		return emptyCatalog, err
	}
	c := &Catalog{
		groups: map[string]*tenants.Group{}, roles: map[string]*tenants.UserRole{},
		ids: map[[2]string]string{}, mapped: map[string][]*tenants.Group{},
	}
	for _, d := range definitions {
		if err := c.add(d); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (c *Catalog) add(d *store.Definition) error {
	c.ids[[2]string{d.Kind, d.Name}] = d.ID
	c.bytes += 256 + 3*len(d.Detail)
	switch d.Kind {
	case store.KindRevision:
		c.Revision = d.Version
	case store.KindRole:
		c.roles[d.ID] = &tenants.UserRole{}
		return d.Decode(c.roles[d.ID])
	case store.KindClaim:
		c.Rules = append(c.Rules, &tenants.ClaimRule{})
		return d.Decode(c.Rules[len(c.Rules)-1])
	case store.KindWebhook:
		c.Webhooks = append(c.Webhooks, &store.Webhook{})
		return d.Decode(c.Webhooks[len(c.Webhooks)-1])
	case store.KindPlugin:
		plugin, err := d.OwnPlugin()
		c.plugins = append(c.plugins, plugin)
		return err
	case store.KindGroup:
		group := &tenants.Group{}
		err := d.Decode(group)
		c.groups[d.ID] = group
		for _, theirs := range group.DirectoryGroups {
			c.mapped[theirs] = append(c.mapped[theirs], group)
		}
		return err
	}
	return nil
}

// ID returns the id of a group or a role, or nothing if there is none of that name.
func (c *Catalog) ID(kind, name string) string { return c.ids[[2]string{kind, name}] }

// Group returns the group of that name, or nil.
func (c *Catalog) Group(name string) *tenants.Group { return c.groups[c.ID(store.KindGroup, name)] }

// Role returns the role of that name, or nil.
func (c *Catalog) Role(name string) *tenants.UserRole { return c.roles[c.ID(store.KindRole, name)] }

// MapsDirectories reports whether any group takes in a directory's.
func (c *Catalog) MapsDirectories() bool { return len(c.mapped) > 0 }

// Given returns the sorted names behind some ids. One that was deleted has none.
func (c *Catalog) Given(ids []string) (groups, roles []string) {
	groups, roles = make([]string, 0, len(ids)), []string{}
	for _, id := range ids {
		if group := c.groups[id]; group != nil {
			groups = append(groups, group.Name)
		} else if role := c.roles[id]; role != nil {
			roles = append(roles, role.Name)
		}
	}
	slices.Sort(groups)
	slices.Sort(roles)
	return groups, roles
}

// Resolve returns the sorted names of all the groups and roles of someone who was
// given some ids and is in some groups of directories.
func (c *Catalog) Resolve(ids, listed []string) (groups, roles []string) {
	groups, roles = c.Given(ids)
	for _, theirs := range listed {
		for _, group := range c.mapped[theirs] {
			groups = append(groups, group.Name)
		}
	}
	slices.Sort(groups)
	groups = slices.Compact(groups)
	for _, name := range groups {
		roles = append(roles, c.Group(name).Roles...)
	}
	slices.Sort(roles)
	return groups, slices.Compact(roles)
}

// CatalogAt returns the tenant's catalog at a revision or later. Another node may
// have changed it too lately for the feed, and a lost role must count at once.
func (d *Directory) CatalogAt(ctx context.Context, t *Tenant, revision int64) (*Catalog, error) {
	if t.Catalog.Revision >= revision {
		return t.Catalog, nil
	}
	current, err := d.get(ctx, t.ID)
	if err == nil && current.Catalog.Revision < revision {
		d.tenantLoads.void(t.ID, d.tenants.Delete)
		current, err = d.get(ctx, t.ID)
	}
	if err != nil {
		return nil, err
	}
	return current.Catalog, nil
}
