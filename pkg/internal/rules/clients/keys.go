package clients

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/go-jose/go-jose/v4"
	"golang.org/x/sync/singleflight"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	clientKeysMaxAge = 5 * time.Minute
	// clientKeysMinAge keeps bad assertions from turning into requests to jwks_uri.
	clientKeysMinAge = 5 * time.Second
	maxClientKeys    = 20
	maxDocumentSize  = 64 << 10
)

// clientKeyCache holds what was last fetched from each jwks_uri.
type clientKeyCache struct {
	sets     *cache.Cache[string, *fetchedKeys]
	fetching singleflight.Group
}

type fetchedKeys struct {
	keys []jose.JSONWebKey
	// fetchedAt is when keys were read; triedAt and err tell of the last attempt.
	fetchedAt, triedAt time.Time
	err                error
}

func newClientKeyCache() *clientKeyCache {
	return &clientKeyCache{sets: cache.New[string, *fetchedKeys](2000)}
}

// withClientKeys reports whether verify accepts the client's public keys. If
// it does not accept cached ones, they are fetched again.
func (reg *Registry) withClientKeys(ctx context.Context, t *directory.Tenant, client *tenants.Client, verify func([]jose.JSONWebKey) bool) (bool, error) {
	if client.JWKSURI == "" {
		keys, err := parseKeySet(client.JWKS)
		return err == nil && verify(keys), err
	}
	name, now := string(t.ID)+client.JWKSURI, reg.Now()
	set, cached := reg.clientKeys.sets.Get(name)
	if cached && now.Sub(set.fetchedAt) < clientKeysMaxAge && verify(set.keys) {
		return true, nil
	}
	if !cached || now.Sub(set.triedAt) >= clientKeysMinAge {
		fresh, _, _ := reg.clientKeys.fetching.Do(name, func() (any, error) {
			fresh := reg.fetchKeys(context.WithoutCancel(ctx), client.JWKSURI, set)
			reg.clientKeys.sets.Set(name, fresh)
			return fresh, nil
		})
		if set = fresh.(*fetchedKeys); set.err == nil {
			return verify(set.keys), nil
		}
	}
	if set.err != nil {
		e := oautherr.New(oautherr.InvalidClient, "the client's jwks_uri could not be read")
		e.Cause = set.err
		return false, e
	}
	return false, nil
}

func (reg *Registry) fetchKeys(ctx context.Context, uri string, old *fetchedKeys) *fetchedKeys {
	var keys []jose.JSONWebKey
	body, err := reg.fetch(ctx, uri)
	if err == nil {
		keys, err = parseKeySet(body)
	}
	now := reg.Now()
	if err != nil && old != nil {
		return &fetchedKeys{keys: old.keys, fetchedAt: old.fetchedAt, triedAt: now, err: err}
	}
	return &fetchedKeys{keys: keys, fetchedAt: now, triedAt: now, err: err}
}

// parseKeySet skips the keys that it does not understand (RFC 7517 section 5).
func parseKeySet(document []byte) ([]jose.JSONWebKey, error) {
	var set struct{ Keys []json.RawMessage }
	if err := json.Unmarshal(document, &set); err != nil {
		return nil, err
	}
	var keys []jose.JSONWebKey
	for _, raw := range set.Keys {
		var key jose.JSONWebKey
		if len(keys) < maxClientKeys && key.UnmarshalJSON(raw) == nil {
			keys = append(keys, key)
		}
	}
	return keys, nil
}

// fetch reads a small JSON document from an address that a client supplied.
func (reg *Registry) fetch(ctx context.Context, uri string) ([]byte, error) {
	return reg.fetchAs(ctx, uri, "application/json, application/jwk-set+json")
}

func (reg *Registry) fetchAs(ctx context.Context, uri, accept string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, uri, nil)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Accept", accept)
	res, err := reg.Outbound.Do(req)
	if err != nil {
		return nil, err
	}
	defer res.Body.Close()
	if res.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the reply has status %d", res.StatusCode)
	}
	return io.ReadAll(http.MaxBytesReader(nil, res.Body, maxDocumentSize))
}
