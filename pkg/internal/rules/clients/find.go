package clients

import (
	"context"
	"errors"
	"net/netip"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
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
	note := trail.Of(ctx)
	if client != nil {
		note.Client(client.ID)
	}
	switch {
	case client != nil && client.Disabled:
		note.Because("the client is disabled")
		return nil, nil
	case client != nil && client.Origin != tenants.OriginDocument:
		return client, nil
	case !isDocumentURL(id):
		note.Because("no client has that id")
		return nil, nil
	case !t.Features.ClientIDDocuments:
		note.Because("the client id is a URL, and features.client_id_documents is off")
		return nil, nil
	}
	return reg.documentClient(ctx, t, id, client, from)
}
