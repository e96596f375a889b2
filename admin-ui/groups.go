package adminui

import (
	"errors"
	"net/http"
	"strconv"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

var descriptionField = field{Name: "description", Label: "Description"}

func fixedNameField(example string) field {
	return field{Name: "name", Label: "Name", Required: true, Placeholder: example, Help: "As it appears in tokens. It cannot be changed."}
}

func (v *visit) groupsAndRoles(lead string, blocks ...block) *page {
	return &page{Title: "Groups and roles", Lead: lead, Under: v.at("groups"), Tabs: []link{{"Groups", v.at("groups")}, {"Roles", v.at("roles")}}, Blocks: blocks}
}

// some links to the first few of a collection's items, for a table's row.
func (v *visit) some(collection string, names []string) cell {
	const most = 5
	c := v.all(collection, names[:min(most, len(names))])
	if len(names) > most {
		c.Note = "and " + strconv.Itoa(len(names)-most) + " more"
	}
	return c
}

func (v *visit) all(collection string, names []string) (c cell) {
	for _, name := range names {
		c.Items = append(c.Items, link{name, either(collection == "", "", v.at(collection, name))})
	}
	return c
}

func groupsPage(v *visit) (*page, error) {
	list, err := read[adminclient.GroupList](v.api.ListGroups(v.ctx, v.slug, &adminclient.ListGroupsParams{Q: v.search(), Cursor: v.cursor()}))
	t := &table{
		Total: list.Total, Columns: []string{"Group", "Roles", "Directory groups"}, Empty: "No groups yet",
		Hint: "Use groups to give many users a role at once, to keep a client to some users, or to tell applications who belongs where.",
	}
	for _, g := range list.Items {
		t.add(cell{Text: g.Name, Note: g.Description, Href: v.at("groups", g.Name)}, v.some("roles", g.Roles), v.some("", g.DirectoryGroups))
	}
	return v.groupsAndRoles("A group is a set of users. Clients with the scope groups learn a user's groups and roles.",
		v.searchable(t, list.NextCursor, "Name"),
		v.only(admin, card("Add a group", "", v.form(form{
			Name: "create", Fields: []field{fixedNameField("Store staff"), descriptionField}, Button: "Add group", Need: admin, Done: "The group is added.",
			Submit: func(body document) error {
				v.then = v.at("groups", body.text("name"))
				return check(v.api.CreateGroupWithBody(v.ctx, v.slug, jsonType, body.reader()))
			},
		})))), err
}

// groupFrame reads the group, and starts one of its pages.
func (v *visit) groupFrame() (document, *page, error) {
	g, err := v.editing(v.api.GetGroup(v.ctx, v.slug, v.id))
	return g, &page{
		Title: v.id, Lead: g.text("description"), Back: link{"Groups", v.at("groups")},
		Tabs: []link{{"Settings", v.at("groups", v.id)}, {"Members", v.at("groups", v.id, "members")}},
	}, err
}

func groupPage(v *visit) (*page, error) {
	g, p, groupErr := v.groupFrame()
	roles, rolesErr := v.picker("roles", field{Name: "roles", Label: "Roles", Kind: checks, Help: "Every member has these."})
	directories := field{
		Name: "directory_groups", Label: "Directory groups", Kind: lines, Placeholder: "ldap/ops\noidc:corp/admins",
		Help: "Members of these are members here too. One a line: the plugin, a colon and its provider if it has several, a slash, and the group's name there.",
	}
	p.Blocks = []block{
		card("Settings", "", v.form(form{
			Name: "save", Fields: []field{descriptionField, roles, directories}, Edits: g, Button: "Save", Need: admin, Done: "Saved.",
			Submit: func(body document) error {
				return check(v.api.UpdateGroupWithBody(v.ctx, v.slug, v.id, &adminclient.UpdateGroupParams{IfMatch: v.unchanged()}, jsonType, body.reader()))
			},
		})),
		v.deletion("group", "Its members stay as users, and lose its roles.", v.at("groups"), func() (*http.Response, error) {
			return v.api.DeleteGroup(v.ctx, v.slug, v.id, &adminclient.DeleteGroupParams{IfMatch: v.unchanged()})
		}),
	}
	return p, errors.Join(groupErr, rolesErr)
}

func rolesPage(v *visit) (*page, error) {
	list, listErr := read[adminclient.UserRoleList](v.api.ListUserRoles(v.ctx, v.slug, &adminclient.ListUserRolesParams{Q: v.search(), Cursor: v.cursor()}))
	t := &table{Total: list.Total, Columns: []string{"Role", "Scopes"}, Empty: "No roles yet", Hint: "Until a scope is restricted, every user can grant it."}
	for _, r := range list.Items {
		t.add(cell{Text: r.Name, Note: r.Description, Href: v.at("roles", r.Name)}, v.some("", strings.Fields(r.Scope)))
	}
	scope, scopeErr := v.restrictedScopeField()
	return v.groupsAndRoles("A role lets its holders have restricted scopes. Give it to a group or to a user.",
		v.searchable(t, list.NextCursor, "Name"),
		v.only(admin, card("Add a role", "", v.form(form{
			Name: "create", Fields: []field{fixedNameField("cashier"), descriptionField, scope}, Button: "Add role", Need: admin, Done: "The role is added.",
			Submit: func(body document) error {
				return check(v.api.CreateUserRoleWithBody(v.ctx, v.slug, jsonType, body.reader()))
			},
		})))), errors.Join(listErr, scopeErr)
}

func (v *visit) restrictedScopeField() (field, error) {
	f := field{
		Name: "scope", Label: "Restricted scopes", Kind: words, Help: "Holders can grant these to a client that may ask for them.",
		None: link{"No scope is restricted yet", v.at("scopes")},
	}
	scopes, err := v.scopes()
	for _, s := range scopes {
		if valueOf(s.Restricted) {
			f.Options = append(f.Options, option{s.Name, s.Name, s.Description})
		}
	}
	return f, err
}

// roleFrame reads the role, and starts one of its pages.
func (v *visit) roleFrame() (document, *page, error) {
	role, err := v.editing(v.api.GetUserRole(v.ctx, v.slug, v.id))
	return role, &page{
		Title: v.id, Lead: role.text("description"), Back: link{"Roles", v.at("roles")}, Under: v.at("groups"),
		Tabs: []link{{"Settings", v.at("roles", v.id)}, {"Users", v.at("roles", v.id, "users")}},
	}, err
}

func rolePage(v *visit) (*page, error) {
	role, p, roleErr := v.roleFrame()
	scope, scopeErr := v.restrictedScopeField()
	p.Blocks = []block{
		card("Settings", "", v.form(form{
			Name: "save", Fields: []field{descriptionField, scope}, Edits: role, Button: "Save", Need: admin, Done: "Saved.",
			Submit: func(body document) error {
				return check(v.api.UpdateUserRoleWithBody(v.ctx, v.slug, v.id, &adminclient.UpdateUserRoleParams{IfMatch: v.unchanged()}, jsonType, body.reader()))
			},
		})),
		v.deletion("role", "It is taken from every group and user.", v.at("roles"), func() (*http.Response, error) {
			return v.api.DeleteUserRole(v.ctx, v.slug, v.id, &adminclient.DeleteUserRoleParams{IfMatch: v.unchanged()})
		}),
	}
	return p, errors.Join(roleErr, scopeErr)
}
