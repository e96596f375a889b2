package adminui

import (
	"errors"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

func newUserPage(v *visit) (*page, error) {
	site, err := read[adminclient.Site](v.api.GetSite(v.ctx))
	password := userPasswordField
	password.Required, password.Half, password.Help = false, true, "At least 6 characters. Leave it empty to let the user choose."
	invite := field{Name: "invite", Label: "Without a password", Kind: choice, Half: true, Options: []option{
		{Value: "link", Label: "Give me an invitation link"}, {Value: "mail", Label: "Mail an invitation"}, {Label: "Invite later"},
	}, Values: []string{"link"}}
	if !site.Mail {
		invite.Options = []option{invite.Options[0], invite.Options[2]}
	}
	return &page{Title: "Add a user", Back: link{"Users", v.at("users")}, Blocks: []block{card("Details", "", v.form(form{
		Name: "create", Fields: []field{usernameField, userNameField, userEmailField, password, invite}, Button: "Add user", Need: admin, Done: "The user is added.",
		Submit: v.createUser,
	}))}}, err
}

func (v *visit) createUser(body document) error {
	invite := either(body["password"] == nil, body.text("invite"), "")
	delete(body, "invite")
	if invite == "mail" && body["email"] == nil {
		return refusal(http.StatusUnprocessableEntity, "email", "is needed to mail an invitation")
	}
	created, err := read[adminclient.User](v.api.CreateUserWithBody(v.ctx, v.slug, jsonType, body.reader()))
	if v.then = v.at("users", created.ID); err != nil || invite == "" {
		return err
	}
	err = v.makePasswordLink(created.ID, invite == "mail")
	// The user exists, so the form must not be offered again.
	if problem, ok := errors.AsType[*adminclient.Problem](err); ok {
		v.then, v.leaving.Problem = v.at("users", created.ID, "security"), "No invitation went out: "+problem.Detail+"."
		return nil
	}
	return err
}

func (v *visit) makePasswordLink(userID string, mail bool) error {
	made, err := read[adminclient.PasswordLink](v.api.CreatePasswordLink(v.ctx, v.slug, userID, adminclient.PasswordLinkCreate{Mail: &mail}))
	if err != nil {
		return err
	}
	what, until := either(made.Kind == "invitation", "invitation", "reset link"), "good until "+moment(made.ExpiresAt).Text
	if made.Mailed {
		v.leaving.Message = "The " + what + " is on its way, and " + until + "."
	} else {
		v.reveal(capital(what)+", "+until, valueOf(made.Link))
	}
	return nil
}

// passwordLinks is the card that invites a local user, or lets one choose another password.
func (v *visit) passwordLinks(user document) (block, error) {
	site, err := read[adminclient.Site](v.api.GetSite(v.ctx))
	c, what := card("Forgotten password", "The user chooses a new one by a link."), "a reset link"
	if user["has_password"] != true {
		c, what = card("Invitation", "This user has no password yet, and chooses one by a link."), "an invitation link"
	}
	c.Lead += " Whoever opens it has the account, and a new link ends the last."
	var ways buttons
	offer := func(name, button string, mail bool) {
		ways = append(ways, v.form(form{Name: name, Button: button, Need: admin, Submit: func(document) error { return v.makePasswordLink(v.id, mail) }}))
	}
	if site.Mail && user.text("email") != "" {
		offer("mail", "Mail "+what, true)
	}
	offer("link", "Make "+what+" to copy", false)
	c.Blocks = []block{ways}
	return v.only(admin, c), err
}
