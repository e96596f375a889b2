package factor

import (
	"context"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Question is what a holder can answer with, besides a recovery code.
type Question struct {
	TOTP bool
	// Passkey is the options of navigator.credentials.get, or empty.
	Passkey string
}

// Question returns what to ask of the holder.
func (h *Holder) Question(challenge string) (q Question, err error) {
	q.TOTP = h.Offers(store.FactorTOTP) && h.Has(store.FactorTOTP)
	if h.Offers(store.FactorPasskey) && h.Has(store.FactorPasskey) {
		q.Passkey, err = h.requestOptions(challenge)
	}
	return q, err
}

// Answer is what a holder has typed, or the browser has made.
type Answer struct {
	Code       string
	Credential *string
}

// Proof is the part of an Answer that was judged. Audit events record it.
type Proof string

// The proofs.
const (
	ByCode    Proof = "code"
	ByPasskey Proof = "credential"
)

// Check judges the answer to a Question. It asks for the challenge only if a
// passkey answers, and the caller lets that succeed once.
func (h *Holder) Check(ctx context.Context, answer Answer, challenge func() (string, error)) (Proof, error) {
	if answer.Credential == nil || !h.Offers(store.FactorPasskey) {
		return ByCode, h.checkCode(ctx, answer.Code)
	}
	asked, err := challenge()
	if err != nil {
		return ByPasskey, err
	}
	return ByPasskey, h.CheckPasskey(ctx, asked, *answer.Credential, false)
}

// checkCode takes a TOTP or recovery code. Each works once. Only someone who is
// past the first factor can try, so the limit is on the holder, from wherever
// the guesses come.
func (h *Holder) checkCode(ctx context.Context, typed string) error {
	limits := []throttle.Limit{{Key: store.NewKey("second-factor", h.ID), Burst: 10, Every: 5 * time.Minute}}
	code := normalizeCode(typed)
	right, err := h.service.Throttle.Guess(ctx, h.Data, limits, func() (bool, error) {
		if h.Offers(store.FactorTOTP) && len(code) == totpDigits {
			return h.spendTOTP(ctx, code)
		}
		return h.spendRecoveryCode(ctx, code)
	})
	if err == nil && !right {
		return ErrWrong
	}
	return err
}
