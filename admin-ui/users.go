package adminui

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

var (
	usernameField     = field{Name: "username", Label: "Username", Required: true, Help: "What the user signs in with."}
	userPasswordField = field{Name: "password", Label: "Password", Kind: password, Required: true, Autocomplete: "new-password", Help: "At least 6 characters."}
	userNameField     = field{Name: "name", Label: "Full name", Half: true}
	userEmailField    = field{Name: "email", Label: "E-mail address", Kind: email, Half: true}
)

func profileFields() (fields []field) {
	for _, f := range [][2]string{
		{"given_name", "Given name"}, {"family_name", "Family name"}, {"middle_name", "Middle name"}, {"nickname", "Nickname"},
		{"gender", "Gender"}, {"birthdate", "Birth date"}, {"zoneinfo", "Time zone"}, {"locale", "Locale"},
		{"picture", "Picture URL"}, {"website", "Website"}, {"profile", "Profile page"}, {"phone_number", "Phone number"},
		{"address.locality", "City"}, {"address.region", "Region"}, {"address.postal_code", "Postal code"}, {"address.country", "Country"},
	} {
		fields = append(fields, field{Name: "profile." + f[0], Label: f[1], Half: true})
	}
	return append(fields,
		field{Name: "profile.address.street_address", Label: "Street address", Kind: prose, Half: true},
		field{Name: "profile.address.formatted", Label: "Whole address, as on a label", Kind: prose, Half: true},
		field{Name: "profile.phone_number_verified", Label: "The phone number is verified", Kind: toggle, Help: "Changing the number clears this."})
}

func usersPage(v *visit) (*page, error) {
	list, err := read[adminclient.UserList](v.api.ListUsers(v.ctx, v.slug, &adminclient.ListUsersParams{Q: v.search(), Cursor: v.cursor()}))
	t := &table{Columns: []string{"User", "E-mail address", "Source", "Status", "Created"}, Empty: "No users yet", Hint: "Add one, import a file, or enable a plugin that brings them from your directory."}
	t.Partial = valueOf(list.Partial)
	for _, u := range list.Items {
		status := state(either(u.Disabled, "disabled", "active"))
		status.Note = either(u.Authenticator == "local" && !valueOf(u.HasPassword), "No password", "")
		t.add(cell{Text: cmp.Or(u.Username, u.ID), Note: valueOf(u.Name), Href: v.at("users", u.ID)}, text(valueOf(u.Email)), text(u.Authenticator),
			status, calendarDay(u.CreatedAt))
	}
	return &page{
		Title: "Users", Lead: "The people who sign in to your applications.", Action: v.action(admin, "Add user", v.at("new-user")),
		Other:  v.action(admin, "Import", v.at("import-users")),
		Blocks: []block{v.searchable(t, list.NextCursor, "Username, name, address or ID")},
	}, err
}

// userFrame reads the user, and starts one of the user's pages.
func (v *visit) userFrame() (document, *page, error) {
	user, err := v.editing(v.api.GetUser(v.ctx, v.slug, v.id))
	return user, &page{Title: cmp.Or(user.text("username"), v.id), Lead: v.id, Back: link{"Users", v.at("users")}, Tabs: []link{
		{"Profile", v.at("users", v.id)}, {"Access", v.at("users", v.id, "access")}, {"Security", v.at("users", v.id, "security")},
		{"Sessions", v.at("users", v.id, "sessions")}, {"Grants", v.at("users", v.id, "grants")},
	}}, err
}

func (v *visit) updateUser(body document) error {
	return check(v.api.UpdateUserWithBody(v.ctx, v.slug, v.id, &adminclient.UpdateUserParams{IfMatch: v.unchanged()}, jsonType, body.reader()))
}

func (v *visit) userForm(user document, name string, fields ...field) *form {
	return v.form(form{Name: name, Fields: fields, Edits: user, Button: "Save", Need: admin, Done: "Saved.", Submit: v.updateUser})
}

func userPage(v *visit) (*page, error) {
	user, p, err := v.userFrame()
	if err != nil {
		return nil, err
	}
	signIns, err := v.recentActivity("Recent sign-ins", "None in the last 30 days.", adminclient.ListActivityParams{UserID: &v.id, Type: new("signin")},
		link{"All activity of this user", v.activityAt("user", v.id)})
	username := usernameField
	username.Required = user.text("authenticator") == "local"
	p.Blocks = []block{
		card("Details", "", v.userForm(user, "details", username, userNameField, userEmailField,
			field{Name: "email_verified", Label: "The address is verified", Kind: toggle, Help: "Changing the address clears this."},
			field{Name: "disabled", Label: "Disabled", Kind: toggle, Help: "Refuses sign-in, and ends the user's sessions and grants."})),
		section{Title: "More claims", Lead: "Given to clients with the scopes profile, phone and address.", Folded: true, Blocks: []block{v.userForm(user, "profile", profileFields()...)}},
		signIns,
		v.deletion("user", "The user's sessions and grants end.", v.at("users"), func() (*http.Response, error) {
			return v.api.DeleteUser(v.ctx, v.slug, v.id, &adminclient.DeleteUserParams{IfMatch: v.unchanged()})
		}),
	}
	return p, err
}

func userSecurityPage(v *visit) (*page, error) {
	user, p, err := v.userFrame()
	if err != nil {
		return nil, err
	}
	list, err := read[adminclient.FactorList](v.api.ListFactors(v.ctx, v.slug, v.id))
	t := &table{Columns: []string{"Factor", "Added", "Last used"}, Empty: "No second factor", Hint: "Users add passkeys and authenticator apps on their account page."}
	for _, f := range list.Items {
		t.add(cell{Text: factorNames[f.Kind], Note: f.Name}, moment(f.CreatedAt), momentOr(f.UsedAt, "Never"))
	}
	factors := card("Second factors", "", t)
	if len(t.Rows) > 0 {
		factors.Blocks = append(factors.Blocks, v.form(form{
			Name: "reset", Button: "Remove all factors", Need: admin, Danger: true, Done: "The factors are removed, and the user is signed out.",
			Confirm: removeFactorsQuestion,
			Submit:  func(document) error { return check(v.api.ResetFactors(v.ctx, v.slug, v.id)) },
		}))
	}
	linked, linkedErr := v.linkedIdentities(user)
	p.Blocks = []block{factors, linked}
	if user.text("authenticator") == "local" {
		byLink, linkErr := v.passwordLinks(user)
		err = errors.Join(err, linkErr)
		p.Blocks = append(p.Blocks, byLink, v.only(admin, card("Set a password", "This ends the user's sessions and grants.", v.form(form{
			Name: "password", Fields: []field{userPasswordField}, Button: "Set password", Need: admin, Done: "The password is set.",
			Submit: func(body document) error { return v.updateUser(document{"password": body.text("password")}) },
		}))))
	}
	return p, errors.Join(err, linkedErr)
}

func (v *visit) linkedIdentities(user document) (block, error) {
	list, err := read[adminclient.IdentityList](v.api.ListIdentities(v.ctx, v.slug, v.id))
	if len(list.Items) == 0 {
		return nil, err
	}
	t := &table{Columns: []string{"Plugin", ""}}
	for _, identity := range list.Items {
		name := identity.Authenticator
		t.add(text(name), either(name == user.text("authenticator"), text("Created this user"),
			v.removal("Unlink", name, name, admin, "It is unlinked, and the user is signed out.", func() (*http.Response, error) { return v.api.UnlinkIdentity(v.ctx, v.slug, v.id, name) })))
	}
	return card("Linked sign-ins", "Each is a way in that a new password does not close.", t), nil
}

func userSessionsPage(v *visit) (*page, error) {
	_, p, err := v.userFrame()
	if err != nil {
		return nil, err
	}
	list, err := read[adminclient.SessionList](v.api.ListSessions(v.ctx, v.slug, v.id, &adminclient.ListSessionsParams{Cursor: v.cursor()}))
	t := &table{Columns: []string{"From", "Signed in", "Expires", ""}, Empty: "Not signed in anywhere", Hint: "Each browser that the user signs in with appears here."}
	for _, s := range list.Items {
		t.add(cell{Text: s.Address, Note: s.UserAgent}, cell{Text: moment(s.AuthenticatedAt).Text, Note: s.Authenticator}, moment(s.ExpiresAt),
			v.removal("End", s.ID, "the session from "+s.Address, admin, "The session is ended.", func() (*http.Response, error) { return v.api.DeleteSession(v.ctx, v.slug, s.ID) }))
	}
	p.Blocks = []block{v.paged(t, list.NextCursor)}
	return p, err
}

func userGrantsPage(v *visit) (*page, error) {
	_, p, err := v.userFrame()
	if err != nil {
		return nil, err
	}
	return p, v.addGrants(p, &adminclient.ListGrantsParams{UserID: &v.id})
}

// addGrants lists the grants of one user or of one client.
func (v *visit) addGrants(p *page, of *adminclient.ListGrantsParams) error {
	of.Cursor = v.cursor()
	list, err := read[adminclient.GrantList](v.api.ListGrants(v.ctx, v.slug, of))
	t := &table{
		Columns: []string{either(of.UserID != nil, "Client", "Subject"), "Scopes", "Granted", "Expires", ""},
		Empty:   "No grants", Hint: "A grant appears when a user lets a client act for them.",
	}
	for _, g := range list.Items {
		// If a name cannot be read, the id serves.
		party := cell{Text: g.Subject, Note: g.GrantType}
		if of.UserID != nil {
			client, _ := read[adminclient.Client](v.api.GetClient(v.ctx, v.slug, g.ClientID))
			party.Text, party.Href = cmp.Or(client.ClientName, g.ClientID), v.at("clients", g.ClientID)
		} else if g.UserID != nil {
			user, _ := read[adminclient.User](v.api.GetUser(v.ctx, v.slug, *g.UserID))
			party.Text, party.Href = cmp.Or(user.Username, g.Subject), v.at("users", *g.UserID)
		}
		scope := mono(g.Scope)
		if g.AuthorizationDetails != nil {
			scope.More = listing{"Authorization details", indented(g.AuthorizationDetails)}
		}
		if g.Refusal != nil {
			scope.Note = "Not working: " + *g.Refusal
		}
		t.add(party, scope, moment(g.CreatedAt), moment(g.ExpiresAt), v.removal("Revoke", g.ID, "the grant of "+party.Text, admin, "The grant is revoked.",
			func() (*http.Response, error) { return v.api.RevokeGrant(v.ctx, v.slug, g.ID) }))
	}
	p.Blocks = append(p.Blocks, v.paged(t, list.NextCursor))
	return err
}
