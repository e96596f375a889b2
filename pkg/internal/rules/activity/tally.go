package activity

import (
	"cmp"
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// The kinds of tally, besides the grant types that are counted.
const (
	kindDropped = "dropped"
	kindUse     = "use"
)

// useRetention is for how long a credential's last use is remembered.
const useRetention = 2 * 365 * day

// keptUses is for how many of a tenant's credentials, deleted ones among them, it is.
const keptUses = 50_000

type tallyKey struct {
	tenant     tenants.ID
	kind, name string
	// born tells a client from an earlier one with its id.
	born int64
	// day counts from 1970, and is zero for a tally that is not kept by day.
	day int64
}

type tally struct {
	amount int64
	last   time.Time
}

func (k tallyKey) storedName() string {
	if k.born == 0 {
		return k.name
	}
	return secret.Hash(strconv.FormatInt(k.born, 10) + " " + k.name)
}

func dayOf(t time.Time) int64 { return t.Unix() / int64(day.Seconds()) }

func startOf(days int64) time.Time { return time.Unix(days*int64(day.Seconds()), 0).UTC() }

// count needs l.mu.
func (l *Log) count(key tallyKey, now time.Time, amount int64) {
	if key.kind != kindUse {
		key.day = dayOf(now)
	}
	l.tallies[key] = tally{l.tallies[key].amount + amount, now}
}

func (l *Log) countOne(key tallyKey) {
	if l != nil {
		now := l.now()
		l.mu.Lock()
		defer l.mu.Unlock()
		l.count(key, now, 1)
	}
}

func clientKey(tenant tenants.ID, client *tenants.Client, grantType string) tallyKey {
	return tallyKey{tenant: tenant, kind: grantType, name: client.ID, born: client.CreatedAt.UnixMilli()}
}

// Issued counts a token, if its grant type is one that is counted for each client.
func (l *Log) Issued(tenant tenants.ID, client *tenants.Client, grantType string) {
	// The constants, since grantType would keep its request's body in memory.
	switch grantType {
	case tenants.GrantClientCredentials:
		l.countOne(clientKey(tenant, client, tenants.GrantClientCredentials))
	case tenants.GrantRefreshToken:
		l.countOne(clientKey(tenant, client, tenants.GrantRefreshToken))
	}
}

// Used notes that the client secret or API key with this id has been accepted.
func (l *Log) Used(tenant tenants.ID, id string) {
	l.countOne(tallyKey{tenant: tenant, kind: kindUse, name: id})
}

// flushTallies adds what has been counted to the database. What it cannot write it keeps.
func (l *Log) flushTallies(ctx context.Context) (err error) {
	l.mu.Lock()
	taken := l.tallies
	l.tallies = map[tallyKey]tally{}
	l.mu.Unlock()
	for keys := range slices.Chunk(slices.Collect(maps.Keys(taken)), rowsPerStatement) {
		if err == nil {
			rows := make([]store.Tally, len(keys))
			for i, key := range keys {
				rows[i] = stored(key, taken[key])
			}
			err = l.db.AddTallies(ctx, rows)
		}
		if err != nil {
			l.keep(keys, taken)
		}
	}
	// A tenant's turn comes as often as it adds tallies, whichever node has them.
	for key := range taken {
		if err == nil && key.kind == kindUse && rand.IntN(trimEvery) == 0 {
			err = l.db.Tenant(key.tenant).TrimTallies(ctx, kindUse, l.keptUses)
		}
	}
	return err
}

func (l *Log) keep(keys []tallyKey, taken map[tallyKey]tally) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, key := range keys {
		since := l.tallies[key]
		l.tallies[key] = tally{since.amount + taken[key].amount, cmp.Or(since.last, taken[key].last)}
	}
}

func stored(key tallyKey, t tally) store.Tally {
	row := store.Tally{TenantID: key.tenant, Kind: key.kind, Name: key.storedName(), Amount: t.amount, Last: t.last, ExpiresAt: t.last.Add(useRetention)}
	if key.day != 0 {
		row.Day = startOf(key.day)
		row.ExpiresAt = row.Day.Add(retention)
	}
	return row
}

// read returns the tallies of some keys of one tenant on any day, with what this node
// has not yet written.
func (l *Log) read(ctx context.Context, keys ...tallyKey) ([]*store.Tally, error) {
	if len(keys) == 0 {
		return nil, nil
	}
	var kinds, names []string
	for _, key := range keys {
		kinds, names = append(kinds, key.kind), append(names, key.storedName())
	}
	tallies, err := l.db.Tenant(keys[0].tenant).Tallies(ctx, slices.Compact(kinds), slices.Compact(names))
	today := dayOf(l.now())
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, key := range keys {
		for _, key.day = range []int64{0, today - 1, today} {
			if t, ok := l.tallies[key]; ok {
				tallies = append(tallies, new(stored(key, t)))
			}
		}
	}
	return tallies, err
}

// LastUses returns when each of some credentials was last accepted, if it has been.
func (l *Log) LastUses(ctx context.Context, tenant tenants.ID, ids ...string) (map[string]time.Time, error) {
	keys := make([]tallyKey, len(ids))
	for i, id := range ids {
		keys[i] = tallyKey{tenant: tenant, kind: kindUse, name: id}
	}
	tallies, err := l.read(ctx, keys...)
	uses := map[string]time.Time{}
	for _, t := range tallies {
		if t.Last.After(uses[t.Name]) {
			uses[t.Name] = t.Last.UTC().Truncate(time.Millisecond)
		}
	}
	return uses, err
}

// Dropped returns, by outcome, how many requests the bounds have cost a tenant's log.
func (l *Log) Dropped(ctx context.Context, tenant tenants.ID) (map[string]int64, error) {
	tallies, err := l.read(ctx, tallyKey{tenant: tenant, kind: kindDropped, name: Success}, tallyKey{tenant: tenant, kind: kindDropped, name: Failure})
	dropped := map[string]int64{}
	for _, t := range tallies {
		dropped[t.Name] += t.Amount
	}
	return dropped, err
}

// ClientDay counts one client's tokens on one day.
type ClientDay struct {
	Day               time.Time `json:"day"`
	ClientCredentials int64     `json:"client_credentials"`
	Refreshes         int64     `json:"refreshes"`
}

// ClientDays returns the days that are kept, oldest first.
func (l *Log) ClientDays(ctx context.Context, tenant tenants.ID, client *tenants.Client) ([]ClientDay, error) {
	tallies, err := l.read(ctx, clientKey(tenant, client, tenants.GrantClientCredentials), clientKey(tenant, client, tenants.GrantRefreshToken))
	days := make([]ClientDay, retention/day)
	first := dayOf(l.now()) + 1 - int64(len(days))
	for i := range days {
		days[i].Day = startOf(first + int64(i))
	}
	for _, t := range tallies {
		switch i := dayOf(t.Day) - first; {
		case i < 0 || i >= int64(len(days)):
		case t.Kind == tenants.GrantRefreshToken:
			days[i].Refreshes += t.Amount
		default:
			days[i].ClientCredentials += t.Amount
		}
	}
	return days, err
}
