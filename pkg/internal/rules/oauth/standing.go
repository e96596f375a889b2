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

// checkStanding refuses a grant that could not be made now.
func (p *Provider) checkStanding(ctx context.Context, t *directory.Tenant, client *tenants.Client, g *store.Grant) error {
	switch login := g.Login; {
	case !p.mayUseGrant(t, client, g.Type), login.Authenticator != "" && !p.Owners.Offered(t, login):
		return errNotOffered
	case login.Authenticator != "" && owner.LacksRequiredFactor(t, login):
		return invalidGrant("this issuer now requires a second factor; sign in again")
	case g.Source == nil:
		return nil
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

// currentAccess is the access of the next token of an existing grant.
func (p *Provider) currentAccess(ctx context.Context, r *tokenRequest, g *store.Grant, scope []string) (access, error) {
	if err := p.checkStanding(ctx, r.Tenant, r.client, g); err != nil {
		return access{}, err
	}
	return narrowedAccess(r.Tenant, r.client, grantedAccess(g), scope, r.Params)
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
	if token.grant, err = t.Data.AccessTokenGrant(ctx, query); err != nil {
		return false, store.Absent(err)
	}
	if token.client, err = p.Directory.Client(ctx, t, token.ClientID); err != nil {
		return false, store.Absent(err)
	}
	client := token.client
	switch {
	case client.Origin == tenants.OriginDocument && !t.Features.ClientIDDocuments, client.RequireDPoP && token.Confirmation.Thumbprint == "":
		return false, nil
	case token.grant != nil:
		if err := p.checkStanding(ctx, t, client, token.grant); err != nil {
			return false, unlessRefusal(err)
		}
	case typeMark != "":
		i := slices.IndexFunc(client.GrantTypes, func(grantType string) bool { return markOf(grantType) == typeMark })
		if i < 0 || !p.mayUseGrant(t, client, client.GrantTypes[i]) {
			return false, nil
		}
	}
	return token.narrow(t, clients.AllowedScope(t, client)), nil
}

// narrow leaves of the token's scope what is allowed, and of its audience what
// that reaches. It reports whether the token is still good for anything.
func (a *accessToken) narrow(t *directory.Tenant, allowed []string) bool {
	issued := strings.Fields(a.Scope)
	scope := sets.Intersect(issued, allowed)
	audience := sets.Keep(a.Audience, func(uri string) bool { return uri == t.Issuer || reaches(t, scope, uri) })
	if len(scope) < len(issued) {
		a.Scope = strings.Join(scope, " ")
		a.change("scope", a.Scope)
	}
	if len(audience) < len(a.Audience) {
		a.Audience = audience
		a.change("aud", a.Audience)
	}
	return len(audience) > 0 && (len(scope) > 0 || len(issued) == 0)
}

// unlessRefusal keeps only a fault of ours, for a caller to whom a refused grant
// is an ordinary outcome.
func unlessRefusal(err error) error {
	if oautherr.From(err).Status == http.StatusBadRequest {
		return nil
	}
	return err
}

// Standing returns the scope that a grant's next token could have or, if there
// could be none, the reason.
func (p *Provider) Standing(ctx context.Context, t *directory.Tenant, g *store.Grant) (scope []string, refusal string, err error) {
	client, err := p.Directory.Client(ctx, t, g.ClientID)
	if err != nil {
		return nil, "the client has been deleted", store.Absent(err)
	}
	a, err := p.currentAccess(ctx, &tokenRequest{Request: &oauthreq.Request{Tenant: t}, client: client}, g, nil)
	if err != nil {
		return nil, oautherr.From(err).Description, unlessRefusal(err)
	}
	return a.Scope, "", nil
}
