// Package throttle slows down guessing. Failures are counted in the database,
// so that a limit holds across nodes; a refusal is remembered in memory, so
// that a flood costs no query. It imports store, oautherr, cache and fair.
package throttle

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/netip"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/fair"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Limit allows Burst failures at once, and after those one in each Every.
type Limit struct {
	Key   store.Key
	Burst int
	Every time.Duration
}

// Throttle applies limits.
type Throttle struct {
	now     func() time.Time
	blocked *cache.Cache[blockKey, time.Time]
	// queues lets one request at a time work on each limit, in the order in which
	// they came. A right guess waits behind the wrong ones like any other.
	queues *fair.Gate[blockKey]
}

type blockKey struct {
	tenant tenants.ID
	key    store.Key
}

// New returns a Throttle.
func New(now func() time.Time) *Throttle {
	return &Throttle{now: now, blocked: cache.New[blockKey, time.Time](50_000), queues: fair.New[blockKey](fair.Limits{Each: 1})}
}

// Source names the network that an address belongs to. Whoever has one IPv6
// address has its whole /64.
func Source(addr netip.Addr) string {
	if addr = addr.Unmap(); addr.Is6() {
		return netip.PrefixFrom(addr.WithZone(""), 64).Masked().String()
	}
	return addr.String()
}

// TooMany is the refusal, with status 429, of a caller who must wait.
func TooMany(wait time.Duration) *oautherr.Error {
	e := oautherr.New(oautherr.TemporarilyUnavailable, "too many attempts; wait before you try again")
	e.Status, e.RetryAfter = http.StatusTooManyRequests, wait
	return e
}

// Refused reports whether an error is TooMany.
func Refused(err error) bool {
	e, ok := errors.AsType[*oautherr.Error](err)
	return ok && e.Status == http.StatusTooManyRequests
}

// remembered returns TooMany if any of the limits is known to be used up.
func (th *Throttle) remembered(data *store.Tenant, limits []Limit) error {
	now := th.now()
	for _, l := range limits {
		if until, ok := th.blocked.Get(blockKey{data.ID(), l.Key}); ok && until.After(now) {
			return TooMany(until.Sub(now))
		}
	}
	return nil
}

// Check returns TooMany if any of the limits is used up.
func (th *Throttle) Check(ctx context.Context, data *store.Tenant, limits ...Limit) error {
	if err := th.remembered(data, limits); err != nil {
		return err
	}
	keys := make([]store.Key, len(limits))
	for i, l := range limits {
		keys[i] = l.Key
	}
	debts, err := data.Throttles(ctx, keys)
	if err != nil {
		return err
	}
	now := th.now()
	for _, l := range limits {
		if until := debts[l.Key].Add(-time.Duration(l.Burst-1) * l.Every); until.After(now) {
			th.blocked.Set(blockKey{data.ID(), l.Key}, until)
			return TooMany(until.Sub(now))
		}
	}
	return nil
}

// settle checks the limits and, if charged is set, counts one use. The two are
// one step on this node, or requests sent all at once would pass the check
// together. Hanging up does not save a caller from being counted.
func (th *Throttle) settle(ctx context.Context, data *store.Tenant, limits []Limit, charged bool) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	// In one order, so that no two requests wait for each other.
	for _, l := range slices.SortedFunc(slices.Values(limits), func(a, b Limit) int { return cmp.Compare(a.Key, b.Key) }) {
		leave, ok := th.queues.Enter(ctx, blockKey{data.ID(), l.Key})
		if !ok {
			return oautherr.Unavailable(ctx.Err())
		}
		defer leave()
	}
	if err := th.Check(ctx, data, limits...); err != nil || !charged {
		return err
	}
	for _, l := range limits {
		if err := data.ChargeThrottle(ctx, l.Key, l.Every); err != nil {
			return err
		}
	}
	return nil
}

// Spend counts one use of something that is limited whether or not it succeeds.
func (th *Throttle) Spend(ctx context.Context, data *store.Tenant, limits ...Limit) error {
	// A flood must not stand in the queue of a limit that it shares with others.
	if err := th.remembered(data, limits); err != nil {
		return err
	}
	return th.settle(ctx, data, limits, true)
}

// Guess runs one attempt, and counts it if it is wrong. The limits are checked
// again afterwards, right or wrong: guesses sent all at once pass the first
// check together, and must learn nothing once the limit is reached.
func (th *Throttle) Guess(ctx context.Context, data *store.Tenant, limits []Limit, try func() (right bool, err error)) (bool, error) {
	if err := th.Check(ctx, data, limits...); err != nil {
		return false, err
	}
	right, err := try()
	if err == nil {
		err = th.settle(ctx, data, limits, !right)
	}
	return right && err == nil, err
}
