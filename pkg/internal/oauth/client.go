package oauth

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/throttle"
	"github.com/grantkeep/grantkeep/tenants"
)

// findClient returns a client that is in service, or nil.
func (p *Provider) findClient(ctx context.Context, t *directory.Tenant, id string, from netip.Addr) (*tenants.Client, error) {
	client, err := p.Directory.Client(ctx, t, id)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	switch {
	case client != nil && client.Disabled:
		return nil, nil
	case client != nil && client.Origin != tenants.OriginDocument:
		return client, nil
	case !t.Features.ClientIDDocuments || !isDocumentURL(id):
		return nil, nil
	}
	return p.documentClient(ctx, t, id, client, from)
}

// checkGrantAllowed refuses a grant type that the client does not list or the
// tenant does not allow it.
func checkGrantAllowed(t *directory.Tenant, client *tenants.Client, grantType string) error {
	switch {
	case !client.AllowsGrant(grantType):
		return oautherr.New(oautherr.UnauthorizedClient, "the client's grant_types do not include %s", grantType)
	case client.SelfRegistered() && !slices.Contains(t.Registration.GrantTypes, grantType):
		return oautherr.New(oautherr.UnauthorizedClient, "%s is not open to self-registered clients", grantType)
	}
	return nil
}

// limitPublicRequests bounds the pushed and device requests that one source can
// have us store in the name of a client that anyone may use or register.
func (p *Provider) limitPublicRequests(ctx context.Context, r *Request, client *tenants.Client) error {
	if !client.Public() && !client.SelfRegistered() {
		return nil
	}
	key := store.NewKey("public-request", r.Path, throttle.Source(r.Source))
	return p.Throttle.Spend(ctx, r.Tenant.Data, throttle.Limit{Key: key, Burst: 100, Every: 200 * time.Millisecond})
}

// AsSeenByExtension returns the client and the scope of a request, which may be nil.
func (a *Authorization) AsSeenByExtension() (extension.Client, []string) {
	if a == nil {
		return extension.Client{}, nil
	}
	return describeClient(a.Tenant, a.Client), a.Scope
}

// describeClient is the client as an extension sees it.
func describeClient(t *directory.Tenant, client *tenants.Client) extension.Client {
	return extension.Client{ID: client.ID, Name: client.Name, Public: client.Public(), Scope: allowedScope(t, client)}
}
