// Package custody knows which key back end holds a database's keys, or which two
// while that changes, and makes of them the one back end that a node uses. It imports
// store and the packages under keys.
package custody

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/local"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Holder names a back end as --keys does. A local one has its master key's id after a colon.
type Holder string

// The holders, and what the local ones have in common.
const (
	Local   Holder = "local"
	Vault   Holder = "vault"
	Wrapped Holder = "vault-wrapped"
)

// Under returns the holder that a master key is.
func Under(master *local.Backend) Holder { return Local + ":" + Holder(master.ID()) }

// Kind leaves out which master key it is.
func (h Holder) Kind() Holder {
	kind, _, _ := strings.Cut(string(h), ":")
	return Holder(kind)
}

// InVault reports whether Vault seals the secrets.
func (h Holder) InVault() bool { return h == Vault || h == Wrapped }

func (h Holder) String() string {
	if kind, id, ok := strings.Cut(string(h), ":"); ok {
		return kind + " (master key " + id + ")"
	}
	return string(h)
}

// State is what the database says of its keys.
type State struct {
	// Current makes every new key, and seals every new secret.
	Current Holder `json:"current"`
	// Former is set while some may still be in another back end.
	Former Holder `json:"former,omitempty"`
	// Change tells one change from the next.
	Change   string   `json:"change,omitempty"`
	Proposal Proposal `json:"proposal,omitzero"`
}

// Proposal asks each node whether it could use a back end.
type Proposal struct {
	ID string `json:"id"`
	To Holder `json:"to"`
	// Proof is a value that the back end has sealed, in base64. It opens only in the same Vault and mount.
	Proof string `json:"proof"`
}

// Needs reports whether keys or secrets may be in a kind of back end.
func (s State) Needs(kind Holder) bool { return s.Current.Kind() == kind || s.Former.Kind() == kind }

// NeedsVault is Needs for either of Vault's back ends.
func (s State) NeedsVault() bool { return s.Current.InVault() || s.Former.InVault() }

const (
	factState = "key-custody"
	// The first release kept the kind of back end, and a value sealed under the master key.
	factBackend   = "key-backend"
	factMasterKey = "master-key-check"
)

var masterKeyCheck = keys.Register(factMasterKey, keys.Unstored{})

// Read returns store.ErrNotFound if no server has run on the database. If only the
// first release has, it names a local holder in full only if that is among the masters.
func Read(ctx context.Context, db *store.DB, masters ...*local.Backend) (State, error) {
	value, err := db.Fact(ctx, factState)
	if errors.Is(err, store.ErrNotFound) {
		return readFirstRelease(ctx, db, masters)
	} else if err != nil {
		return State{}, err
	}
	return decode(value)
}

func readFirstRelease(ctx context.Context, db *store.DB, masters []*local.Backend) (State, error) {
	kind, err := db.Fact(ctx, factBackend)
	if store.Absent(err) != nil || Holder(kind).InVault() {
		return State{Current: Holder(kind)}, err
	}
	check, err := db.Fact(ctx, factMasterKey)
	if err != nil {
		return State{}, err
	}
	for _, master := range masters {
		if _, err := master.Open(ctx, store.PlatformID, masterKeyCheck.Of(""), check); err == nil {
			return State{Current: Under(master)}, nil
		}
	}
	return State{Current: Local}, nil
}

// Establish records a state unless the database has one, and returns the one that stands.
func Establish(ctx context.Context, db *store.DB, s State) (State, error) {
	value, err := db.Establish(ctx, factState, s.encode())
	if err != nil {
		return State{}, err
	}
	return decode(value)
}

// Swap replaces the state if it is still the old one, or returns store.ErrStale.
func Swap(ctx context.Context, db *store.DB, old, next State) error {
	if err := db.SwapFact(ctx, factState, old.encode(), next.encode()); err != nil || old.Current == next.Current {
		return err
	}
	return errors.Join(db.ForgetFact(ctx, factBackend), db.ForgetFact(ctx, factMasterKey))
}

func (s State) encode() []byte {
	value, _ := json.Marshal(s) // it has only strings
	return value
}

func decode(value []byte) (s State, _ error) {
	if err := json.Unmarshal(value, &s); err != nil {
		return s, fmt.Errorf("the record of the key back end is damaged: %w", err)
	}
	return s, nil
}
