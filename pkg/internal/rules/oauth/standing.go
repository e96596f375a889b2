package oauth

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Whatever renews or reports a grant holds it against the settings of now. A
// grant that they refuse is kept: a plugin may be missing on this node alone.

var errNotOffered = invalidGrant("the way in which this grant was obtained is no longer offered")

var ownMark = markOf(tenants.GrantClientCredentials)

// checkStanding refuses a grant that could not be made now.
func (p *Provider) checkStanding(ctx context.Context, s *subject) error {
	t, client, g := s.t, s.client, s.grant
	switch login := g.Login; {
	case !p.mayUseGrant(t, client, g.Type), g.OwnPlugin != p.ownPluginOf(t, g.Type),
		login.Authenticator != "" && !p.Owners.Offered(t, login):
		return errNotOffered
	case login.Authenticator != "" && owner.LacksRequiredFactor(t, login):
		return invalidGrant("this issuer now requires a second factor; sign in again")
	}
	if err := s.checkProfile(); err != nil {
		return err
	}
	if err := p.checkPluginFactors(ctx, t, g); err != nil {
		return err
	}
	if err := s.admit(ctx); err != nil || g.Source == nil {
		return err
	}
	var source accessToken
	if err := json.Unmarshal(g.Source, &source.accessClaims); err != nil {
		return err
	}
	if alive, err := p.updateToken(ctx, t, &source); alive || err != nil {
		return err
	}
	return invalidGrant("the token from which this grant was made has ended")
}

// mayUseGrant reports whether the tenant offers a grant type, and to this client.
func (p *Provider) mayUseGrant(t *directory.Tenant, client *tenants.Client, grantType string) bool {
	_, offered := p.Extensions.Grant(t.Extension, grantType)
	return (offered || slices.Contains(t.BuiltinGrantTypes(), grantType)) && clients.CheckGrant(t, client, grantType) == nil
}

// ownPluginOf is the id of the tenant's own plugin that serves a grant type, if one does. A
// grant type can pass to another plugin, whose subjects may be other people.
func (p *Provider) ownPluginOf(t *directory.Tenant, grantType string) string {
	if plugin, ok := p.Extensions.Grant(t.Extension, grantType); ok {
		return plugin.OwnID()
	}
	return ""
}

// continueGrant says what the next token of an existing grant is good for.
func (p *Provider) continueGrant(ctx context.Context, r *tokenRequest, g *store.Grant, asked []string) (*issuance, error) {
	what := &issuance{subject: p.subjectOf(r.Tenant, r.client, g)}
	if err := p.checkStanding(ctx, what.subject); err != nil {
		return nil, err
	}
	left, err := what.mayHave(ctx, g.Scope)
	if err == nil {
		what.access, err = narrowedAccess(r.Tenant, grantedAccess(g), left, asked, r.Params)
	}
	if err == nil {
		what.Details, err = narrowedDetails(r.Tenant, r.client, g.Details, r.Params)
	}
	return what, err
}

// updateToken reports whether a token that we issued is alive, and narrows its
// claims to what could be issued now. It asks the database each time, so a
// revocation shows at once.
func (p *Provider) updateToken(ctx context.Context, t *directory.Tenant, token *accessToken) (alive bool, err error) {
	if token.Issuer != t.Issuer || !p.Now().Before(token.expiresAt()) {
		return false, nil
	}
	query := store.AccessToken{Revocation: token.revocationKey(), GrantID: token.GrantID, ClientID: token.ClientID}
	var typeMark string
	if token.GrantID == "" {
		if query.Epochs, typeMark, err = parseEpoch(token.Epoch); err != nil {
			return false, err
		}
	}
	g, err := t.Data.AccessTokenGrant(ctx, query)
	if err != nil {
		return false, store.Absent(err)
	}
	client, err := p.Directory.Client(ctx, t, token.ClientID)
	if err != nil {
		return false, store.Absent(err)
	}
	token.subject, token.unrecorded = p.subjectOf(t, client, g), g == nil && typeMark != ownMark
	switch {
	case client.Origin == tenants.OriginDocument && !t.Features.ClientIDDocuments, !token.Confirmation.suffices(t, client):
		return false, nil
	case g != nil:
		if err := p.checkStanding(ctx, token.subject); err != nil {
			return false, unlessRefusal(err)
		}
	case typeMark != "":
		i := slices.IndexFunc(client.GrantTypes, func(grantType string) bool { return markOf(grantType+p.ownPluginOf(t, grantType)) == typeMark })
		if i < 0 || !p.mayUseGrant(t, client, client.GrantTypes[i]) {
			return false, nil
		}
	}
	if token.unrecorded && typeMark != "" && len(client.AllowedGroups) > 0 {
		return false, nil
	}
	return token.narrow(ctx)
}

// narrow leaves of the token's scope what is allowed, and of its audience what
// that reaches. It reports whether the token is still good for anything.
func (a *accessToken) narrow(ctx context.Context) (bool, error) {
	t, issued := a.subject.t, strings.Fields(a.Scope)
	scope, err := a.subject.mayHave(ctx, issued)
	if err != nil {
		return false, unlessRefusal(err)
	}
	details, err := narrowedDetails(t, a.subject.client, a.Details, nil)
	if err != nil {
		return false, unlessRefusal(err)
	}
	audience := sets.Keep(a.Audience, func(uri string) bool { return uri == t.Issuer || reaches(t, scope, uri) })
	if a.narrowed = len(scope) < len(issued) || len(audience) < len(a.Audience) || len(details) != len(a.Details); a.narrowed {
		a.Scope, a.Audience, a.Details = strings.Join(scope, " "), audience, details
	}
	return len(audience) > 0 && (len(scope) > 0 || len(issued) == 0), nil
}

// unlessRefusal keeps only a fault of ours, for a caller to whom a refused grant
// is an ordinary outcome.
func unlessRefusal(err error) error {
	if oautherr.From(err).Status == http.StatusBadRequest {
		return nil
	}
	return err
}

// Standing is what the settings of now leave of a grant.
type Standing struct {
	// Scope and Details are what its next token could have.
	Scope   []string
	Details json.RawMessage
	// Refusal says why there could be none.
	Refusal     string
	Refreshable bool
}

// Standing finds out what is left of a grant.
func (p *Provider) Standing(ctx context.Context, t *directory.Tenant, g *store.Grant) (Standing, error) {
	client, err := p.Directory.Client(ctx, t, g.ClientID)
	if err != nil {
		return Standing{Refusal: "the client has been deleted"}, store.Absent(err)
	}
	what, err := p.continueGrant(ctx, &tokenRequest{Request: &oauthreq.Request{Tenant: t}, client: client}, g, nil)
	if err != nil {
		return Standing{Refusal: oautherr.From(err).Description}, unlessRefusal(err)
	}
	refreshable := g.Credentials.Refresh != nil && p.Now().Before(refreshExpiry(t, client, g)) && p.mayUseGrant(t, client, tenants.GrantRefreshToken)
	return Standing{Scope: what.Scope, Details: what.Details, Refreshable: refreshable}, nil
}
