package clients

import (
	"context"
	"encoding/base64"
	"net/url"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/tenants"
)

// errClientAuth is the one answer to an unknown client, a disabled one and
// wrong credentials.
var errClientAuth = oautherr.New(oautherr.InvalidClient, "client authentication failed")

// credentials are what a request offers for its client. Clients disagree on
// whether to form-encode Basic credentials, so there may be two readings of each.
type credentials struct {
	ids       []string
	secrets   []string
	assertion string
}

func (c credentials) kind() string {
	switch {
	case c.assertion != "":
		return "an assertion"
	case len(c.secrets) > 0:
		return "a secret"
	}
	return "no credentials"
}

// Authenticate follows RFC 6749 section 2.3. A public client is
// identified but, having no credentials, not authenticated.
func (reg *Registry) Authenticate(ctx context.Context, r *oauthreq.Request) (*tenants.Client, error) {
	if err := r.Params.CheckRepeats(); err != nil {
		return nil, err
	}
	return reg.Identify(ctx, r)
}

// Identify is Authenticate for a request that may be faulty otherwise.
func (reg *Registry) Identify(ctx context.Context, r *oauthreq.Request) (*tenants.Client, error) {
	offered, err := readCredentials(r)
	if err != nil {
		return nil, err
	}
	var client *tenants.Client
	for _, id := range offered.ids {
		if client, err = reg.Find(ctx, r.Tenant, id, r.Source); client != nil || err != nil {
			break
		}
	}
	switch {
	case err != nil:
		return nil, err
	case client == nil:
		return nil, errClientAuth
	case client.Public() && len(offered.secrets) == 0 && offered.assertion == "":
	case client.UsesSecret() && len(offered.secrets) > 0:
		err = reg.checkSecret(ctx, r, client, offered.secrets)
	case client.AuthMethod == tenants.AuthPrivateKeyJWT && offered.assertion != "":
		err = reg.checkAssertion(ctx, r, client, offered.assertion)
	case client.UsesCertificate() && len(offered.secrets) == 0 && offered.assertion == "":
		err = reg.checkCertificate(ctx, r, client)
	default:
		trail.Of(ctx).Because("the client's token_endpoint_auth_method is " + client.AuthMethod + ", but it sent " + offered.kind())
		err = errClientAuth
	}
	if err == nil {
		err = CheckProfile(r.Tenant, client, oautherr.InvalidClient)
	}
	if err != nil {
		return nil, err
	}
	return client, nil
}

func readCredentials(r *oauthreq.Request) (credentials, error) {
	c, basic, err := readBasic(r)
	if err != nil {
		return c, err
	}
	id, secret := r.Params.Get("client_id"), r.Params.Get("client_secret")
	asserted := r.Params.Has("client_assertion") || r.Params.Has("client_assertion_type")
	switch {
	case basic && (secret != "" || asserted), secret != "" && asserted:
		return c, oautherr.New(oautherr.InvalidRequest, "the client used more than one way to authenticate; use one")
	case basic && id != "" && !slices.Contains(c.ids, id):
		return c, oautherr.New(oautherr.InvalidRequest, "client_id differs from the one in the Authorization header")
	case asserted:
		return readAssertion(r.Params)
	case !basic && id == "":
		return c, oautherr.New(oautherr.InvalidClient, "no client is named; use HTTP Basic, or client_id in the body")
	}
	if id != "" {
		c.ids = []string{id}
	}
	if secret != "" {
		c.secrets = []string{secret}
	}
	return c, nil
}

func readBasic(r *oauthreq.Request) (c credentials, present bool, err error) {
	scheme, value, err := r.Credentials()
	if err != nil || scheme != "basic" {
		return c, false, err
	}
	decoded, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(value, "="))
	id, secret, ok := strings.Cut(string(decoded), ":")
	if err != nil || !ok {
		return c, true, oautherr.New(oautherr.InvalidClient, "the Basic credentials must be client_id:client_secret in base64")
	}
	return credentials{ids: readings(id), secrets: readings(secret)}, true, nil
}

// readings returns a Basic field form-decoded (RFC 6749 section 2.3.1), and raw.
func readings(field string) []string {
	if field == "" {
		return nil
	}
	if decoded, err := url.QueryUnescape(field); err == nil && decoded != field {
		return []string{decoded, field}
	}
	return []string{field}
}
