package rekey

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// published is how long a key outlasts the last token that it signed.
const published = tenants.MaxTokenLifetime + 5*time.Minute

// leftBehind is the Ref of a key that will not sign again.
const leftBehind = "left behind"

// SigningKeys gives every tenant new keys from a keyring, which sign at once,
// and returns their number. Of each old key only the public half is kept. A tenant
// is passed over if the keyring's back end holds all its keys, so that a run which
// was interrupted can be repeated.
func SigningKeys(ctx context.Context, db *store.DB, ring *keyring.Keyring, holds func(ref []byte) bool, now func() time.Time) (total int, err error) {
	for query := (store.Query{}); ; {
		page, err := db.Tenants(ctx, query, "")
		if err != nil {
			return total, err
		}
		for _, tenant := range page.Items {
			n, err := replaceKeys(ctx, db.Tenant(tenant.ID), tenant, ring, holds, now())
			if total += n; err != nil {
				return total, fmt.Errorf("the keys of the tenant %s: %w", tenant.Slug, err)
			}
		}
		if query.After = page.Next; page.Next == "" {
			return total, nil
		}
	}
}

func replaceKeys(ctx context.Context, data *store.Tenant, tenant *tenants.Tenant, ring *keyring.Keyring, holds func([]byte) bool, now time.Time) (int, error) {
	old, err := keyring.Load(ctx, data)
	if err != nil || !slices.ContainsFunc(old, func(k keyring.Key) bool { return string(k.Ref) != leftBehind && !holds(k.Ref) }) {
		return 0, err
	}
	for _, k := range old {
		if k.Ref = []byte(leftBehind); k.RetiresAt.IsZero() {
			k.RetiresAt, k.DueAt = now.Add(published), now.Add(published)
		}
	}
	algorithms := old.Algorithms(now)
	event := &store.AuditEvent{Actor: store.SystemActor, Action: "key.rotate", Target: tenant.Slug, Detail: map[string]string{"reason": "move"}}
	return len(algorithms), ring.WithNewKeys(ctx, tenant, algorithms, func(made keyring.Set) error {
		return data.Change(ctx, event, func(tx *store.Tenant) error {
			// PutSigningKey changes only the schedule of a key that is there.
			for _, k := range old {
				if err := tx.DeleteSigningKey(ctx, k.ID); err != nil {
					return err
				}
			}
			for _, k := range append(made, old...) {
				if err := tx.PutSigningKey(ctx, k.SigningKey); err != nil {
					return err
				}
			}
			return nil
		})
	})
}
