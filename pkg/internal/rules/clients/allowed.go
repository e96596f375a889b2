package clients

import (
	"net/url"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/tenants"
)

// CheckGrant refuses a grant type that the client does not list or the
// tenant does not allow it.
func CheckGrant(t *directory.Tenant, client *tenants.Client, grantType string) error {
	switch {
	case !client.AllowsGrant(grantType):
		return oautherr.New(oautherr.UnauthorizedClient, "the client's grant_types do not include %s", grantType)
	case client.SelfRegistered() && !slices.Contains(t.Registration.GrantTypes, grantType):
		return oautherr.New(oautherr.UnauthorizedClient, "%s is not open to self-registered clients", grantType)
	}
	return nil
}

// AllowedScope is all that the client may have just now. What a self-registered
// client said of itself is no limit, since it could say otherwise at any time.
func AllowedScope(t *directory.Tenant, client *tenants.Client) []string {
	scope := strings.Fields(client.Scope)
	if client.SelfRegistered() {
		if open := tenants.SplitScope(t.Registration.Scope); client.ScopeFixed {
			scope = sets.Intersect(scope, open)
		} else {
			scope = open
		}
	}
	return sets.Keep(scope, t.HasScope)
}

// InsecureURI reports whether what is sent to a redirect URI would cross a network
// unencrypted (RFC 6749 section 3.1.2.1).
func InsecureURI(uri string) bool {
	u, err := url.Parse(uri)
	return err != nil || (u.Scheme == "http" && !tenants.IsLoopbackHost(u.Hostname()))
}
