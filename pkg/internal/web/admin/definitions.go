package admin

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// maxDefinitionBytes bounds what each node caches of a tenant's groups, roles and rules.
const maxDefinitionBytes = 2 << 20

// definitions serves one kind of store.Definition, whose detail is a T.
type definitions[T any] struct {
	kind, plural string
	most         int
	name         func(*T) string
	// check puts a definition in its stored form, and checks it. before is zero for a new one.
	check func(c *call, tx *store.Tenant, item, before *T) error
	// deleting refuses a deletion, or prepares for it. It may be nil.
	deleting func(c *call, tx *store.Tenant, name string) error
}

func (definitions[T]) view(d *store.Definition) (item T, _ error) {
	err := d.Decode(&item)
	return item, err
}

func (k definitions[T]) list(c *call, search, cursor *string, limit *int) error {
	find := func(q store.Query) (store.Page[store.Definition], error) {
		return c.data.Definitions().List(c.ctx, k.kind, q)
	}
	return list(c, search, cursor, limit, counted(find), k.view)
}

func (k definitions[T]) get(c *call, name string) error {
	d, err := c.data.Definitions().Get(c.ctx, k.kind, name)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, d, d.Version, k.view)
}

// set checks an item and makes it the definition's detail.
func (k definitions[T]) set(c *call, tx *store.Tenant, d *store.Definition, item, before *T) error {
	if err := k.check(c, tx, item, before); err != nil {
		return err
	}
	old := len(d.Detail)
	d.Encode(item)
	all, err := tx.Definitions().Bytes(c.ctx)
	if growth := len(d.Detail) - old; err == nil && growth > 0 && all+growth > maxDefinitionBytes {
		return problem(http.StatusForbidden, "", "a tenant's groups, roles and claim rules may take %d MiB together", maxDefinitionBytes>>20)
	}
	return err
}

func (k definitions[T]) create(c *call) error {
	var item, none T
	if _, err := c.decode(&item); err != nil {
		return err
	}
	var d *store.Definition
	err := c.change(k.kind+".create", k.name(&item), nil, func(tx *store.Tenant) error {
		d = &store.Definition{Kind: k.kind, Name: k.name(&item)}
		if err := k.set(c, tx, d, &item, &none); err != nil {
			return err
		}
		if err := checkRoom(k.plural, k.most, func() (int, error) { return tx.Definitions().Count(c.ctx, k.kind) }); err != nil {
			return err
		}
		return taken("name", tx.Definitions().Create(c.ctx, d))
	})
	if err != nil {
		return err
	}
	return reply(c, http.StatusCreated, d, d.Version, k.view)
}

// current reads a definition that is about to be changed.
func (k definitions[T]) current(c *call, tx *store.Tenant, name string) (*store.Definition, error) {
	d, err := tx.Definitions().Get(c.ctx, k.kind, name)
	if err != nil {
		return nil, err
	}
	return d, c.checkVersion(d.Version)
}

func (k definitions[T]) update(c *call, name string) error {
	body, err := c.readObject()
	if err != nil {
		return err
	}
	var d *store.Definition
	err = c.change(k.kind+".update", name, body.fields(), func(tx *store.Tenant) (err error) {
		if d, err = k.current(c, tx, name); err != nil {
			return err
		}
		var item, before T
		if err := d.Decode(&before); err != nil {
			return err
		}
		if err := body.merge(before, &item); err != nil {
			return err
		}
		if k.name(&item) != name {
			return invalid("name", "cannot be changed")
		}
		if err := k.set(c, tx, d, &item, &before); err != nil {
			return err
		}
		return tx.Definitions().Update(c.ctx, d)
	})
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, d, d.Version, k.view)
}

func (k definitions[T]) delete(c *call, name string) error {
	return c.done(c.change(k.kind+".delete", name, nil, func(tx *store.Tenant) error {
		d, err := k.current(c, tx, name)
		if err == nil && k.deleting != nil {
			err = k.deleting(c, tx, name)
		}
		if err != nil {
			return err
		}
		return tx.Definitions().Delete(c.ctx, d)
	}))
}

// editEach stores those of the tenant's definitions of a kind that edit changes.
func editEach[T any](c *call, tx *store.Tenant, kind string, edit func(*T) (changed bool, _ error)) error {
	all, err := tx.Definitions().All(c.ctx)
	if err != nil {
		return err
	}
	for _, d := range slices.DeleteFunc(all, func(d *store.Definition) bool { return d.Kind != kind }) {
		var item T
		if err := d.Decode(&item); err != nil {
			return err
		}
		changed, err := edit(&item)
		if changed && err == nil {
			d.Encode(&item)
			err = tx.Definitions().Update(c.ctx, d)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// idsOf returns the ids of the groups or roles that a field names.
func (c *call) idsOf(tx *store.Tenant, kind, field string, names []string) (ids []string, _ error) {
	for i, name := range names {
		d, err := tx.Definitions().Get(c.ctx, kind, name)
		if errors.Is(err, store.ErrNotFound) {
			return nil, invalid(fmt.Sprintf("%s[%d]", field, i), "is %.200q, which this tenant does not have; create the %s first", name, kind)
		} else if err != nil {
			return nil, err
		}
		ids = append(ids, d.ID)
	}
	return ids, nil
}
