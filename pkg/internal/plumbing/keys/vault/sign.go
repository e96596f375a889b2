package vault

import (
	"context"
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/batch"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
)

// maxMessageBytes keeps an item under Vault's limit on one JSON string, which
// would fail the whole batch.
const maxMessageBytes = 512 << 10

// signingKey is what the items of one batch have in common.
type signingKey struct {
	name      string
	version   int
	algorithm keys.Algorithm
}

type signItem struct {
	Input string `json:"input"`
}

type signRequest struct {
	Items      []signItem `json:"batch_input"`
	Version    int        `json:"key_version"`
	Marshaling string     `json:"marshaling_algorithm"`
	Padding    string     `json:"signature_algorithm,omitempty"`
	SaltLength string     `json:"salt_length,omitempty"`
}

func (b *Backend) Sign(ctx context.Context, k keys.Key, message []byte) ([]byte, error) {
	if err := k.Validate(); err != nil {
		return nil, err
	}
	version, err := pinnedVersion(k)
	if err != nil {
		return nil, err
	}
	if len(message) > maxMessageBytes {
		return nil, fmt.Errorf("vault: cannot sign %d bytes; the limit is %d", len(message), maxMessageBytes)
	}
	key := signingKey{name: signingKeyName(k), version: version, algorithm: k.Algorithm}
	input := base64.StdEncoding.EncodeToString(message)
	defer b.callers.leave(key)
	if b.callers.enter(key) {
		return b.signAlone(ctx, key, signItem{input})
	}
	ctx, cancel := context.WithTimeout(ctx, b.cfg.Timeout)
	defer cancel()
	return b.batcher.Do(ctx, key, signItem{input}, len(input))
}

// callers counts those who wait for each key.
type callers struct {
	mu sync.Mutex
	of map[signingKey]int
}

func (c *callers) enter(key signingKey) (alone bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.of == nil {
		c.of = map[signingKey]int{}
	}
	c.of[key]++
	return c.of[key] == 1
}

func (c *callers) leave(key signingKey) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.of[key]--; c.of[key] == 0 {
		delete(c.of, key)
	}
}

// signAlone is for a request that has nobody to share a call with, and so needs no
// goroutine but its own. It heeds the caller's deadline, but not its hanging up,
// which would cost us the connection.
func (b *Backend) signAlone(ctx context.Context, key signingKey, item signItem) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, unavailableError{err}
	}
	timeout := b.cfg.Timeout
	if deadline, ok := ctx.Deadline(); ok {
		timeout = min(timeout, time.Until(deadline))
	}
	outcomes, err := b.signWithin(timeout, key, []signItem{item})
	if err != nil {
		return nil, err
	}
	return outcomes[0].Value, outcomes[0].Err
}

func (b *Backend) signBatch(_ context.Context, key signingKey, items []signItem) ([]batch.Outcome[[]byte], error) {
	return b.signWithin(b.cfg.Timeout, key, items)
}

// signWithin returns one outcome for each item, or an error for them all.
func (b *Backend) signWithin(timeout time.Duration, key signingKey, items []signItem) ([]batch.Outcome[[]byte], error) {
	ctx, cancel := context.WithTimeout(b.open, timeout)
	defer cancel()

	body := signRequest{Items: items, Version: key.version, Marshaling: "jws"}
	switch key.algorithm {
	case keys.RS256:
		body.Padding = "pkcs1v15"
	case keys.PS256:
		body.Padding, body.SaltLength = "pss", "hash"
	}
	var reply struct {
		Data struct {
			Results []struct {
				Signature string `json:"signature"`
				Error     string `json:"error"`
			} `json:"batch_results"`
		} `json:"data"`
	}
	if err := b.session.do(ctx, request{path: b.path("sign", key.name), body: body, into: &reply, early: unknownKey}); err != nil {
		return nil, err
	}
	if got := len(reply.Data.Results); got != len(items) {
		return nil, unavailableError{fmt.Errorf("vault: %d results for a batch of %d", got, len(items))}
	}
	prefix := "vault:v" + strconv.Itoa(key.version) + ":"
	outcomes := make([]batch.Outcome[[]byte], len(items))
	for i, result := range reply.Data.Results {
		encoded, pinned := strings.CutPrefix(result.Signature, prefix)
		signature, err := base64.RawURLEncoding.DecodeString(encoded)
		switch {
		case result.Error != "":
			outcomes[i].Err = fmt.Errorf("vault: signing with %s: %s", key.name, result.Error)
		case !pinned || err != nil || len(signature) == 0:
			outcomes[i].Err = fmt.Errorf("vault: signing with %s: the reply is not a signature by version %d", key.name, key.version)
		default:
			outcomes[i].Value = signature
		}
	}
	return outcomes, nil
}
