package adminui

import (
	"context"
	"errors"
	"io"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

var roleField = field{Name: "role", Label: "Role", Kind: choice, Half: true, Values: []string{viewer}, Options: []option{
	{Value: viewer, Label: "Viewer: reads everything"}, {Value: admin, Label: "Admin: changes the set-up"}, {Value: owner, Label: "Owner: also members and deletion"},
}}

func membersPage(v *visit) (*page, error) {
	members, membersErr := read[adminclient.MemberList](v.api.ListMembers(v.ctx, v.slug, &adminclient.ListMembersParams{Q: v.search(), Cursor: v.cursor()}))
	open, openErr := read[adminclient.InvitationList](v.api.ListInvitations(v.ctx, v.slug, &adminclient.ListInvitationsParams{Q: v.search(), Limit: new(1000)}))
	t := &table{Total: members.Total, Columns: []string{"Member", "Role", "E-mail", "Second factor", "Joined"}, Empty: "No members", Hint: "Only operators and API keys can reach this tenant."}
	for _, m := range members.Items {
		t.add(cell{Text: m.Email, Note: either(m.ID == v.me.Account.ID, "You", ""), Href: either(v.may(owner), v.at("members", m.ID), "")},
			text(capital(m.Role)), verification(m.EmailVerified), factorBadge(m.SecondFactor), calendarDay(m.CreatedAt))
	}
	if !v.may(owner) {
		t.drop("Second factor")
	}
	rules, rulesErr := v.memberRules()
	invitations := v.invitationTable(open.Items, owner, func(id string) (*http.Response, error) { return v.api.DeleteInvitation(v.ctx, v.slug, id) })
	return &page{Title: "Members", Lead: "The people who run this tenant in the console.", Blocks: []block{
		v.searchable(t, members.NextCursor, "E-mail address"),
		either[block](len(open.Items) > 0, card("Open invitations", "", invitations), nil),
		v.invitationForm(roleField, owner, func(body io.Reader) (*http.Response, error) {
			return v.api.InviteMemberWithBody(v.ctx, v.slug, jsonType, body)
		}),
		rules,
	}}, errors.Join(membersErr, openErr, rulesErr)
}

func (v *visit) memberRules() (block, error) {
	tenant, err := v.editing(v.api.GetTenant(v.ctx, v.slug))
	return card("Signing in", "", v.form(form{
		Name: "rules", Edits: tenant, Button: "Save", Need: owner, Done: "Saved.", Submit: v.patchTenant(v.slug),
		Fields: []field{{
			Name: "console.require_second_factor", Label: "Require a second factor", Kind: toggle,
			Help: "A member without one, and the API keys that member made, can do nothing here until it is added.",
		}},
	})), err
}

func (v *visit) invitationTable(open []adminclient.Invitation, need string, withdraw func(id string) (*http.Response, error)) *table {
	t := &table{Columns: []string{"Invited", "Role", "Expires", ""}, Empty: "No open invitations", Hint: "An invitation is listed until it is accepted or expires."}
	for _, i := range open {
		t.add(text(i.Email), text(capital(i.Role)), moment(i.ExpiresAt),
			v.removal("Withdraw", i.ID, "the invitation to "+i.Email, need, "The invitation is withdrawn.", func() (*http.Response, error) { return withdraw(i.ID) }))
	}
	return t
}

func (v *visit) invitationForm(role field, need string, invite func(io.Reader) (*http.Response, error)) block {
	return v.only(need, card("Invite somebody", "The link works once, for seven days.", v.form(form{
		Name: "invite", Fields: []field{{Name: "email", Label: "E-mail address", Kind: email, Required: true, Half: true}, role}, Button: "Invite", Need: need,
		Submit: func(body document) error {
			invitation, err := read[adminclient.Invitation](invite(body.reader()))
			v.leaving.Message = either(invitation.Link == nil, "The invitation is on its way to ", "This server sends no mail. Pass the link to ") + invitation.Email + "."
			v.reveal("Invitation link", valueOf(invitation.Link))
			return err
		},
	})))
}

func (v *visit) revealLink(res *http.Response, err error) error {
	made, err := read[adminclient.Link](res, err)
	v.reveal("Reset link, good for an hour", made.Link)
	return err
}

// ifUnchanged sends the version that the submitted form was showing.
func (v *visit) ifUnchanged(_ context.Context, req *http.Request) error {
	if version := v.unchanged(); version != nil {
		req.Header.Set("If-Match", *version)
	}
	return nil
}

func memberPage(v *visit) (*page, error) {
	m, memberErr := read[adminclient.Member](v.api.GetMember(v.ctx, v.slug, v.id))
	site, siteErr := read[adminclient.Site](v.api.GetSite(v.ctx))
	v.version = valueOf(m.Etag)
	return v.describeMember(m, site.Mail), errors.Join(memberErr, siteErr)
}

func (v *visit) describeMember(m adminclient.Member, mail bool) *page {
	role, self := roleField, m.ID == v.me.Account.ID
	role.show(m.Role)
	p := &page{Title: m.Email, Back: link{"Members", v.at("members")}, Blocks: []block{
		card("Role", "API keys and invitations that the member made and could no longer make are revoked.", v.form(form{
			Name: "role", Fields: []field{role}, Version: v.version, Button: "Save", Need: owner, Done: "Saved.", Then: v.at("members"),
			Submit: func(body document) error {
				return check(v.api.UpdateMemberWithBody(v.ctx, v.slug, m.ID, jsonType, body.reader(), v.ifUnchanged))
			},
		})),
	}}
	if !mail && !self {
		p.Blocks = append(p.Blocks, v.only(owner, card("Forgotten password", "For an account that this tenant invited and that belongs to no other. For the rest, ask the operator.", v.form(form{
			Name: "reset", Button: "Make a reset link", Need: owner,
			Submit: func(document) error { return v.revealLink(v.api.CreateMemberResetLink(v.ctx, v.slug, m.ID)) },
		}))))
	}
	p.Blocks = append(p.Blocks, v.only(owner, section{Title: "Remove from the tenant", Lead: "Access ends at once, and so do the API keys and invitations that the member made.", Danger: true, Blocks: []block{v.form(form{
		Name: "remove", Button: "Remove member", Need: owner, Danger: true, Confirm: "Remove " + m.Email + "?", Done: "The member is removed.",
		Then:   either(self, root+"/tenants", v.at("members")),
		Submit: func(document) error { return check(v.api.RemoveMember(v.ctx, v.slug, m.ID)) },
	})}}))
	return p
}
