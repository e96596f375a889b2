// Package factor enrols and checks second factors: passkeys, TOTP and recovery
// codes. It serves a tenant's users and console accounts alike, and imports
// store, keys and throttle.
package factor

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

const maxPasskeys = 20

var (
	// ErrWrong is the one answer to a code or passkey that is not accepted.
	ErrWrong = errors.New("the code or passkey is not accepted")
	// ErrTooMany refuses a further passkey.
	ErrTooMany = errors.New("there are too many passkeys")
)

// Service works on factors.
type Service struct {
	Keys     keys.Sealer
	Throttle *throttle.Throttle
	Now      func() time.Time
	// Logger, if set, is told why a passkey is refused.
	Logger *slog.Logger
}

// Site is where factors are used.
type Site struct {
	// Data holds the factors. Its id is part of every passkey's user handle.
	Data *store.Tenant
	// URL is any address on the origin of the pages.
	URL string
	// Name is shown in authenticators.
	Name string
	// Allows, if set, says which kinds of factor are switched on.
	Allows func(kind string) bool
	// RefillsCodes is set if a holder who has used every recovery code is given
	// new ones with the next factor, like one who never had any.
	RefillsCodes bool
}

// Offers reports whether a kind of factor is on, and can work here.
func (s Site) Offers(kind string) bool {
	return (s.Allows == nil || s.Allows(kind)) && (kind != store.FactorPasskey || s.PasskeysWork())
}

// Holder is someone with factors, as they stood when Holder read them.
type Holder struct {
	Site
	ID string
	// Label is shown in authenticators.
	Label   string
	Factors []*store.Factor
	// Source and Actor go in the audit log. Actor is the user, if it is empty.
	Source netip.Addr
	Actor  string
	// Along, if set, runs first in the transaction of each change, and what it
	// returns once that has been committed.
	Along func(tx *store.Tenant) (committed func(), err error)

	service *Service
}

// Holder reads someone's factors.
func (s *Service) Holder(ctx context.Context, site Site, id, label string) (*Holder, error) {
	factors, err := site.Data.Factors(ctx, id)
	return &Holder{Site: site, ID: id, Label: label, Factors: factors, service: s}, err
}

func ofKind(factors []*store.Factor, kind string) []*store.Factor {
	return slices.DeleteFunc(slices.Clone(factors), func(f *store.Factor) bool { return f.Kind != kind })
}

// Has reports whether the holder has a factor of a kind.
func (h *Holder) Has(kind string) bool { return len(ofKind(h.Factors, kind)) > 0 }

// change runs fn on the current factors, and fails with store.ErrStale if they
// are no longer those that the caller's decision rested on.
func (h *Holder) change(ctx context.Context, action, kind string, fn func(tx *store.Tenant) error) error {
	event := &store.AuditEvent{Actor: cmp.Or(h.Actor, "user:"+h.ID), Action: action, Target: h.ID, Detail: map[string]string{"kind": kind}}
	if h.Source.IsValid() {
		event.Address = h.Source.String()
	}
	var after []*store.Factor
	committed := func() {}
	err := h.Data.Change(ctx, event, func(tx *store.Tenant) (err error) {
		if h.Along != nil {
			if committed, err = h.Along(tx); err != nil {
				return err
			}
		}
		current, err := tx.Factors(ctx, h.ID)
		if err != nil {
			return err
		}
		if !slices.EqualFunc(current, h.Factors, func(a, b *store.Factor) bool { return a.ID == b.ID }) {
			return store.ErrStale
		}
		if err := fn(tx); err != nil {
			return err
		}
		after, err = tx.Factors(ctx, h.ID)
		return err
	})
	if err == nil {
		h.Factors = after
		committed()
	}
	return err
}

// add stores a factor. Of any kind but passkeys, it replaces the one before.
func (h *Holder) add(ctx context.Context, f *store.Factor) error {
	f.UserID = h.ID
	return h.change(ctx, "factor.create", f.Kind, func(tx *store.Tenant) error {
		for _, old := range ofKind(h.Factors, f.Kind) {
			if f.Kind != store.FactorPasskey {
				if err := tx.DeleteFactor(ctx, h.ID, old.ID); err != nil {
					return err
				}
			}
		}
		return tx.CreateFactor(ctx, f)
	})
}

// IsLast reports whether a factor is the holder's only one, recovery codes aside.
func (h *Holder) IsLast(id string) bool {
	devices := slices.DeleteFunc(slices.Clone(h.Factors), func(f *store.Factor) bool { return f.Kind == store.FactorRecovery })
	return len(devices) == 1 && devices[0].ID == id
}

// Remove deletes a factor. The recovery codes go with the last one.
func (h *Holder) Remove(ctx context.Context, id string) error {
	i := slices.IndexFunc(h.Factors, func(f *store.Factor) bool { return f.ID == id })
	if i < 0 {
		return store.ErrNotFound
	}
	return h.change(ctx, "factor.delete", h.Factors[i].Kind, func(tx *store.Tenant) error {
		if slices.ContainsFunc(h.Factors, func(f *store.Factor) bool { return f.ID != id && f.Kind != store.FactorRecovery }) {
			return tx.DeleteFactor(ctx, h.ID, id)
		}
		return tx.DeleteFactors(ctx, h.ID)
	})
}

// spend records the use of a factor. Of two uses at once, one is wrong.
func (h *Holder) spend(ctx context.Context, f *store.Factor) (bool, error) {
	err := h.Data.UseFactor(ctx, f)
	if errors.Is(err, store.ErrStale) {
		return false, nil
	}
	return err == nil, err
}
