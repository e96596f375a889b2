package signin

import (
	"crypto/rand"
	"maps"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// firstReplyLost returns a browser for the first click of a double click: it has
// the browser's cookies, but keeps those of the reply to itself.
func firstReplyLost(w *world, b *kit.Browser) *kit.Browser {
	lost, address := w.NewBrowser(), &url.URL{Scheme: "http", Host: strings.Split(w.Base, "/")[2], Path: "/t/" + w.Slug + "/"}
	lost.Jar.SetCookies(address, b.Jar.Cookies(address))
	return lost
}

func doubleClick(w *world, b *kit.Browser, page *kit.Page, fields ...string) *kit.Page {
	action, form := page.Form(fields[0])
	maps.Copy(form, kit.Form(fields...))
	firstReplyLost(w, b).Post(action, form)
	return b.Post(action, form)
}

func TestARepeatedFormGetsTheSameReply(t *testing.T) {
	fresh := worlds(t)

	t.Run("each step of a sign-in", func(t *testing.T) {
		w := fresh(t, nil)
		a, _ := w.protect()
		b := w.NewBrowser()
		page := doubleClick(w, b, b.Open(w.authURL()), "password", w.user.Password, "username", w.user.Username)
		page = doubleClick(w, b, page, "code", a.next())
		w.wantLogin(doubleClick(w, b, page, "decision", "allow"), "2", "mfa", "otp", "pwd")
		b.Open(w.Issuer + "/account").Says("Your account")
	})

	t.Run("enrolling shows the same recovery codes", func(t *testing.T) {
		w := fresh(t, kit.JSON{"second_factor": "required"})
		b, page := w.signIn()
		page = doubleClick(w, b, page, "action", "totp")
		a := &app{w: w, secret: totpSecret.FindString(page.Text())}
		code := recoveryCode.FindString(doubleClick(w, b, page, "code", a.code()).Says("Save your recovery codes").Text())
		_, page = w.signIn()
		page.Submit("code", code).Says("Allow")
	})

	t.Run("a reset link", func(t *testing.T) {
		w := fresh(t, nil)
		b := w.NewBrowser()
		b.Open(w.Issuer+"/forgot").Submit("username", w.email)
		doubleClick(w, b, b.Open(w.inbox.Next(w.email).Link()), "password", rand.Text()).Says("has been changed")
	})

	t.Run("Allow, many times at once, gives one code", func(t *testing.T) {
		w := fresh(t, nil)
		_, page := w.signIn()
		answers := make([]*kit.Page, 6)
		var clicks sync.WaitGroup
		for i := range answers {
			clicks.Go(func() { answers[i] = page.Allow() })
		}
		clicks.Wait()
		for _, answer := range answers {
			if answer.Code() != answers[0].Code() {
				t.Errorf("got the codes %s and %s", answer.Code(), answers[0].Code())
			}
		}
		tokens := w.client.Redeem(answers[0].Code()).Want(200)
		// The client would redeem the code again, and so lose the grant.
		page.Allow().Says("out of date")
		w.client.Refresh(tokens.String("refresh_token")).Want(200)
	})

	t.Run("another browser gets nothing of it", func(t *testing.T) {
		w := fresh(t, nil)
		_, page := w.signIn()
		page.Allow().Code()
		action, form := page.Form("decision")
		form.Set("decision", "allow")
		other := w.NewBrowser()
		_, theirs := other.Open(w.authURL()).Form("password")
		other.Post(action, form).Want(403)
		form.Set("csrf", theirs.Get("csrf"))
		other.Post(action, form).Want(400)
	})
}

func TestALateFormLeadsOn(t *testing.T) {
	w := worlds(t)(t, nil)
	b := w.NewBrowser()
	pushed := w.client.Post("/par", w.client.AuthParams()).String("request_uri")
	device := w.client.Post("/device_authorization", nil).String("user_code")
	request, account := b.Open(w.authURL()), b.Open(w.Issuer+"/account")
	afterPush := b.Open(w.Issuer + "/authorize?" + kit.Form("client_id", w.client.ID, "request_uri", pushed).Encode())
	onDevice := b.Open(w.Issuer+"/device").Submit("user_code", device)
	w.clock.Advance(time.Hour)

	onDevice.SignIn(w.user).Follow("Start again").Says("Connect a device")
	account.SignIn(w.user).Follow("Go to your account").Says("to manage your account")
	if body := afterPush.SignIn(w.user).Says("Go back to the application").Body; !strings.Contains(body, `href="https://app.example/"`) {
		t.Errorf("no link to the application in %s", body)
	}
	// A browser that was closed has lost its cookie.
	action, form := request.Form("password")
	w.NewBrowser().Post(action, form).Follow("Start again").Says("to continue to")
	w.wantLogin(request.SignIn(w.user).Follow("Start again"), "1", "pwd")

	for _, elsewhere := range []string{"@evil.example/authorize?", ".evil.example/", "//evil.example", "client:nobody"} {
		form.Set("again", elsewhere)
		b.Post(action, form).Follow("Go to your account").Says("Your account")
	}
}
