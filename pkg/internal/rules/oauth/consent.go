package oauth

import (
	"context"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// NeedsConsent reports whether the user must be asked.
func (a *Authorization) NeedsConsent(ctx context.Context, userID string) (bool, error) {
	switch {
	case a.Redirect == nil || a.Prompts(PromptConsent):
		// RFC 8628 5.4: the user must see which device is being let in.
		return true, nil
	case a.Client.SkipConsent && len(sets.Subtract(a.Scope, strings.Fields(a.Client.Scope))) == 0:
		return false, nil
	case a.impersonable():
		return true, nil
	}
	given, err := a.Tenant.Data.Consent(ctx, userID, a.Client)
	if err != nil {
		return true, store.Absent(err)
	}
	// Not only the scopes that an API has now: the grant will outlast a change to those.
	allowedAt, own := consentedAPIs(a.Tenant, given), sets.Keep(a.Scope, func(name string) bool { return !tenants.IsStandardScope(name) })
	for _, uri := range a.APIs() {
		if allowed, ok := allowedAt[uri]; !ok || len(sets.Subtract(own, allowed)) > 0 {
			return true, nil
		}
	}
	missing := len(sets.Subtract(a.Scope, given.Scope)) + len(sets.Subtract(a.ExtraClaims(), given.Claims))
	return missing > 0 || len(sets.Subtract(a.insecureURIs(), given.InsecureURIs)) > 0, nil
}

// consentedAPIs returns the scope that was allowed at each API. A consent of
// format 1 that named none was for all that its scope reaches.
func consentedAPIs(t *directory.Tenant, given *store.Consent) map[string][]string {
	if given.APIs != nil {
		return given.APIs
	}
	apis := map[string][]string{}
	for _, uri := range (&Authorization{Tenant: t, access: access{Scope: given.Scope, Resources: given.Resources}}).APIs() {
		apis[uri] = given.Scope
	}
	return apis
}

// insecureURIs has the redirect URI if the consent page warns of it.
func (a *Authorization) insecureURIs() []string {
	if a.Redirect == nil || !a.Redirect.Insecure() {
		return nil
	}
	return []string{a.Redirect.URI}
}

// impersonable reports whether any app on the user's device could have sent
// the request in the client's name, and would get the answer (RFC 6749 section
// 10.2, RFC 8252 section 8.6).
func (a *Authorization) impersonable() bool {
	uri := a.Redirect.URI
	switch {
	case strings.HasPrefix(uri, "https:"), !a.Client.Public() && !a.returnsTokens():
		return false
	case strings.HasPrefix(uri, "http:"):
		// A fixed port is a web app's only on an administrator's word.
		return a.Client.ApplicationType == "native" || a.Client.SelfRegistered() || !slices.Contains(a.Client.RedirectURIs, uri)
	}
	return true
}

// RememberConsent adds this request to what the user has allowed the client.
func (a *Authorization) RememberConsent(ctx context.Context, userID string) error {
	given, err := a.Tenant.Data.Consent(ctx, userID, a.Client)
	if store.Absent(err) != nil {
		return err
	}
	if given == nil {
		given = &store.Consent{}
	}
	apis := consentedAPIs(a.Tenant, given)
	for _, uri := range a.APIs() {
		apis[uri] = sets.Union(apis[uri], a.Scope)
	}
	return a.Tenant.Data.PutConsent(ctx, userID, a.Client, store.Consent{
		Scope: sets.Union(given.Scope, a.Scope), APIs: apis, Claims: sets.Union(given.Claims, a.ExtraClaims()),
		InsecureURIs: sets.Union(given.InsecureURIs, a.insecureURIs()),
	})
}
