package vault

import (
	"context"
	"encoding/json"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/tenants"
)

// Item is a transit key that some installation on this mount has made.
type Item struct {
	Tenant tenants.ID
	// KeyID is that of a signing key, and empty for the key that seals the tenant's secrets.
	KeyID string
}

// String returns the name in Vault.
func (i Item) String() string {
	if i.KeyID == "" {
		return sealKeyName(i.Tenant)
	}
	return signingKeyName(keys.Key{Tenant: i.Tenant, ID: i.KeyID})
}

// Inventory lists the keys whose names are of our form.
func (b *Backend) Inventory(ctx context.Context) ([]Item, error) {
	var reply struct {
		Data struct {
			Names []string `json:"keys"`
		} `json:"data"`
	}
	ctx, cancel := context.WithTimeout(ctx, max(b.cfg.Timeout, slowTimeout))
	defer cancel()
	path := b.cfg.Mount + "/keys"
	if err := b.session.do(ctx, request{method: methodList, path: path, into: &reply}); err != nil && !absent(err) {
		return nil, lacking("list", path, err)
	}
	var items []Item
	for _, name := range reply.Data.Names {
		tenant, rest, _ := strings.Cut(strings.TrimPrefix(name, namePrefix), "-")
		_, id, _ := strings.Cut(rest, "-")
		if item := (Item{tenants.ID(tenant), id}); item.String() == name {
			items = append(items, item)
		}
	}
	return items, nil
}

// MadeAt returns when Vault made a key, or zero if it does not say.
func (b *Backend) MadeAt(ctx context.Context, item Item) (time.Time, error) {
	key, err := b.readKey(ctx, item.String())
	if absent(err) {
		return time.Time{}, nil
	}
	var seconds int64
	if json.Unmarshal(key.Data.Versions[firstVersion], &seconds) == nil {
		return time.Unix(seconds, 0), err
	}
	return key.first().Created, err
}
