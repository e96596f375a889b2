package signin

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/webauthn"
	"github.com/chromedp/chromedp"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// chrome is a real browser with a virtual authenticator, and an application
// for it to come back to.
type chrome struct {
	*world
	ctx           context.Context
	callback      string
	authenticator webauthn.AuthenticatorID
}

func call[P, R any](c *chrome, command cdp.Command[P, R], params P) R {
	c.T.Helper()
	result, err := chromedp.Call(c.ctx, command, params)
	if err != nil {
		c.T.Fatal(err)
	}
	return result
}

func (c *chrome) do(steps ...chromedp.Action[chromedp.Void]) {
	c.T.Helper()
	if err := chromedp.Do(c.ctx, steps...); err != nil {
		c.T.Fatal(err)
	}
}

// await waits until the page says something, and returns all that it says.
func (c *chrome) await(text string) (said string) {
	c.T.Helper()
	defer func() {
		if c.T.Failed() {
			c.T.Logf("the page says: %s", said)
		}
	}()
	kit.Eventually(c.T, "the page says "+text, func() bool {
		// This fails while a navigation is under way.
		said, _ = chromedp.Run(c.ctx, chromedp.Evaluate[string](`document.readyState == "complete" ? document.body.innerText : ""`))
		return strings.Contains(said, text)
	})
	return said
}

// click clicks the button or link with a text, and waits for the page after it.
func (c *chrome) click(label, next string) string {
	c.T.Helper()
	c.do(chromedp.Click(fmt.Sprintf(`//*[self::button or self::a][normalize-space()=%q]`, label)))
	return c.await(next)
}

func (c *chrome) fill(id, value string) {
	c.T.Helper()
	c.do(chromedp.SendKeys(fmt.Sprintf(`//input[@id=%q]`, id), value))
}

// start begins an authorization request with no cookies.
func (c *chrome) start() {
	c.T.Helper()
	call(c, network.ClearBrowserCookies, cdp.Empty{})
	c.do(chromedp.Navigate(c.Issuer + "/authorize?" + c.client.AuthParams("scope", "openid", "redirect_uri", c.callback).Encode()))
}

func (c *chrome) password(next string) {
	c.T.Helper()
	c.fill("username", c.user.Username)
	c.fill("password", c.user.Password)
	c.click("Sign in", next)
}

// redeem trades the code that the application has just been given.
func (c *chrome) redeem() *kit.Reply {
	c.T.Helper()
	query, err := url.ParseQuery(strings.TrimPrefix(c.await("Back with "), "Back with "))
	if err != nil {
		c.T.Fatal(err)
	}
	return c.client.Redeem(query.Get("code"), "redirect_uri", c.callback).Want(http.StatusOK)
}

func TestInChromium(t *testing.T) {
	ctx, inbox := kit.Chromium(t), kit.NewInbox(t)
	// Passkeys need a host name.
	s := kit.Start(t, inbox.Use, func(cfg *server.Config) { cfg.Listen = "localhost:0" })
	application := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/plain")
		fmt.Fprint(w, "Back with ", r.URL.RawQuery)
	}))
	t.Cleanup(application.Close)
	first := &chrome{world: &world{Tenant: &kit.Tenant{Node: &s.Node}}, ctx: ctx}
	first.do(chromedp.Navigate("about:blank"))
	t.Cleanup(func() { _ = chromedp.Cancel(ctx) }) // before the servers, which wait for its connections
	call(first, webauthn.Enable, webauthn.EnableParams{})
	authenticator := call(first, webauthn.AddVirtualAuthenticator, webauthn.AddVirtualAuthenticatorParams{Options: &webauthn.VirtualAuthenticatorOptions{
		Protocol: webauthn.AuthenticatorProtocolCtap2, Transport: webauthn.AuthenticatorTransportInternal,
		HasResidentKey: true, HasUserVerification: true, IsUserVerified: true, AutomaticPresenceSimulation: true,
	}}).AuthenticatorID
	newChrome := func(t *testing.T, signIn kit.JSON) *chrome {
		c := &chrome{world: newWorld(t, s, inbox, signIn), ctx: ctx, callback: application.URL, authenticator: authenticator}
		c.Patch(c.client.Path(), kit.JSON{"redirect_uris": []string{c.callback}})
		return c
	}

	t.Run("passkeys", func(t *testing.T) { testPasskeys(newChrome(t, required), newChrome(t, nil)) })

	t.Run("front-channel logout", func(t *testing.T) { testFrontChannelLogout(newChrome(t, nil)) })

	t.Run("TOTP", func(t *testing.T) {
		c := newChrome(t, required)
		c.start()
		c.password("Protect your account")
		a := &app{w: c.world, secret: totpSecret.FindString(c.click("Set up an authenticator app", "Or type this key"))}
		if drawn, err := chromedp.Run(ctx, chromedp.Evaluate[bool](`document.querySelector(".qr img").naturalWidth > 0`)); !drawn {
			t.Errorf("the QR code is not drawn: %v", err)
		}
		c.fill("code", a.code())
		c.click("Continue", "Save your recovery codes")
		c.click("I have saved them", "Allow")
		c.click("Allow", "Back with")
		c.start()
		c.password("Confirm that it is you")
		c.fill("code", a.next())
		c.click("Continue", "Back with")
		c.wantClaims(c.redeem(), "2", "mfa", "otp", "pwd")
	})

	t.Run("a reset, then revoking the application", func(t *testing.T) {
		c := newChrome(t, nil)
		c.start()
		c.click("Forgot your password?", "We will mail you")
		c.fill("username", c.email)
		c.click("Send the link", "Check your mail")
		c.do(chromedp.Navigate(inbox.Next(c.email).Link()))
		c.fill("password", newPassword)
		c.click("Continue", "Sign in with the new one")
		c.fill("password", newPassword)
		c.click("Sign in", "Allow")
		c.click("Allow", "Back with")
		tokens := c.redeem()
		c.do(chromedp.Navigate(c.Issuer + "/account"))
		c.click("Revoke", "no longer has access")
		c.client.Refresh(tokens.String("refresh_token")).WantError(400, "invalid_grant")
	})
}

func testPasskeys(c, neighbour *chrome) {
	c.start()
	c.password("Protect your account")
	c.click("Create a passkey", "Save your recovery codes")
	c.click("I have saved them", "Allow")
	c.click("Allow", "Back with")
	c.wantClaims(c.redeem(), "2", "mfa", "pwd", "swk", "user")

	c.start() // as the second factor
	c.password("Confirm that it is you")
	c.click("Use a passkey", "Back with")
	c.wantClaims(c.redeem(), "2", "mfa", "pwd", "swk", "user")

	c.start() // alone
	c.click("Use a passkey", "Back with")
	c.wantClaims(c.redeem(), "2", "mfa", "swk", "user")

	neighbour.start() // the browser offers it to every tenant on the host
	neighbour.click("Use a passkey", "does not belong to an account here")

	c.start() // an answer is good for its own challenge only
	c.do(chromedp.Evaluate[chromedp.Void](`HTMLFormElement.prototype.submit = function () { document.body.innerText = "Caught " + this.credential.value }; undefined`))
	answer := strings.TrimPrefix(c.click("Use a passkey", "Caught "), "Caught ")
	c.NewBrowser().Open(c.authURL("redirect_uri", c.callback)).Submit("credential", answer).Says("does not belong")

	c.start() // alone, it must have verified the user
	call(c, webauthn.SetResponseOverrideBits, webauthn.SetResponseOverrideBitsParams{AuthenticatorID: c.authenticator, IsBadUV: new(true)})
	c.click("Use a passkey", "does not belong to an account here")
	call(c, webauthn.SetResponseOverrideBits, webauthn.SetResponseOverrideBitsParams{AuthenticatorID: c.authenticator})

	c.Patch("/users/"+c.user.ID, kit.JSON{"disabled": true})
	c.start()
	c.click("Use a passkey", "does not belong to an account here")
}
