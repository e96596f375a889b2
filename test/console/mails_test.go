package console

import (
	"net/http"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestMailTexts(t *testing.T) {
	s := kit.Start(t)
	const reset, subject, text = "/settings/mail/password_reset", "mail.texts.password_reset.subject", "mail.texts.password_reset.text"
	stored := func(tn *kit.Tenant, name string) any {
		return tn.Call(http.MethodGet, "", nil).Want(200).Get(name)
	}
	t.Run("a text is previewed, refused, saved and forgotten", func(t *testing.T) {
		_, tn, v := newOwner(t, s)
		page := v.Open(v.home + "/settings").Follow("Mail").Says("sends no mail")
		page = v.save(t, page, "mail.sender_name", "mail.sender_name", "Help desk", "mail.reply_to", "nobody")
		page.Says("Reply address").Want(422)
		v.save(t, page, "mail.sender_name", "mail.reply_to", "help@example.com").Says("Saved")

		page = v.Open(v.home+reset).Says("FromHelp desk", "help@example.com", "The text must have {link}")
		page = v.save(t, page, "save", text, "<b>{tenant}</b>\r\n{link}", "trial", "true").Says("not saved yet", "<b>Example</b> http")
		if got := stored(tn, text); got != nil {
			t.Errorf("a preview saved %q", got)
		}
		v.save(t, page, "save", text, "No way on", "trial", "true").Says("Text needs {link}", "No way on").Want(422)
		refused := v.save(t, page, "save", subject, "{mistake}").Says("Subject has the unknown placeholder", "<b>{tenant}</b>")
		if _, kept := refused.Form(subject); kept.Get(subject) != "{mistake}" {
			t.Errorf("the form has %v", kept)
		}
		page = v.save(t, page, "save").Says("Saved", "Your own text")
		if text, subject := stored(tn, text), stored(tn, subject); text != "<b>{tenant}</b>\n{link}" || subject != nil {
			t.Errorf("the text is %q, and the subject %q", text, subject)
		}
		v.Open(v.home + "/settings/mail").Says("Your own")
		v.save(t, page, "standard").Says("The standard text is used again")
		if got := stored(tn, text); got != nil {
			t.Errorf("%q is left", got)
		}
		v.Open(v.home + "/settings/mail/unknown").Want(404)
	})
	t.Run("a preview does not hide that somebody else has saved", func(t *testing.T) {
		_, _, v := newOwner(t, s)
		page := v.Open(v.home + reset)
		v.save(t, page, "save", subject, "Theirs").Says("Saved")
		v.save(t, v.save(t, page, "save", subject, "Mine", "trial", "true"), "save").Says("Somebody changed this").Want(412)
	})
	t.Run("a viewer sees the preview, and changes nothing", func(t *testing.T) {
		p, tn, _ := newOwner(t, s)
		tn.Patch("", kit.JSON{"mail": kit.JSON{"texts": kit.JSON{"password_reset": kit.JSON{"subject": "From {tenant}"}}}})
		v := p.recruit(t, s, "viewer").visit()
		silent(t, v.Open(v.home+reset).Says("From Example", "Only an admin"), "Go back")
		v.send(v.home+reset, "save", subject, "Mine").Want(403)
		v.send(v.home+reset, "standard").Want(403)
		v.send(v.home+"/settings/mail", "mail.sender_name", "mail.sender_name", "Mine").Want(403)
	})
}

func TestMailJourney(t *testing.T) {
	s := kit.Start(t)
	b, tn := newTab(t, s.URL), s.NewTenant(kit.JSON{"slug": "acme", "name": "Acme"})
	b.open(tn.Create("/members", kit.JSON{"email": "owner@example.com", "role": "owner"}).String("link")).fill("Password", password).press("Create account")
	b.press("Settings").press("Mail").inspect().press("Password reset").fill("Subject", "A new password at {tenant}").press("Preview").says("A new password at Acme")
	b.press("Save").says("Your own text").inspect()
}
