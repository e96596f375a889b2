package accounts

import (
	"context"
	"strconv"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// RevokeKey deletes a key that was read in this transaction, and returns what to
// tell the audit log. All that the key made ends too, unless the caller is the key
// or stems from it. That is a rotation, in which the keys pass to the key's own
// maker, and only invitations and links end.
func RevokeKey(ctx context.Context, who Caller, tx *store.Tenant, key *store.APIKey) (detail map[string]string, _ error) {
	rotation, err := tx.KeyEndsWith(ctx, who.KeyID, key.ID)
	if err != nil {
		return nil, err
	}
	if rotation {
		if n, err := tx.HandOverKeys(ctx, key); err != nil {
			return nil, err
		} else if n > 0 {
			detail = map[string]string{"handed_over": strconv.Itoa(n)}
		}
	}
	others, err := tx.DeleteAPIKey(ctx, key.ID)
	if others > 0 {
		detail = map[string]string{"also_revoked": strconv.Itoa(others)}
	}
	return detail, err
}
