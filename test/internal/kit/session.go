package kit

import (
	"net/http"
	"net/url"
)

// Session is a signed-in browser's cookies, which get codes without the cost of a
// password, for a client that needs no consent.
type Session []*http.Cookie

// SignIn signs a user in with a new browser.
func (c *Client) SignIn(u User) Session {
	c.T.Helper()
	browser := c.NewBrowser()
	browser.Open(c.AuthURL()).Complete(u).Code()
	address, err := url.Parse(c.AuthURL())
	if err != nil {
		c.T.Fatal(err)
	}
	return browser.Jar.Cookies(address)
}

// Authorize returns the browser's request for a code. The parameters are those of AuthParams.
func (s Session) Authorize(c *Client, params ...string) *http.Request {
	req := Request(c.T, http.MethodGet, c.AuthURL(params...), "")
	for _, cookie := range s {
		req.AddCookie(cookie)
	}
	return req
}

// CodeIn returns the code that a reply redirects with, or nothing.
func CodeIn(reply *Reply) string {
	location, err := url.Parse(reply.Header.Get("Location"))
	if err != nil {
		return ""
	}
	return location.Query().Get("code")
}

// Code gets a code.
func (s Session) Code(c *Client, params ...string) string {
	c.T.Helper()
	reply := Do(c.T, s.Authorize(c, params...))
	if CodeIn(reply) == "" {
		c.T.Fatalf("no code: %d %s %.300s", reply.Status, reply.Header.Get("Location"), reply.Body)
	}
	return CodeIn(reply)
}

// Tokens gets a code and redeems it.
func (s Session) Tokens(c *Client) *Reply {
	c.T.Helper()
	return c.Redeem(s.Code(c)).Want(http.StatusOK)
}
