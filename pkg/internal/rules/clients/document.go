package clients

import (
	"context"
	"encoding/json"
	"errors"
	"net/netip"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// OAuth Client ID Metadata Documents: a client's id is the https URL of its
// metadata. The client is kept in the registry like any self-registered one,
// so that administrators see it and can disable it.

const documentMaxAge = time.Hour

func isDocumentURL(id string) bool {
	u, err := url.Parse(id)
	return err == nil && tenants.CheckClientID(id) == nil && u.Scheme == "https" && u.Host != "" && u.User == nil &&
		!strings.Contains(id, "#") && len(u.Path) > 1 && path.Clean(u.Path) == strings.TrimSuffix(u.Path, "/")
}

// documentClient returns the stored client if it is fresh, and else reads its document.
func (reg *Registry) documentClient(ctx context.Context, t *directory.Tenant, id string, stored *tenants.Client, from netip.Addr) (*tenants.Client, error) {
	if stored != nil && reg.Now().Sub(stored.UpdatedAt) < documentMaxAge {
		return stored, nil
	}
	if err := reg.spendAnonymous(ctx, t, "client-document", from); err != nil {
		return nil, err
	}
	client := &tenants.Client{ID: id, Origin: tenants.OriginDocument}
	if stored != nil {
		*client = *stored
	}
	document, err := reg.fetch(ctx, id)
	if err != nil {
		if stored != nil {
			return nil, oautherr.Unavailable(err)
		}
		e := oautherr.New(oautherr.InvalidClient, "the client's metadata document could not be fetched")
		e.Cause = err
		return nil, e
	}
	if err := reg.adoptDocument(t, client, document); err != nil {
		return nil, oautherr.New(oautherr.InvalidClient, "the client's metadata document is not usable: %s", oautherr.From(err).Description)
	}
	if stored == nil {
		err = reg.admit(ctx, t, client, from)
	} else {
		err = reg.storeAdopted(ctx, t, client, from)
	}
	if errors.Is(err, store.ErrDuplicate) || errors.Is(err, store.ErrStale) {
		// Another request, or an administrator, got there first.
		if client, err = t.Data.Client(ctx, id); err != nil || client.Disabled {
			return nil, store.Absent(err)
		}
	}
	if err != nil {
		return nil, err
	}
	return client, nil
}

func (reg *Registry) adoptDocument(t *directory.Tenant, client *tenants.Client, document []byte) error {
	var claimed struct {
		ID     string `json:"client_id"`
		Secret any    `json:"client_secret"`
	}
	if json.Unmarshal(document, &claimed) != nil || claimed.ID != client.ID {
		return badMetadata("its client_id must be its own URL")
	}
	if err := reg.adoptMetadata(t, client, document, tenants.AuthNone); err != nil {
		return err
	}
	if claimed.Secret != nil || client.UsesSecret() {
		return badMetadata("it cannot have a secret; use none or private_key_jwt")
	}
	return nil
}
