// Package rekey hands a database that no node is serving from one key back end
// to another. It imports keyring, keys and store.
package rekey

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// The purposes under which pluginhost and factor seal, less the owner. With
// any other a secret does not open, and Secrets fails.
const (
	purposePlugin = "plugin-settings/"
	purposeTOTP   = "totp:"
)

// Secrets seals every secret again, and returns their number.
func Secrets(ctx context.Context, db *store.DB, from, to keys.Backend) (total int, err error) {
	reseal := func(prefix string) func(tenants.ID, string, []byte) ([]byte, error) {
		return func(tenant tenants.ID, owner string, sealed []byte) ([]byte, error) {
			plaintext, err := from.Open(ctx, tenant, prefix+owner, sealed)
			if err != nil {
				return nil, fmt.Errorf("%s%s of the tenant with the id %s: %w", prefix, owner, tenant, err)
			}
			defer clear(plaintext)
			return to.Seal(ctx, tenant, prefix+owner, plaintext)
		}
	}
	// An enrolment under way has its seed and its holder's id somewhere in JSON.
	// Only the right pair opens, so that no other entry is mistaken for one.
	resealInside := func(tenant tenants.ID, _ string, entry []byte) ([]byte, error) {
		texts, seed := scan(entry)
		sealed, _ := base64.StdEncoding.DecodeString(seed)
		for _, holder := range texts {
			if _, err := from.Open(ctx, tenant, purposeTOTP+holder, sealed); err == nil {
				sealed, err = reseal(purposeTOTP)(tenant, holder, sealed)
				return bytes.ReplaceAll(entry, []byte(seed), base64.StdEncoding.AppendEncode(nil, sealed)), err
			}
		}
		return entry, nil
	}
	for place, rewrite := range map[store.SealedColumn]func(tenants.ID, string, []byte) ([]byte, error){
		store.SealedPluginSettings: reseal(purposePlugin), store.SealedTOTPSeeds: reseal(purposeTOTP), store.SealedInEntries: resealInside,
	} {
		n, err := db.RewriteSealed(ctx, place, rewrite)
		if total += n; err != nil {
			return total, err
		}
	}
	return total, nil
}

// scan returns the strings in some JSON, and the one that follows "seed".
func scan(document []byte) (texts []string, seed string) {
	decoder := json.NewDecoder(bytes.NewReader(document))
	var previous json.Token
	for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
		if text, ok := token.(string); ok {
			if texts = append(texts, text); previous == "seed" && len(text) > len(seed) {
				seed = text
			}
		}
		previous = token
	}
	return texts, seed
}
