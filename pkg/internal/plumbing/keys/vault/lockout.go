package vault

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"
)

// By default Vault locks an AppRole, for all who use it, at the fifth refused login. It
// starts its count again after 15 minutes without a refusal. A login that succeeds does
// that too, but not on an OpenBao standby, which keeps a count of its own.
const (
	maxRefusals = 4
	forgetAfter = 16 * time.Minute
	// repeatAfter spaces the one repeat of a refused secret id. The cause may have lain
	// elsewhere: with a standby that lagged, or an address to which the role is not bound.
	repeatAfter = 5 * time.Second
	// turnLength ends the turn of a process that died while it logged in.
	turnLength  = 10 * time.Second
	maxAccepted = 16
)

// Notebook keeps notes that outlive a process, and that all nodes share.
type Notebook interface {
	// Update replaces a note, which is empty at first, with what change makes of it,
	// unless that fails. No other update comes between. It may call change again.
	Update(ctx context.Context, name string, change func(note []byte) ([]byte, error)) error
}

type memoryNotebook struct {
	mu    sync.Mutex
	notes map[string][]byte
}

func (m *memoryNotebook) Update(_ context.Context, name string, change func([]byte) ([]byte, error)) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	note, err := change(m.notes[name])
	if err == nil {
		m.notes[name] = note
	}
	return err
}

// tally follows Vault's count for one role. It knows secret ids by their digests.
type tally struct {
	Refusals  int       `json:"refusals,omitempty"`
	Refused   []string  `json:"refused,omitempty"`
	RefusedAt time.Time `json:"refused_at,omitzero"`
	// Accepted has the most recent last.
	Accepted []string `json:"accepted,omitempty"`
	// TurnEnds is set while somebody logs in. Two at once could each spend the last try.
	TurnEnds time.Time `json:"turn_ends,omitzero"`
}

var errOthersTurn = errors.New("another node is logging in to Vault")

// heldBackError is a login that was not sent.
type heldBackError struct {
	why   string
	until time.Time
}

func (e heldBackError) Error() string {
	return fmt.Sprintf("vault: %s; so that Vault does not lock the role, it is not tried before %s", e.why, e.until.UTC().Format(time.RFC3339))
}

func (t *tally) begin(secret string, now time.Time) error {
	until := t.RefusedAt.Add(forgetAfter)
	if !now.Before(until) {
		t.Refusals, t.Refused = 0, nil
	}
	limit := maxRefusals
	if len(t.Accepted) > 0 && !slices.Contains(t.Accepted, secret) {
		limit-- // nobody's slips of the finger may keep out the nodes that are right
	}
	if t.Refusals == 1 {
		until = t.RefusedAt.Add(repeatAfter)
	}
	switch {
	case slices.Contains(t.Refused, secret) && now.Before(until):
		return heldBackError{"this secret id was refused (another one is tried at once)", until}
	case t.Refusals >= limit:
		return heldBackError{fmt.Sprintf("%d logins with this role were refused, and this secret id may be wrong too", t.Refusals), until}
	case now.Before(t.TurnEnds):
		return errOthersTurn
	}
	t.TurnEnds = now.Add(turnLength)
	return nil
}

// end counts as Vault does: neither a login that it never judged, nor one to a locked role, which gets 403.
func (t *tally) end(secret string, outcome error, now time.Time) {
	t.TurnEnds = time.Time{}
	known := slices.Index(t.Accepted, secret)
	switch {
	case outcome == nil:
		same := func(s string) bool { return s == secret }
		t.Accepted = append(slices.DeleteFunc(t.Accepted, same), secret)
		t.Refused, t.Accepted = slices.DeleteFunc(t.Refused, same), t.Accepted[max(0, len(t.Accepted)-maxAccepted):]
	case hasStatus(outcome, http.StatusBadRequest):
		t.Refusals++
		// Those that were last used before this one have most likely been withdrawn too.
		t.Refused, t.RefusedAt, t.Accepted = append(t.Refused, secret), now, t.Accepted[known+1:]
	}
}

// lockGuard sends no AppRole login that could lock the role. It is for one caller at a time.
type lockGuard struct {
	notebook Notebook
	now      func() time.Time
	// unwritten is the end of the last login, until the notebook has it.
	unwritten func(context.Context) error
}

func digest(roleID, secretID string) string {
	sum := sha256.Sum256([]byte(roleID + "\x00" + secretID))
	return hex.EncodeToString(sum[:12])
}

func (g *lockGuard) attempt(ctx context.Context, role AppRole, logIn func() error) error {
	if err := g.catchUp(ctx); err != nil {
		return err
	}
	name, secret := digest(role.RoleID, ""), digest(role.RoleID, role.SecretID)
	for {
		err := g.update(ctx, name, func(t *tally) error { return t.begin(secret, g.now()) })
		if err == nil {
			break
		} else if _, held := errors.AsType[heldBackError](err); held {
			return err
		} else if !errors.Is(err, errOthersTurn) || !rest(ctx, 25*time.Millisecond) {
			return unavailableError{err}
		}
	}
	outcome, at := logIn(), g.now()
	g.unwritten = func(ctx context.Context) error {
		return g.update(ctx, name, func(t *tally) error {
			t.end(secret, outcome, at)
			return nil
		})
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 3*time.Second)
	defer cancel()
	_ = g.catchUp(ctx) // or before the next login
	return outcome
}

func (g *lockGuard) catchUp(ctx context.Context) error {
	if g.unwritten != nil {
		if err := g.unwritten(ctx); err != nil {
			return unavailableError{err}
		}
		g.unwritten = nil
	}
	return nil
}

func (g *lockGuard) update(ctx context.Context, name string, change func(*tally) error) error {
	return g.notebook.Update(ctx, name, func(note []byte) ([]byte, error) {
		var t tally
		_ = json.Unmarshal(note, &t) // the first note is empty
		if err := change(&t); err != nil {
			return nil, err
		}
		return json.Marshal(t)
	})
}
