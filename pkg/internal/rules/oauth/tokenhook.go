package oauth

import (
	"bytes"
	"context"
	"encoding/json"
	"maps"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// askHooks lets the tenant's token hooks, in turn, narrow, add to or refuse what is
// about to be signed. The grant stays as it is: they are asked again at each refresh.
func (p *Provider) askHooks(ctx context.Context, what *issuance, grantType string) error {
	for _, hook := range p.Extensions.TokenHooks(what.t.Extension) {
		change, err := hook.Token(ctx, what.forHook(grantType))
		if err != nil {
			return pluginError(err)
		}
		if change.Scope != nil {
			left, reached := what.narrowedTo(what.t, sets.Intersect(what.Scope, change.Scope))
			if !reached {
				return oautherr.New(oautherr.InvalidTarget, "a token hook has left no scope of the resource '%s'", what.Resources[0])
			}
			what.access = left
		}
		if change.Claims, err = what.hideUser(ctx, change.Claims); err != nil {
			return err
		}
		what.hooked = append(what.hooked, change)
	}
	return nil
}

// pluginError keeps a plugin's refusal from passing for a success.
func pluginError(err error) error {
	refusal := *oautherr.From(err)
	refusal.Extra = withoutReserved(refusal.Extra, reservedFields)
	return &refusal
}

// askHooksAtAuthorization is askHooks for tokens that go through the browser.
func (p *Provider) askHooksAtAuthorization(ctx context.Context, a *Authorization, what *issuance) error {
	if !a.returnsTokens() {
		return nil
	}
	err := p.askHooks(ctx, what, tenants.GrantImplicit)
	switch {
	case err != nil && unlessRefusal(err) == nil: // RFC 6749 section 4.2.2.1 has its own codes
		return oautherr.New(oautherr.AccessDenied, "%s", oautherr.From(err).Description)
	case err == nil && a.returns("id_token") && !wantsIDToken(what.t, what.Scope):
		return oautherr.New(oautherr.AccessDenied, "a token hook has taken away the scope openid")
	}
	return err
}

func (what *issuance) forHook(grantType string) extension.TokenRequest {
	req := extension.TokenRequest{GrantType: grantType, Client: describeClient(what.t, what.client), Subject: what.client.ID, Scope: what.Scope}
	_, req.Audience = what.forToken(what.t)
	req.AuthorizationDetails = what.Details
	if g := what.grant; g != nil {
		req.Subject, req.UserID, req.Claims, req.AMR = g.Subject, g.UserID, g.Claims, slices.Concat(listedBy(g).AMR, g.Checked)
	}
	return req
}

// claims are the subject's, and over them the hooks'.
func (what *issuance) claims(ctx context.Context, place string, scope, named []string) (map[string]any, error) {
	values, err := what.subject.claims(ctx, place, scope, named)
	if err != nil || len(what.hooked) == 0 {
		return values, err
	}
	c := claimSet{values: maps.Clone(values)} // they may be shared
	var names []string
	for _, change := range what.hooked {
		if goesIn(change.ClaimsIn, place) {
			added := withoutReserved(withoutReserved(change.Claims, reservedClaims), delegationClaims)
			for _, name := range slices.Sorted(maps.Keys(added)) { // an address before its flag
				c.set(sourcePlugin, name, added[name])
				names = sets.Union(names, []string{name})
			}
		}
	}
	if names != nil && place == tenants.InAccessToken {
		c.values[hookClaims] = names
	}
	return c.values, nil
}

// hookClaims is the claim that names what hooks have set in an access token.
// Introspection works the other claims out anew, but asks no hook.
const hookClaims = "hook_claims"

// withHookClaims returns the claims of now, and over them what hooks set in a token's payload.
func withHookClaims(current map[string]any, payload []byte) (map[string]any, error) {
	if !bytes.Contains(payload, []byte(`"`+hookClaims+`":`)) {
		return current, nil
	}
	var issued store.Claims
	if err := json.Unmarshal(payload, &issued); err != nil {
		return nil, err
	}
	c := claimSet{values: maps.Clone(current)} // they may be shared
	names, _ := issued[hookClaims].([]any)
	for _, item := range names {
		name, _ := item.(string)
		if value, kept := issued[name]; kept {
			c.set(sourcePlugin, name, value)
		}
	}
	return withoutReserved(c.values, reservedClaims), nil
}
