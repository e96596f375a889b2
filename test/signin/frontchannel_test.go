package signin

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"

	"github.com/chromedp/chromedp"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// testFrontChannelLogout has a frame that tries to take the window for itself.
func testFrontChannelLogout(c *chrome) {
	var told atomic.Value
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/out" {
			told.Store(r.URL.Query().Get("sid"))
			fmt.Fprint(w, `<!doctype html><script>top.location = "/taken"</script>`)
		}
	}))
	c.T.Cleanup(site.Close)
	c.Patch(c.client.Path(), kit.JSON{
		"frontchannel_logout_uri": site.URL + "/out", "frontchannel_logout_session_required": true, "post_logout_redirect_uris": []string{c.callback},
	})
	c.start()
	c.password("Allow")
	c.click("Allow", "Back with")
	hint := c.redeem().String("id_token")
	c.do(chromedp.Navigate(c.Issuer + "/logout?" + kit.Form("client_id", c.client.ID, "post_logout_redirect_uri", c.callback, "state", "gone").Encode()))
	c.click("Sign out", "Back with state=gone")
	if want := c.Claims(hint).String("sid"); told.Load() != want {
		c.T.Errorf("the client was told of %v, want %s", told.Load(), want)
	}
}
