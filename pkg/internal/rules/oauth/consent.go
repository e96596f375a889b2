package oauth

import (
	"context"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// NeedsConsent reports whether the user must be asked.
func (a *Authorization) NeedsConsent(ctx context.Context, userID string) (bool, error) {
	switch {
	case a.Redirect == nil || a.Prompts(PromptConsent):
		// RFC 8628 5.4: the user must see which device is being let in.
		return true, nil
	case a.Details != nil:
		// They describe one transaction, which neither an earlier answer nor an administrator has seen.
		return true, nil
	case a.Client.SkipConsent && a.withinRegistration():
		return false, nil
	case a.impersonable():
		return true, nil
	}
	given, err := a.Tenant.Data.Consent(ctx, userID, a.Client)
	if err != nil {
		return true, store.Absent(err)
	}
	// Not only the scopes that an API has now: the grant will outlast a change to those.
	answers, own := answersOf(a.Tenant, given), sets.Keep(a.Scope, func(name string) bool { return !a.Tenant.IsStandardScope(name) })
	for _, id := range a.apiIDs() {
		unasked, named := own, false
		for _, answer := range answers {
			if slices.Contains(answer.APIs, id) {
				unasked, named = sets.Subtract(unasked, answer.Scope), true
			}
		}
		if !named || len(unasked) > 0 {
			return true, nil
		}
	}
	missing := len(sets.Subtract(a.Scope, given.Scope)) + len(sets.Subtract(a.ExtraClaims(), given.Claims))
	return missing > 0 || len(sets.Subtract(a.insecureURIs(), given.InsecureURIs)) > 0, nil
}

// withinRegistration reports whether the request asks only for what the client has
// registered, which is what an administrator saw who waived consent.
func (a *Authorization) withinRegistration() bool {
	registered := strings.Fields(a.Client.Scope)
	return len(sets.Subtract(a.Scope, registered))+len(sets.Subtract(a.ExtraClaims(), claimsOfScope(registered))) == 0
}

// Question stands for all that the consent page shows, so that an answer counts for
// that and no more.
func (a *Authorization) Question() string {
	return string(store.NewKey("question", strings.Join(a.Scope, " "), strings.Join(a.ExtraClaims(), " "), strings.Join(a.apiIDs(), " "), string(a.Details)))
}

func (a *Authorization) apiIDs() (ids []string) {
	for _, r := range a.APIs() {
		ids = append(ids, r.ID)
	}
	return ids
}

// answersOf returns what was allowed at which APIs. A consent of format 1 that
// named none was for all that its scope reaches.
func answersOf(t *directory.Tenant, given *store.Consent) []store.Answer {
	if given.Answers != nil {
		return given.Answers
	}
	asked := &Authorization{Tenant: t, access: access{Scope: given.Scope, Resources: given.Resources}}
	return []store.Answer{{Scope: given.Scope, APIs: asked.apiIDs()}}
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
	latest := store.Answer{Scope: a.Scope, APIs: a.apiIDs()}
	answers := slices.DeleteFunc(answersOf(a.Tenant, given), func(old store.Answer) bool {
		return len(old.APIs) == 0 || len(sets.Subtract(old.Scope, latest.Scope))+len(sets.Subtract(old.APIs, latest.APIs)) == 0
	})
	return a.Tenant.Data.PutConsent(ctx, userID, a.Client, store.Consent{
		Scope: sets.Union(given.Scope, a.Scope), Answers: append(answers, latest), Claims: sets.Union(given.Claims, a.ExtraClaims()),
		InsecureURIs: sets.Union(given.InsecureURIs, a.insecureURIs()),
	})
}
