package adminui

import (
	"cmp"
	"errors"
	"net/http"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

func groupMembersPage(v *visit) (*page, error) {
	g, p, err := v.groupFrame()
	if err != nil {
		return nil, err
	}
	list, listErr := read[adminclient.UserList](v.api.ListUsers(v.ctx, v.slug, &adminclient.ListUsersParams{Group: &v.id, Q: v.search(), Cursor: v.cursor()}))
	t := &table{Columns: []string{"User", "Added here", "From a directory", ""}, Empty: "No members yet", Hint: "Those from a directory appear once they have signed in."}
	t.Partial = valueOf(list.Partial)
	for _, u := range list.Items {
		given := slices.Contains(valueOf(u.Groups), v.id)
		listed := v.some("", among(valueOf(u.DirectoryGroups), g.texts("directory_groups")))
		if !slices.Contains(valueOf(u.EffectiveGroups), v.id) {
			listed.Note = "Counts only in a sign-in through that directory"
		}
		t.add(v.holder(u), text(either(given, "Yes", "No")), listed, v.takeButton("groups", u, given))
	}
	add, addErr := v.giveForm("groups", "Add a member", "Add member", "The user is a member.")
	p.Blocks = []block{v.searchable(t, list.NextCursor, "Username, name, address or ID"), add}
	return p, errors.Join(listErr, addErr)
}

func roleUsersPage(v *visit) (*page, error) {
	_, p, err := v.roleFrame()
	if err != nil {
		return nil, err
	}
	list, listErr := read[adminclient.UserList](v.api.ListUsers(v.ctx, v.slug, &adminclient.ListUsersParams{Role: &v.id, Q: v.search(), Cursor: v.cursor()}))
	t := &table{Columns: []string{"User", "E-mail address", ""}, Empty: "Nobody was given this role directly"}
	t.Partial = valueOf(list.Partial)
	for _, u := range list.Items {
		t.add(v.holder(u), text(valueOf(u.Email)), v.takeButton("roles", u, true))
	}
	add, addErr := v.giveForm("roles", "Give it to a user", "Give role", "The user has the role.")
	p.Blocks = []block{
		notice{Text: "Those who have this role only through a group are listed with that group."},
		v.searchable(t, list.NextCursor, "Username, name, address or ID"), add,
	}
	return p, errors.Join(listErr, addErr)
}

func among(names, wanted []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !slices.Contains(wanted, name) })
}

func (v *visit) holder(u adminclient.User) cell {
	return cell{Text: cmp.Or(u.Username, u.ID), Note: valueOf(u.Name), Href: v.at("users", u.ID, "access")}
}

func (v *visit) giveForm(list, title, button, done string) (block, error) {
	who, err := v.userPicker(field{Name: "user", Label: "User", Required: true})
	return v.only(admin, card(title, "", v.form(form{
		Name: "add", Fields: []field{who}, Button: button, Need: admin, Done: done,
		Submit: func(body document) error {
			user, err := v.findUser(body.text("user"))
			if err != nil {
				return err
			}
			return check(v.setHeld(user.ID, list, true))
		},
	}))), err
}

func (v *visit) takeButton(list string, u adminclient.User, given bool) cell {
	if !given {
		return cell{Blank: true}
	}
	return v.removal("Remove", u.ID, cmp.Or(u.Username, u.ID)+" from "+v.id, admin, "The user is removed.", func() (*http.Response, error) { return v.setHeld(u.ID, list, false) })
}

// setHeld puts the page's group or role on a user's list, or takes it off. The
// API replaces the whole list, so the change is tied to the version just read.
func (v *visit) setHeld(userID, list string, held bool) (*http.Response, error) {
	res, err := v.api.GetUser(v.ctx, v.slug, userID)
	user, err := read[document](res, err)
	if err != nil {
		return nil, err
	}
	names := slices.DeleteFunc(user.texts(list), func(name string) bool { return name == v.id })
	if held {
		names = append(names, v.id)
	}
	params := &adminclient.UpdateUserParams{IfMatch: new(res.Header.Get("ETag"))}
	return v.api.UpdateUserWithBody(v.ctx, v.slug, userID, params, jsonType, document{list: names}.reader())
}

func userAccessPage(v *visit) (*page, error) {
	user, p, userErr := v.userFrame()
	groups, groupsErr := v.picker("groups", field{Name: "groups", Label: "Groups", Kind: checks})
	roles, rolesErr := v.picker("roles", field{Name: "roles", Label: "Roles", Kind: checks, Help: "Besides those of the groups."})
	p.Other = link{"Preview claims", v.previewFor("user", v.id)}
	if all := user.texts("effective_groups"); len(all)+len(user.texts("effective_roles")) > 0 {
		p.Blocks = append(p.Blocks, card("In effect", "From all sources together.", facts{{"Groups", v.all("groups", all)}, {"Roles", v.all("roles", user.texts("effective_roles"))}}))
	}
	p.Blocks = append(p.Blocks, card("Given here", "A change shows in the user's tokens at their next refresh.", v.userForm(user, "given", groups, roles)))
	if listed := user.texts("directory_groups"); len(listed) > 0 {
		given := user.texts("groups")
		mapped := slices.DeleteFunc(user.texts("effective_groups"), func(name string) bool { return slices.Contains(given, name) })
		p.Blocks = append(p.Blocks, card("From a directory", "As last reported. Change these in the directory; one counts here if a group lists it.",
			facts{{"Directory groups", v.all("", listed)}, {"They add", v.all("groups", mapped)}}))
	}
	lead := "Facts for claim rules, as user.attributes. The user cannot change them."
	if source := user.text("authenticator"); source != "local" {
		lead += " Those that " + source + " reports are overwritten when it next does."
	}
	p.Blocks = append(p.Blocks, card("Attributes", lead, v.userForm(user, "attributes", attributesField(user, `{"department": "sales"}`))))
	return p, errors.Join(userErr, groupsErr, rolesErr)
}

// attributesField also clears an empty object from what it will show, to make room for the example.
func attributesField(of document, example string) field {
	if members, _ := of["attributes"].(map[string]any); len(members) == 0 {
		delete(of, "attributes")
	}
	return field{Name: "attributes", Label: "Attributes", Kind: jsonText, Placeholder: example, Help: "A JSON object of up to 8 KiB."}
}
