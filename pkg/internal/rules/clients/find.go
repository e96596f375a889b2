package clients

import (
	"context"
	"errors"
	"net/netip"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Find returns a client that is in service, or nil.
func (reg *Registry) Find(ctx context.Context, t *directory.Tenant, id string, from netip.Addr) (*tenants.Client, error) {
	client, err := reg.Directory.Client(ctx, t, id)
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
	return reg.documentClient(ctx, t, id, client, from)
}
