package oauth

import (
	"net/url"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/tenants"
)

// The response modes.
const (
	ModeQuery    = "query"
	ModeFragment = "fragment"
	ModeFormPost = "form_post"
)

var responseModes = []string{ModeQuery, ModeFragment, ModeFormPost}

// Redirect is where, and how, the answer to an authorization request goes.
type Redirect struct {
	// URI has been checked against the client's registration.
	URI   string
	given bool
	mode  string
	state string
}

// Insecure reports whether the answer would cross a network unencrypted.
func (r *Redirect) Insecure() bool { return clients.InsecureURI(r.URI) }

// unvouched reports whether a stranger may have registered an address of the
// client, to have people sent there from ours (RFC 9700 section 4.11.2).
func unvouched(client *tenants.Client, uri string) bool {
	u, err := url.Parse(uri)
	loopback := err == nil && u.Scheme == "http" && tenants.IsLoopbackHost(u.Hostname())
	return client.SelfRegistered() && !client.SkipConsent && !loopback
}

// Unvouched reports whether the redirect URI is one that the user must have
// approved, or must see, before being sent there.
func (a *Authorization) Unvouched() bool { return unvouched(a.Client, a.Redirect.URI) }

// Response is a message that the browser is to carry to a client.
type Response struct {
	URI    string
	Mode   string
	Values url.Values
}

// Location is the address to redirect to, for the modes query and fragment.
// The URI keeps its own query (RFC 6749 section 3.1.2).
func (r *Response) Location() string {
	// Every decoder reads %20 as a space; not all read + as one.
	encoded := strings.ReplaceAll(r.Values.Encode(), "+", "%20")
	switch {
	case encoded == "":
		return r.URI
	case r.Mode == ModeFragment:
		return r.URI + "#" + encoded
	case !strings.Contains(r.URI, "?"):
		return r.URI + "?" + encoded
	case strings.HasSuffix(r.URI, "?") || strings.HasSuffix(r.URI, "&"):
		return r.URI + encoded
	}
	return r.URI + "&" + encoded
}

func (a *Authorization) response(values url.Values) *Response {
	if a.Redirect.state != "" {
		values.Set("state", a.Redirect.state)
	}
	values.Set("iss", a.Tenant.Issuer) // RFC 9207
	return &Response{URI: a.Redirect.URI, Mode: a.Redirect.mode, Values: values}
}

// ErrorResponse carries an error to the client (RFC 6749 sections 4.1.2.1 and
// 4.2.2.1). It is nil if there is nowhere safe to send it.
func (a *Authorization) ErrorResponse(err error) *Response {
	if a == nil || a.Redirect == nil {
		return nil
	}
	e := oautherr.From(err)
	return a.response(url.Values{"error": {e.Code}, "error_description": {e.Description}})
}
