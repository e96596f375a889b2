package factor

import (
	"cmp"
	"context"
	"crypto/rand"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Enrolment is a factor on its way in. The caller keeps it in an entry, which it
// has declared with SeedsIn.
type Enrolment struct {
	// Challenge is the one that a passkey must answer next.
	Challenge string `json:"challenge"`
	// Seed is a sealed TOTP seed, from NewSeed.
	Seed []byte `json:"seed,omitempty"`
}

// SeedsIn registers the entries of type T as a place of sealed seeds.
func SeedsIn[T any](find func(*T) (holder string, _ Enrolment)) *keys.Kind {
	return seeds.AlsoIn(keys.InEntries(func(entry *T) (string, []byte) {
		holder, en := find(entry)
		return holder, en.Seed
	}))
}

// NewSeed returns a sealed seed, to be kept in a place that SeedsIn returned.
func (h *Holder) NewSeed(ctx context.Context, place *keys.Kind) ([]byte, error) {
	seed := make([]byte, 20)
	_, _ = rand.Read(seed) // never fails
	return h.service.Keys.Seal(ctx, h.Data.ID(), place.Of(h.ID), seed)
}

// Setup is what an authenticator is given.
type Setup struct {
	Kind string
	// Passkey is the JSON publicKey options of navigator.credentials.create.
	Passkey string
	// Secret is a TOTP seed in base32, for typing.
	Secret string
	// URI is its otpauth address, and QRCode a data URL of that as a PNG image.
	URI, QRCode string
}

// Setup returns what an authenticator of a kind needs, for the holder's eyes.
func (h *Holder) Setup(ctx context.Context, en Enrolment, kind string) (Setup, error) {
	if kind != store.FactorPasskey {
		return h.showTOTP(ctx, en.Seed)
	}
	options, err := h.creationOptions(en.Challenge)
	return Setup{Kind: kind, Passkey: options}, err
}

// Enrol adds a factor of a kind, once the answer shows that the holder has it.
// Only a passkey takes the name.
func (h *Holder) Enrol(ctx context.Context, en Enrolment, kind string, answer Answer, name string) (Proof, error) {
	if kind != store.FactorPasskey {
		return ByCode, h.addTOTP(ctx, en.Seed, answer.Code)
	}
	return ByPasskey, h.logRefusal(ctx, h.addPasskey(ctx, en.Challenge, *cmp.Or(answer.Credential, new("")), name))
}

// NeedsRecoveryCodes reports whether a holder who has just enrolled a factor is
// to be given NewRecoveryCodes.
func (h *Holder) NeedsRecoveryCodes() bool {
	return !h.Has(store.FactorRecovery) || (h.RefillsCodes && h.RecoveryCodesLeft() == 0)
}
