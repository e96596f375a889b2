package wrapped

import (
	"context"
	"crypto"
	"math/rand/v2"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	maxOpenKeys = 25_000
	// reopeners is how many keys are opened at once with no request waiting.
	reopeners = 8
)

// handle is all of a keys.Key, so that finding it open proves as much as
// opening its Ref would.
type handle struct {
	tenant    tenants.ID
	id        string
	algorithm keys.Algorithm
	ref       string
}

func handleOf(k keys.Key) handle { return handle{k.Tenant, k.ID, k.Algorithm, string(k.Ref)} }

func (h handle) key() keys.Key {
	return keys.Key{Tenant: h.tenant, ID: h.id, Algorithm: h.algorithm, Ref: []byte(h.ref)}
}

type entry struct {
	handle handle
	signer crypto.Signer // nil before it is opened, and once it has expired
	// If it has signed since it was opened, it is opened again at reopenAt.
	reopenAt, expiresAt time.Time
	used, queued        bool
	opening             *opening
}

func (e *entry) signs(now time.Time) bool { return e.signer != nil && now.Before(e.expiresAt) }

// opening is a call to Vault, which all who need the key share.
type opening struct {
	done   chan struct{}
	signer crypto.Signer
	err    error
}

// openKeys holds the keys that are in memory.
type openKeys struct {
	Config
	life     context.Context
	unwrap   func(context.Context, keys.Key) (crypto.Signer, error)
	due      chan *entry
	warnings rate.Sometimes

	mu      sync.Mutex // guards the entries' fields too
	entries map[handle]*entry
}

func newOpenKeys(life context.Context, cfg Config, unwrap func(context.Context, keys.Key) (crypto.Signer, error)) *openKeys {
	return &openKeys{
		Config: cfg, life: life, unwrap: unwrap, due: make(chan *entry, maxOpenKeys),
		warnings: rate.Sometimes{Interval: 10 * time.Second}, entries: map[handle]*entry{},
	}
}

// get waits for Vault only if the key is not open.
func (o *openKeys) get(ctx context.Context, k keys.Key) (crypto.Signer, error) {
	o.mu.Lock()
	e := o.entries[handle{k.Tenant, k.ID, k.Algorithm, string(k.Ref)}] // written out, so that the Ref is not copied
	if e == nil {
		e = o.add(handleOf(k))
	}
	if e.signs(o.Now()) {
		signer := e.signer
		e.used = true
		o.mu.Unlock()
		return signer, nil
	}
	call := o.begin(e)
	o.mu.Unlock()
	select {
	case <-call.done:
		return call.signer, call.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// add makes room, if it must, by dropping a key at random.
func (o *openKeys) add(h handle) *entry {
	if len(o.entries) >= maxOpenKeys {
		for _, other := range o.entries {
			o.drop(other)
			break
		}
	}
	e := &entry{handle: h}
	o.entries[h] = e
	return e
}

func (o *openKeys) holds(e *entry) bool { return o.entries[e.handle] == e }

func (o *openKeys) drop(e *entry) {
	e.signer = nil // the queue may still hold the entry
	delete(o.entries, e.handle)
}

// begin returns the entry's call to Vault, and starts one if there is none. It
// belongs to no request, since others may come to wait for it.
func (o *openKeys) begin(e *entry) *opening {
	if e.opening == nil {
		e.opening = &opening{done: make(chan struct{})}
		go o.open(e, e.opening, o.Now())
	}
	return e.opening
}

// open counts a key's time from before Vault was asked, which a slow reply
// therefore cannot extend.
func (o *openKeys) open(e *entry, call *opening, asked time.Time) {
	defer close(call.done)
	call.signer, call.err = o.unwrap(o.life, e.handle.key())
	if o.Unwrapped != nil {
		o.Unwrapped(call.err)
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	e.opening = nil
	switch {
	case !o.holds(e):
	case call.err == nil:
		e.signer, e.used = call.signer, false
		e.reopenAt, e.expiresAt = asked.Add(o.share(0.25, 0.5)), asked.Add(o.share(0.9, 1))
	case keys.Temporary(call.err) && e.signs(o.Now()):
		e.reopenAt = o.Now().Add(o.share(0.02, 0.06))
	default:
		o.drop(e)
	}
}

// share picks a part of the TTL at random, so that keys that were opened
// together, as after a start, drift apart.
func (o *openKeys) share(least, most float64) time.Duration {
	return time.Duration(float64(o.TTL) * (least + (most-least)*rand.Float64()))
}

// sweep drops the keys whose time is up, and queues those to open again. It
// never waits for Vault.
func (o *openKeys) sweep() {
	o.mu.Lock()
	defer o.mu.Unlock()
	now := o.Now()
	for _, e := range o.entries {
		switch signs := e.signs(now); {
		case !signs && e.opening == nil:
			o.drop(e)
		case !signs:
			e.signer = nil
		case e.used && !e.queued && e.opening == nil && !now.Before(e.reopenAt):
			select {
			case o.due <- e:
				e.queued = true
			default: // the next sweep offers it again
			}
		}
	}
}

func (o *openKeys) sweepRegularly() {
	ticker := time.NewTicker(min(time.Second, o.TTL/20))
	defer ticker.Stop()
	for {
		select {
		case <-o.life.Done():
			return
		case <-ticker.C:
			o.sweep()
		}
	}
}

func (o *openKeys) reopenDue() {
	for {
		select {
		case <-o.life.Done():
			return
		case e := <-o.due:
			o.reopen(e)
		}
	}
}

func (o *openKeys) reopen(e *entry) {
	o.mu.Lock()
	var call *opening
	if e.queued = false; o.holds(e) && e.used {
		call = o.begin(e)
	}
	o.mu.Unlock()
	if call == nil {
		return
	}
	// A key that Vault refuses for good was destroyed, as a rule by another node.
	if <-call.done; keys.Temporary(call.err) && o.life.Err() == nil {
		o.warnings.Do(func() {
			o.Logger.Warn("cannot open signing keys again; each stops signing when its time ends", "ttl", o.TTL.String(), "cause", call.err)
		})
	}
}

func (o *openKeys) any() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	now := o.Now()
	for _, e := range o.entries {
		if e.signs(now) {
			return true
		}
	}
	return false
}

func (o *openKeys) forget(k keys.Key) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if e := o.entries[handleOf(k)]; e != nil {
		o.drop(e)
	}
}

func (o *openKeys) forgetAll() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, e := range o.entries {
		o.drop(e)
	}
}
