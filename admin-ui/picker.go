package adminui

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// pickerSize is the most that a picker reads of a list.
const pickerSize = 20

// pickable lists the first items of a collection that match a search.
func (v *visit) pickable(collection string, search *string) (found []option, more bool, _ error) {
	limit := new(pickerSize)
	switch collection {
	case "groups":
		list, err := read[adminclient.GroupList](v.api.ListGroups(v.ctx, v.slug, &adminclient.ListGroupsParams{Q: search, Limit: limit}))
		for _, g := range list.Items {
			found = append(found, option{g.Name, g.Name, g.Description})
		}
		return found, list.NextCursor != nil, err
	case "roles":
		list, err := read[adminclient.UserRoleList](v.api.ListUserRoles(v.ctx, v.slug, &adminclient.ListUserRolesParams{Q: search, Limit: limit}))
		for _, r := range list.Items {
			found = append(found, option{r.Name, r.Name, r.Description})
		}
		return found, list.NextCursor != nil, err
	case "clients":
		list, err := read[adminclient.ClientList](v.api.ListClients(v.ctx, v.slug, &adminclient.ListClientsParams{Q: search, Limit: limit}))
		for _, c := range list.Items {
			found = append(found, option{c.ClientID, nameOf(&c), either(c.ClientName == "", "", c.ClientID)})
		}
		return found, list.NextCursor != nil, err
	case "users":
		list, err := read[adminclient.UserList](v.api.ListUsers(v.ctx, v.slug, &adminclient.ListUsersParams{Q: search, Limit: limit}))
		for _, u := range list.Items {
			shared := slices.ContainsFunc(list.Items, func(o adminclient.User) bool { return o.ID != u.ID && strings.EqualFold(o.Username, u.Username) })
			about := withoutBlanks([]string{u.Username, valueOf(u.Name), valueOf(u.Email), either(shared, u.Authenticator, "")})
			found = append(found, option{Value: either(shared, u.ID, cmp.Or(u.Username, u.ID)), Label: strings.Join(about, " · ")})
		}
		return found, list.NextCursor != nil, err
	}
	return nil, false, errMissing
}

// suggestions answers the script that completes what is typed into a picker.
func suggestions(v *visit) (*page, error) {
	found, _, err := v.pickable(v.id, v.search())
	if err != nil {
		return nil, err
	}
	v.w.Header().Set("Content-Type", jsonType)
	_ = json.NewEncoder(v.w).Encode(append([]option{}, found...)) // the visitor has gone if this fails
	return nil, nil
}

// picker makes a field choose from a collection: among all of a short one, and
// by name from a long one. Its kind is checks for several, or choice for one.
func (v *visit) picker(collection string, f field) (field, error) {
	found, more, err := v.pickable(collection, nil)
	if !more {
		f.Options, f.None = found, link{"This tenant has no " + collection + " yet", v.at(collection)}
		return f, err
	}
	f.Source, f.Suggestions, f.Kind = v.at("suggestions", collection), found, either(f.Kind == choice, "", f.Kind)
	return f, err
}

// userPicker is a field for findUser.
func (v *visit) userPicker(f field) (field, error) {
	found, _, err := v.pickable("users", nil)
	f.Source, f.Suggestions, f.Placeholder = v.at("suggestions", "users"), found, "Username, address or ID"
	return f, err
}

var errUnknownUser = refusal(http.StatusUnprocessableEntity, "user", "was not found; give a whole username, e-mail address or ID")

// findUser returns the one user whom the text of the field user names. It refuses to
// guess, since one user may take as a username what is the address of another.
func (v *visit) findUser(name string) (adminclient.User, error) {
	if strings.Trim(name, ".") == "" {
		return adminclient.User{}, errUnknownUser
	}
	if user, err := read[adminclient.User](v.api.GetUser(v.ctx, v.slug, name)); statusOf(err) != http.StatusNotFound {
		return user, err
	}
	var ids []string
	var user adminclient.User
	for _, by := range []adminclient.ListUsersParams{{Username: &name}, {Email: &name}} {
		by.Limit = new(5)
		list, err := read[adminclient.UserList](v.api.ListUsers(v.ctx, v.slug, &by))
		if err != nil {
			return user, err
		}
		for _, user = range list.Items {
			if id := user.ID + " (" + user.Username + ", " + user.Authenticator + ")"; !slices.Contains(ids, id) {
				ids = append(ids, id)
			}
		}
	}
	if len(ids) > 1 {
		return user, refusal(http.StatusUnprocessableEntity, "user", "could be more than one person; give the ID: "+strings.Join(ids, " or "))
	}
	return user, either[error](len(ids) == 0, errUnknownUser, nil)
}
