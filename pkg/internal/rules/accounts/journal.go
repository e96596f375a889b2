package accounts

import (
	"cmp"
	"context"
	"maps"
	"strconv"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// failureKind is an action with allowances of its own, so that a flood of wrong
// passwords hides no wrong second factor, which means that a password is known.
type failureKind struct {
	action     string
	perNetwork pace
}

// pace allows burst events at once, and after those one in each every.
type pace struct {
	burst int
	every time.Duration
}

var (
	loginFailed    = failureKind{"account.login_failed", pace{10, time.Minute}}
	factorFailed   = failureKind{"account.second_factor_failed", pace{10, time.Minute}}
	loginThrottled = failureKind{"account.login_throttled", pace{2, time.Minute}}

	perFailureKind = pace{20, 20 * time.Second}
	perAccount     = pace{30, time.Minute}
)

// keptFailures is how many events of each failureKind the log holds.
const keptFailures = 10_000

// journal writes sign-ins to the operator's log, at a bounded pace on each node.
// What it leaves out is counted in the next event of its kind.
type journal struct {
	deps     *Dependencies
	mu       sync.Mutex
	kinds    map[string]*allowance
	networks *cache.Cache[string, *allowance]
	accounts *cache.Cache[string, *allowance]
}

func newJournal(deps *Dependencies) *journal {
	return &journal{
		deps: deps, networks: cache.New[string, *allowance](10_000), accounts: cache.New[string, *allowance](10_000),
		kinds: map[string]*allowance{loginFailed.action: {pace: perFailureKind}, factorFailed.action: {pace: perFailureKind}, loginThrottled.action: {pace: perFailureKind}},
	}
}

type allowance struct {
	pace
	// whole is when nothing of it will be spent.
	whole   time.Time
	omitted int
}

func allowanceIn(c *cache.Cache[string, *allowance], key string, p pace) *allowance {
	a, ok := c.Get(key)
	if !ok {
		a = &allowance{pace: p}
		c.Set(key, a)
	}
	return a
}

// spend takes one from each allowance or from none. The first counts what is omitted.
func spend(now time.Time, from ...*allowance) (omitted int, ok bool) {
	for _, a := range from {
		if a.whole.Sub(now) > time.Duration(a.burst-1)*a.every {
			from[0].omitted++
			return 0, false
		}
	}
	for _, a := range from {
		a.whole = now.Add(max(a.whole.Sub(now), 0) + a.every)
	}
	omitted, from[0].omitted = from[0].omitted, 0
	return omitted, true
}

func (j *journal) write(ctx context.Context, event *store.AuditEvent, omitted int) error {
	if omitted > 0 {
		detail := map[string]string{"omitted_before": strconv.Itoa(omitted)}
		maps.Copy(detail, event.Detail)
		event.Detail = detail
	}
	return j.deps.DB.Platform().Audit(ctx, event)
}

// success logs an account's own act. Only its own flood can keep that out.
func (j *journal) success(ctx context.Context, who Caller, action string, account *store.Account, detail map[string]string) error {
	j.mu.Lock()
	omitted, ok := spend(j.deps.Now(), allowanceIn(j.accounts, action+" "+account.ID, perAccount))
	j.mu.Unlock()
	if !ok {
		return nil
	}
	event := who.Event(action, account.ID, detail)
	event.TargetName = account.Email
	return j.write(ctx, event, omitted)
}

// failure logs a refusal. The account is zero if there is none. Neither whether the
// event is written nor the statements that it takes depend on that, or a reply's
// timing would tell.
func (j *journal) failure(ctx context.Context, who Caller, kind failureKind, account *store.Account, reason string) error {
	j.mu.Lock()
	omitted, ok := spend(j.deps.Now(), j.kinds[kind.action], allowanceIn(j.networks, kind.action+" "+who.network(), kind.perNetwork))
	j.mu.Unlock()
	if !ok {
		return nil
	}
	// Hanging up does not keep a caller out of the log.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	event := who.Event(kind.action, account.ID, map[string]string{"reason": reason})
	event.TargetName = cmp.Or(account.Email, "unknown account")
	if err := j.write(ctx, event, omitted); err != nil {
		return err
	}
	return j.deps.DB.Platform().TrimAuditEvents(ctx, kind.action, keptFailures)
}
