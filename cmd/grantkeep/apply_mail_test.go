package main

import "testing"

const withMail = `slug: acme
name: Acme
mail:
  sender_name: Help desk
  reply_to: help@example.com
  texts:
    invitation:
      subject: "{tenant} invites you"
      text: |
        Welcome, {username}.

        {link}
`

func TestApplyMail(t *testing.T) {
	a := appliedTenant{adminShell: newAdminShell(t), slug: "acme", text: withMail}
	a.apply(a.file("slug: acme\nname: Acme\n"))
	standard := a.ok("export", "acme")
	a.steps(a.apply(a.edited()), "~ tenant acme")
	exported := a.ok("export", "acme")
	a.says(exported, "Help desk", "help@example.com", "{tenant} invites you", "Welcome, {username}.")
	a.says(a.apply(a.file(exported)), "No changes.")
	a.says(a.apply(a.file("slug: acme\nname: Acme\n")), "No changes.")
	a.says(a.fails("apply", "-f", a.edited("{link}", "x={link}")), ":9: mail.texts.invitation.text has {link} joined")

	a.apply(a.file(standard))
	if got := a.ok("export", "acme"); got != standard {
		t.Errorf("the standard texts are not back:\n%s", got)
	}
}
