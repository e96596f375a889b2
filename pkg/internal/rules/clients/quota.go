package clients

import (
	"context"
	"errors"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Administrators and strangers share one quota of clients. So that strangers
// cannot fill it, they leave a tenth free, and those never used give way.

var errNoRoom = oautherr.WithStatus(http.StatusForbidden, oautherr.New(oautherr.AccessDenied, "this issuer has no room for more self-registered clients"))

func checkRoomToRegister(ctx context.Context, tx *store.Tenant, t *tenants.Tenant) error {
	n, err := tx.CountSelfRegisteredClients(ctx)
	full := n >= t.Registration.MaxClients
	if quota := t.Quota.Clients; err == nil && !full && quota > 0 {
		n, err = tx.CountClients(ctx)
		full = n >= quota-quota/10
	}
	if err == nil && full {
		return errNoRoom
	}
	return err
}

// dispensable reports whether a self-registered client is still on probation,
// and no administrator has decided anything about it.
func dispensable(t *tenants.Tenant, c *tenants.Client) bool {
	return c.ExpiresAt.Sub(c.CreatedAt) <= probationIn(t) && !c.SkipConsent && !restricted(c)
}

// MakeRoom reports whether the quota has room for an administrator's client,
// after deleting self-registered ones that never got a token. Call it in a
// Change, and undo that if there is none.
func MakeRoom(ctx context.Context, tx *store.Tenant, t *tenants.Tenant) (bool, error) {
	if t.Quota.Clients == 0 {
		return true, nil
	}
	n, err := tx.CountClients(ctx)
	if err != nil {
		return false, err
	}
	for ; n >= t.Quota.Clients; n-- {
		client, err := tx.FindClient(ctx, true, func(c *tenants.Client) bool { return dispensable(t, c) })
		if errors.Is(err, store.ErrNotFound) {
			return false, nil
		} else if err != nil {
			return false, err
		}
		if err := tx.DeleteClient(ctx, client.ID); err != nil {
			return false, err
		}
		event := &store.AuditEvent{Actor: store.SystemActor, Action: "client.expire", Target: client.ID, Detail: map[string]string{"reason": "quota"}}
		event.TargetName = client.DisplayName()
		event.Compare(store.StateOf(client), nil)
		if err := tx.Audit(ctx, event); err != nil {
			return false, err
		}
	}
	return true, nil
}
