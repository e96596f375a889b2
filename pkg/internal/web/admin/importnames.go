package admin

import (
	"cmp"
	"context"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/userfile"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// importNames has a tenant's groups and roles, for the rows that name some.
type importNames struct {
	revision      int64
	groups, roles *userfile.Known
}

// refresh reads them if the rows need them and they have changed since the last batch.
func (n *importNames) refresh(ctx context.Context, data *store.Tenant, rows []userfile.Row) error {
	if !slices.ContainsFunc(rows, namesAny) {
		return nil
	}
	revision, err := data.Definitions().Get(ctx, store.KindRevision, "")
	if err = store.Absent(err); err != nil || (n.groups != nil && n.revision == value(revision).Version) {
		return err
	}
	all, err := data.Definitions().All(ctx)
	if err != nil {
		return err
	}
	*n = importNames{value(revision).Version, userfile.NewKnown(store.KindGroup, maxUserGroups), userfile.NewKnown(store.KindRole, maxUserRoles)}
	for _, d := range all {
		switch d.Kind {
		case store.KindGroup:
			n.groups.Add(d.Name, d.ID)
		case store.KindRole:
			n.roles.Add(d.Name, d.ID)
		}
	}
	return nil
}

func namesAny(row userfile.Row) bool { return len(row.Groups.Names)+len(row.Roles.Names) > 0 }

// person returns what to store for a row, or the row's error.
func (n *importNames) person(row userfile.Row) (*store.Person, error) {
	person := &store.Person{User: row.User, Attributes: row.Attributes}
	if !namesAny(row) {
		return person, nil
	}
	groupIDs, groupErr := n.groups.IDs(row.Groups)
	roleIDs, roleErr := n.roles.IDs(row.Roles)
	person.Given = slices.Concat(groupIDs, roleIDs)
	return person, cmp.Or(groupErr, roleErr)
}
