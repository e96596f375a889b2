package store

import (
	"context"
	"errors"
	"math/rand/v2"
	"strconv"
	"sync"
	"time"
)

// If COMMIT gets no answer, a credential may have been spent for tokens that nobody
// has received. The database cannot tell that client's retry from a thief's replay. Only
// the node that kept the tokens can, so it finds out what happened: in time to hand them
// over or, failing that, later, to give the credential back.
const (
	// spendTimeout bounds the write, and findOutTimeout the client's wait after it.
	spendTimeout   = 5 * time.Second
	findOutTimeout = 5 * time.Second
	// GiveBackInterval is how often GiveBack is to be called.
	GiveBackInterval = 200 * time.Millisecond
	giveBackPatience = time.Hour
	maxOwed          = 10_000
	// For afterOutage, a credential that seems spent gets giveBackTime to come back.
	afterOutage  = 6 * time.Second
	giveBackTime = 1500 * time.Millisecond
)

// spending is one request's use of a grant's code or refresh token.
type spending struct {
	tenant           *Tenant
	grantID, receipt string
	before           advance
	// entry, if set, was consumed with it.
	entry *Entry
	at    time.Time
}

// doubts are the spendings that this node may owe back.
type doubts struct {
	mu     sync.Mutex
	owed   []spending
	outage time.Time
}

func (d *doubts) noteOutage() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.outage = time.Now()
}

func (d *doubts) add(s spending) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.owed) < maxOwed {
		d.owed = append(d.owed, s)
	}
}

func (d *doubts) takeAll() (owed []spending) {
	d.mu.Lock()
	defer d.mu.Unlock()
	owed, d.owed = d.owed, nil
	return owed
}

// Spend is AdvanceGrant for a change that uses up a credential. With it, it consumes
// one entry and adds another, either of which may be nil. After any error the caller
// must drop what it meant to issue, since the credential will be good again.
func (t *Tenant) Spend(ctx context.Context, g *Grant, consumed, added *Entry) error {
	g.Credentials.Receipt = strconv.FormatUint(rand.Uint64(), 36)
	s := spending{tenant: t, grantID: g.ID, receipt: g.Credentials.Receipt, before: g.read, entry: consumed, at: time.Now()}
	err := t.writeSpending(ctx, g, consumed, added)
	if inDoubt(err) {
		t.db.doubts.noteOutage()
		err = s.findOut(ctx, err)
	}
	if err == nil && errors.Is(ctx.Err(), context.Canceled) { // the client has stopped waiting
		err = doubtError{ctx.Err()}
	}
	if inDoubt(err) {
		t.db.doubts.add(s)
	}
	return err
}

func (t *Tenant) writeSpending(ctx context.Context, g *Grant, consumed, added *Entry) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), spendTimeout)
	defer cancel()
	if consumed == nil && added == nil {
		return t.AdvanceGrant(ctx, g)
	}
	return t.Transaction(ctx, func(tx *Tenant) error {
		if consumed != nil {
			if err := tx.ConsumeEntry(ctx, consumed); err != nil {
				return err
			}
		}
		if err := tx.AdvanceGrant(ctx, g); err != nil || added == nil {
			return err
		}
		return tx.AddEntry(ctx, added)
	})
}

// findOut returns nil if the write was committed, ErrStale if it never will be, and else doubt.
func (s spending) findOut(ctx context.Context, doubt error) error {
	ctx, cancel := context.WithTimeout(ctx, findOutTimeout)
	defer cancel()
	for {
		var stands bool
		err := s.tenant.Transaction(ctx, func(tx *Tenant) (err error) {
			stands, err = s.stands(ctx, tx)
			return err
		})
		switch {
		case err == nil && stands:
			return nil
		case err == nil:
			return ErrStale
		case !pause(ctx, GiveBackInterval):
			return doubt
		}
	}
}

// stands reports whether the grant is as the spending left it. Its lock waits for a commit
// that is under way; on Galera, it makes one fail that has not reached the cluster yet.
func (s spending) stands(ctx context.Context, tx *Tenant) (bool, error) {
	g, err := first[grantRow](tx.locking(tx.read(ctx, "grants").Where("id = ?", s.grantID)))
	return err == nil && g.Revision == s.before.revision+1 && g.Credentials.Receipt == s.receipt, Absent(err)
}

func (s spending) undo(ctx context.Context) error {
	return s.tenant.Transaction(ctx, func(tx *Tenant) error {
		if stands, err := s.stands(ctx, tx); !stands {
			return err
		}
		back := s.before
		back.revision++
		if err := tx.advance(ctx, s.grantID, back); err != nil || s.entry == nil {
			return err
		}
		return tx.PutEntry(ctx, new(*s.entry))
	})
}

// GiveBack undoes what this node's Spend may have written though it returned an error.
// It runs no statement if there is none.
func (db *DB) GiveBack(ctx context.Context) error {
	owed := db.doubts.takeAll()
	for i, s := range owed {
		if time.Since(s.at) > giveBackPatience {
			continue
		}
		if err := s.undo(ctx); err != nil {
			for _, later := range append(owed[i+1:], s) { // last, in case the fault is its own
				db.doubts.add(later)
			}
			return err
		}
	}
	return nil
}

// AwaitGiveBack is for a caller who has found a credential spent. If the database has
// just been away, it leaves the nodes time for GiveBack, and reports that it did.
func (t *Tenant) AwaitGiveBack(ctx context.Context) bool {
	d := &t.db.doubts
	d.mu.Lock()
	recent := time.Since(d.outage) < afterOutage
	d.mu.Unlock()
	return recent && pause(ctx, giveBackTime)
}
