package signin

import (
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func texts(name string, text kit.JSON) kit.JSON {
	return kit.JSON{"mail": kit.JSON{"texts": kit.JSON{name: text}}}
}

func TestStandardMailIsNotStored(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	tenant := s.NewTenant(texts("invitation", kit.JSON{"subject": "Welcome"}))
	tenant.Patch("", texts("invitation", kit.JSON{"subject": nil}))
	var stored string
	if err := database(t, s).QueryRow("SELECT settings FROM tenants WHERE slug = ?", tenant.Slug).Scan(&stored); err != nil || strings.Contains(stored, `"mail"`) {
		t.Errorf("got %s, %v", stored, err)
	}
}

func TestATenantsMailTexts(t *testing.T) {
	newWorld := worlds(t)

	t.Run("they are sent with the values put in once, until they are removed", func(t *testing.T) {
		w := newWorld(t, nil)
		w.Patch("", kit.JSON{"name": "Shop {link}", "mail": kit.JSON{"sender_name": "Help desk", "reply_to": "help@example.com"}})
		w.Patch("", texts("password_reset", kit.JSON{"subject": "From {tenant}", "text": "100%s {username} of {tenant}: {link}"}))
		w.forgot(w.NewBrowser(), w.email)
		m := w.inbox.Next(w.email)
		if m.Subject != "From Shop {link}" || strings.TrimSpace(m.Text) != "100%s "+w.user.Username+" of Shop {link}: "+m.Link() ||
			!strings.Contains(m.Header.Get("From"), "Help desk") || !strings.Contains(m.Header.Get("Reply-To"), "help@example.com") {
			t.Errorf("got %+v", m)
		}
		w.NewBrowser().Open(m.Link()).Says("Choose a new password")
		w.Patch("", kit.JSON{"mail": kit.JSON{"sender_name": "", "reply_to": nil, "texts": kit.JSON{"password_reset": nil}}})
		w.forgot(w.NewBrowser(), w.email)
		if m := w.inbox.Next(w.email); !strings.HasPrefix(m.Subject, "Reset your password") || m.Header.Get("Reply-To") != "" {
			t.Errorf("got %+v", m)
		}
	})

	t.Run("a wrong one is refused by its field, in a preview too", func(t *testing.T) {
		w := newWorld(t, nil)
		for _, c := range [][3]string{
			{"invitation", "text", "no link"}, {"invitation", "text", "{link} {colour}"}, {"invitation", "text", "{link} {{.Name}}"},
			{"invitation", "text", "https://example.test/?x={link}"}, {"invitation", "text", "{link}.example.test"},
			{"invitation", "text", "{link} {tenant}{link}"}, {"invitation", "text", "{link}{link}"},
			{"invitation", "text", "https://example.test/?x=\u00a0{link}"}, {"invitation", "text", "<https://example.test/?x=\n{link}\n>"},
			{"invitation", "text", "{link} \x00"}, {"invitation", "text", "{link} " + strings.Repeat("x", 4000)},
			{"invitation", "text", "{link} " + strings.Repeat("{tenant}", 20)},
			{"invitation", "subject", "Open {link}"}, {"invitation", "subject", "a\r\nBcc: x@example.com"},
			{"invitation", "subject", "a\u2028b"}, {"invitation", "subject", "{time}"}, {"invitation", "subject", strings.Repeat("x", 201)},
			{"password_changed", "text", "{link}"}, {"password_changed", "text", " \n"}, {"confirm_address", "text", "{username} {link}"},
		} {
			w.Call(http.MethodPatch, "", texts(c[0], kit.JSON{c[1]: c[2]})).WantField(422, "mail.texts."+c[0]+"."+c[1])
			w.Call(http.MethodPost, "/mails/"+c[0]+"/preview", kit.JSON{c[1]: c[2]}).WantField(422, c[1])
		}
		for _, c := range [][2]string{{"sender_name", "a\nb"}, {"reply_to", "a@example.com\r\nBcc: b@example.com"}, {"reply_to", "a@example.com, b@example.com"}} {
			w.Call(http.MethodPatch, "", kit.JSON{"mail": kit.JSON{c[0]: c[1]}}).WantField(422, "mail."+c[0])
		}
		w.Call(http.MethodPatch, "", texts("welcome", kit.JSON{"text": "x"})).WantField(422, "mail.texts.welcome")
		w.Call(http.MethodPost, "/mails/welcome/preview", kit.JSON{}).Want(404)
	})

	t.Run("each standard text can be saved, and is previewed filled in", func(t *testing.T) {
		w := newWorld(t, nil)
		kinds := w.Items("/mails")
		for _, k := range kinds {
			w.Patch("", texts(k.String("name"), kit.JSON{"subject": k.String("subject"), "text": k.String("text")}))
			if shown := w.Call(http.MethodPost, "/mails/"+k.String("name")+"/preview", kit.JSON{}).Want(200); strings.Contains(shown.String("subject")+shown.String("text"), "{") {
				t.Errorf("got %s", shown.Body)
			}
		}
		if len(kinds) != 13 || strings.Join(kinds[0].Strings("required"), " ") != "{link}" {
			t.Errorf("the mails are %v", kinds)
		}
	})

	t.Run("a preview saves nothing, and its link opens nothing", func(t *testing.T) {
		w := newWorld(t, nil)
		w.Patch("", texts("invitation", kit.JSON{"subject": "Saved"}))
		shown := w.Call(http.MethodPost, "/mails/invitation/preview", kit.JSON{"text": "{link}"}).Want(200)
		w.NewBrowser().Open(shown.String("text")).Says("no longer works")
		if shown.String("subject") != "Saved" || w.Call(http.MethodGet, "", nil).Get("mail.texts.invitation.text") != nil {
			t.Errorf("got %s", shown.Body)
		}
	})

	t.Run("a name cannot draw the link into another address", func(t *testing.T) {
		w := newWorld(t, nil)
		w.Patch("", kit.JSON{"name": "<https://example.test/?x="})
		if shown := w.Call(http.MethodPost, "/mails/invitation/preview", kit.JSON{"text": "{tenant} {link} >"}).Want(200); strings.Contains(shown.String("text"), "<") {
			t.Errorf("got %s", shown.Body)
		}
	})

	t.Run("a user cannot send their username to a stranger", func(t *testing.T) {
		w := newWorld(t, nil)
		w.user = w.NewUser(kit.JSON{"username": "www.prize.test/claim@example.com"})
		b, _ := w.account()
		w.act(b, "email", "email", "stranger@example.com")
		if m := w.inbox.Next("stranger@example.com"); strings.Contains(m.Subject+m.Text, "prize") {
			t.Errorf("got %+v", m)
		}
	})
}
