package oauth

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/rar"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// extensionGrant follows RFC 6749 section 4.5: the extension decides, and its
// decision is clamped to what the client asked for and may have.
func (p *Provider) extensionGrant(ctx context.Context, r *tokenRequest) (*issuance, error) {
	grant, ok := p.Extensions.Grant(r.Tenant.Extension, r.grantType)
	if !ok {
		return nil, oautherr.Unavailable(errors.New("the grant's plugin was removed during the request"))
	}
	asked, err := requestedAccess(r.Tenant, r.client, r.Params)
	if err != nil {
		return nil, err
	}
	decision, err := grant.Decide(ctx, extension.GrantRequest{
		GrantType: r.grantType, Client: describeClient(r.Tenant, r.client),
		Scope: asked.Scope, ScopeRequested: r.Params.Has("scope"), Resources: asked.Resources,
		Params: r.Params.WithoutCredentials(), AuthorizationDetails: asked.Details,
	})
	if err != nil {
		return nil, pluginError(err)
	}
	a, err := clamp(r.Tenant, asked, decision)
	if err != nil {
		return nil, err
	}
	user, err := subjectUser(ctx, r.Tenant, decision.Subject)
	if err != nil {
		return nil, err
	}
	detail := store.GrantDetail{
		Details: a.Details, Type: r.grantType, Subject: decision.Subject, Claims: decision.Claims, ClaimsIn: decision.ClaimsIn,
		Lifetime: decision.Lifetime, Checked: decision.AMR, OwnPlugin: grant.OwnID(),
	}
	if err := p.bindToSource(ctx, r.Tenant, &detail, decision.EndsWith); err != nil {
		return nil, err
	}
	what, err := p.newGrant(ctx, r.Tenant, r.client, user, a, detail)
	if err != nil {
		return nil, err
	}
	g := what.grant
	if err := p.checkPluginFactors(ctx, r.Tenant, g); err != nil {
		return nil, err
	}
	if what.fields, err = what.hideUser(ctx, withoutReserved(decision.Fields, reservedFields)); err != nil {
		return nil, err
	}
	if decision.Refresh {
		what.refreshToken = p.startRefresh(r, g)
	}
	if user == nil && g.Source == nil && what.refreshToken == "" && !wantsIDToken(r.Tenant, a.Scope) {
		// Nothing will look the grant up, so its token lives as one for client credentials does.
		g.ID, what.grantWrite = "", grantUnrecorded
	}
	return what, nil
}

// checkPluginFactors holds a plugin's grant for a user to the tenant's requirement of a
// second factor. A grant made from the user's own token counts the sign-in behind that.
func (p *Provider) checkPluginFactors(ctx context.Context, t *directory.Tenant, g *store.Grant) error {
	if g.UserID == "" || g.Login.Authenticator != "" || !owner.LacksRequiredFactor(t, store.Login{AMR: slices.Concat(g.Checked, listedBy(g).AMR)}) {
		return nil
	}
	if plugin, ok := p.Extensions.Grant(t.Extension, g.Type); ok && plugin.SecondFactorExempt() {
		return nil
	}
	trail.Of(ctx).Because("the grant's plugin did not report mfa in amr, and its settings do not have second_factor_exempt")
	return invalidGrant("this issuer requires a second factor, which this grant has not checked")
}

// maxDepth bounds how many tokens must be checked for one.
const maxDepth = 10

// bindToSource makes a grant end with an access token, if one is named.
func (p *Provider) bindToSource(ctx context.Context, t *directory.Tenant, g *store.GrantDetail, raw string) error {
	if raw == "" {
		return nil
	}
	source, err := p.findAccessToken(ctx, t, raw)
	if source == nil {
		return cmp.Or(err, invalidGrant("the token from which this grant would be made is not active"))
	}
	if !rar.Within(g.Details, source.Details) {
		return rar.Refuse("is not part of the token from which this grant would be made")
	}
	if g.Depth = 1; source.subject.grant != nil {
		g.Depth += source.subject.grant.Depth
	}
	if from := source.subject.grant; source.subject.isUser() && from.UserID == g.Subject && listedBy(from).Authenticator != "" {
		g.Via = new(listedBy(from))
	}
	if g.Depth > maxDepth {
		return invalidRequest("a token can pass through at most %d exchanges", maxDepth)
	}
	g.Source, err = json.Marshal(&source.accessClaims)
	return err
}

func clamp(t *directory.Tenant, asked access, decision extension.GrantDecision) (access, error) {
	a := asked
	if decision.Scope != nil {
		a.Scope = sets.Intersect(asked.Scope, decision.Scope)
	}
	// An extension that passes a token's aud on may name the issuer, which is no API.
	chosen, err := registeredResources(t, sets.Subtract(decision.Audience, []string{t.Issuer}))
	switch {
	case err != nil:
		return a, err
	case len(decision.Audience) == 0:
		return a, a.checkResources(t)
	case len(asked.Resources) > 0:
		a.Resources = sets.Intersect(chosen, asked.Resources)
	case slices.Contains(decision.Audience, t.Issuer):
		a.Reach = sets.Union(chosen, []string{reachIssuer})
		return a, nil
	default:
		// An extension cannot know which scopes each API has.
		a.Resources = sets.Keep(chosen, func(uri string) bool { return reaches(t, a.Scope, uri) })
	}
	if len(a.Resources) == 0 {
		return a, oautherr.New(oautherr.InvalidTarget, "the grant allows none of the requested resources")
	}
	return a, a.checkResources(t)
}

// subjectUser returns the user whom a subject names, or nil if it is not of
// the form of a user's id.
func subjectUser(ctx context.Context, t *directory.Tenant, subject string) (*tenants.User, error) {
	if err := tenants.CheckText("subject", subject, 1, 255); err != nil {
		return nil, oautherr.Internal(fmt.Errorf("an extension grant's %w", err))
	}
	if !strings.HasPrefix(subject, tenants.UserIDPrefix) {
		return nil, nil
	}
	user, err := t.Data.User(ctx, subject)
	if store.Absent(err) != nil {
		return nil, err
	}
	if user != nil {
		trail.Of(ctx).User(user.ID)
	}
	if user == nil || user.Disabled {
		return nil, invalidGrant("the user is unknown or disabled")
	}
	return user, nil
}
