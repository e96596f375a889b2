package keys

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/grantkeep/grantkeep/tenants"
)

// Sealer encrypts secrets.
type Sealer interface {
	// Seal encrypts a secret so that it opens only for this tenant and purpose.
	Seal(ctx context.Context, tenant tenants.ID, purpose Purpose, plaintext []byte) ([]byte, error)
	Open(ctx context.Context, tenant tenants.ID, purpose Purpose, sealed []byte) ([]byte, error)
}

// Purpose is what a value is sealed for. Only a registered Kind gives one, so
// nothing can be sealed that a move to another back end would leave behind.
type Purpose struct {
	kind  *Kind
	owner string
}

// ErrUnregistered refuses a Purpose that no registered Kind gave.
var ErrUnregistered = errors.New("this kind of sealed value is not registered; declare it with keys.Register")

// Text returns what a back end binds the value to.
func (p Purpose) Text() (string, error) {
	if !slices.Contains(Kinds(), p.kind) {
		return "", ErrUnregistered
	}
	return p.kind.prefix + p.owner, nil
}

// Kind is a kind of sealed value in one place.
type Kind struct {
	prefix string
	place  Place
}

var registry struct {
	sync.Mutex
	kinds []*Kind
}

// Register declares a kind, and belongs in a package-level variable of its owner.
// The prefix is bound into every stored value, so it can never change. It panics
// if one kind's values could open as another's.
func Register(prefix string, place Place) *Kind {
	for _, other := range Kinds() {
		if strings.HasPrefix(prefix, other.prefix) || strings.HasPrefix(other.prefix, prefix) {
			panic(fmt.Sprintf("keys: the prefix %q overlaps %q; choose another", prefix, other.prefix))
		}
	}
	return (&Kind{prefix: prefix}).AlsoIn(place)
}

// AlsoIn registers a further place, to and from which values pass still sealed.
func (k *Kind) AlsoIn(place Place) *Kind {
	if k.prefix == "" || place == nil {
		panic("keys: a kind of sealed value needs a prefix and a place")
	}
	registry.Lock()
	defer registry.Unlock()
	further := &Kind{k.prefix, place}
	registry.kinds = append(registry.kinds, further)
	return further
}

// Kinds returns all that are registered.
func Kinds() []*Kind {
	registry.Lock()
	defer registry.Unlock()
	return slices.Clone(registry.kinds)
}

// Of returns the purpose of one owner's value, which opens for no other owner.
func (k *Kind) Of(owner string) Purpose { return Purpose{k, owner} }

// Place returns where the values are kept.
func (k *Kind) Place() Place { return k.place }

func (k *Kind) String() string { return k.prefix }

// Place is a Column, Entries or Unstored.
type Place interface{ place() }

// Column holds one sealed value, or nothing, in each of a tenant's rows.
type Column struct {
	Table, Name string
	// Owner is the column whose value was given to Kind.Of.
	Owner string
	// Only, if set, chooses the rows by the values of other columns.
	Only map[string]any
	// Cached says that nodes keep the value with their tenant, and must be told of a new one.
	Cached bool
}

// Entries finds a sealed value in a short-lived entry, or returns nil. Entries do
// not say whose they are, so it is shown all of them.
type Entries func(entry []byte) (owner string, sealed []byte)

// InEntries is the place of a []byte in the entries that are a T in JSON.
func InEntries[T any](find func(*T) (owner string, sealed []byte)) Entries {
	return func(entry []byte) (string, []byte) {
		var v T
		if json.Unmarshal(entry, &v) != nil {
			return "", nil
		}
		return find(&v)
	}
}

// Unstored is the place of what is sealed only to try a back end, and need never move.
type Unstored struct{}

func (Column) place()   {}
func (Entries) place()  {}
func (Unstored) place() {}
