package oauth

import (
	"context"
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
	// askedMode is response_mode, less the part that sets signed.
	askedMode string
	signed    bool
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
	// Code and Error are those in Values, where they may be inside a JWT.
	Code, Error string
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

// Signed reports whether the answer is a JWT.
func (r *Redirect) Signed() bool { return r.signed }

func (p *Provider) respond(ctx context.Context, a *Authorization, values url.Values) (_ *Response, err error) {
	if a.Redirect.state != "" {
		values.Set("state", a.Redirect.state)
	}
	values.Set("iss", a.Tenant.Issuer) // RFC 9207
	r := &Response{URI: a.Redirect.URI, Mode: a.Redirect.mode, Values: values, Code: values.Get("code"), Error: values.Get("error")}
	if a.Redirect.signed {
		if r.Values, err = p.signResponse(ctx, a, values); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// ErrorResponse carries an error to the client of a request that has a Redirect
// (RFC 6749 sections 4.1.2.1 and 4.2.2.1).
func (p *Provider) ErrorResponse(ctx context.Context, a *Authorization, e *oautherr.Error) (*Response, error) {
	return p.respond(ctx, a, url.Values{"error": {e.Code}, "error_description": {e.Description}})
}
