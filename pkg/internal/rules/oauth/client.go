package oauth

import (
	"context"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// limitPublicRequests bounds the pushed and device requests that one source can
// have us store in the name of a client that anyone may use or register.
func (p *Provider) limitPublicRequests(ctx context.Context, r *oauthreq.Request, client *tenants.Client) error {
	if !client.Public() && !client.SelfRegistered() {
		return nil
	}
	key := store.NewKey("public-request", r.Path, throttle.Source(r.Source))
	return p.Throttle.Spend(ctx, r.Tenant.Data, throttle.Limit{Key: key, Burst: 100, Every: 200 * time.Millisecond})
}

// AsSeenByExtension returns the client and the scope of a request, which may be nil.
func (a *Authorization) AsSeenByExtension() extension.RefreshRequest {
	if a == nil {
		return extension.RefreshRequest{}
	}
	return extension.RefreshRequest{Client: describeClient(a.Tenant, a.Client), Scope: a.Scope}
}

// describeClient is the client as an extension sees it.
func describeClient(t *directory.Tenant, client *tenants.Client) extension.Client {
	return extension.Client{ID: client.ID, Name: client.Name, Public: client.Public(), Scope: clients.AllowedScope(t, client)}
}
