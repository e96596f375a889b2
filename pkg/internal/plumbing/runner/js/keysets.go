package js

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

const (
	maxKeys    = 100
	maxKeySets = 16
	// A key that its owner has withdrawn works for this long.
	keySetLifetime = 5 * time.Minute
	// An unknown kid, which anyone can send, causes a fetch only this often.
	keySetRefetch = 30 * time.Second
)

// keySets are those that one program has fetched.
type keySets struct {
	mu    sync.Mutex
	byURL map[string]*keySet
}

type keySet struct {
	keys           []jose.JSONWebKey
	fetched, tried time.Time
}

// checkKeySetURL refuses an address from which someone on the path could supply the keys.
func checkKeySetURL(address string) error {
	if u, err := url.Parse(address); err == nil && u.Host != "" {
		ip, _ := netip.ParseAddr(u.Hostname())
		if u.Scheme == "https" || u.Scheme == "http" && (ip.IsLoopback() || u.Hostname() == "localhost") {
			return nil
		}
	}
	return errors.New("must be a key set or an https URL")
}

func (k *keySets) get(address, kid string, ask func(service string, request, reply any) error) ([]jose.JSONWebKey, error) {
	if keys := k.cached(address, kid); keys != nil {
		return keys, nil
	}
	var reply fetchReply
	if err := ask("fetch", fetchRequest{URL: address, Method: http.MethodGet, Headers: map[string]string{"accept": "application/json"}}, &reply); err != nil {
		return nil, err
	}
	if reply.Status >= http.StatusInternalServerError || reply.Status == http.StatusTooManyRequests {
		return nil, fmt.Errorf("%w: the key set's URL answered %d", engine.ErrUnavailable, reply.Status)
	}
	if reply.Status != http.StatusOK {
		return nil, fmt.Errorf("the key set's URL answered %d", reply.Status)
	}
	keys, err := parseKeySet(reply.Body)
	if err != nil {
		return nil, fmt.Errorf("the answer from the key set's URL %w", err)
	}
	k.keep(address, keys)
	return keys, nil
}

// cached is nil if the caller should fetch the set.
func (k *keySets) cached(address, kid string) []jose.JSONWebKey {
	k.mu.Lock()
	defer k.mu.Unlock()
	set := k.byURL[address]
	if set == nil || time.Since(set.fetched) >= keySetLifetime {
		return nil
	}
	known := kid == "" || slices.ContainsFunc(set.keys, func(key jose.JSONWebKey) bool { return key.KeyID == kid })
	if !known && time.Since(set.tried) >= keySetRefetch {
		set.tried = time.Now()
		return nil
	}
	return set.keys
}

func (k *keySets) keep(address string, keys []jose.JSONWebKey) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.byURL == nil {
		k.byURL = map[string]*keySet{}
	}
	if k.byURL[address] == nil && len(k.byURL) == maxKeySets {
		for other := range k.byURL {
			delete(k.byURL, other)
			break
		}
	}
	now := time.Now()
	k.byURL[address] = &keySet{keys: keys, fetched: now, tried: now}
}
