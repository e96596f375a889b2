package accounts

import (
	"context"
	"errors"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// enrolment is a factor on its way in. It belongs to the session that showed the password.
type enrolment struct {
	Kind, Holder string
	factor.Enrolment
}

var enrolmentSeeds = factor.SeedsIn(func(en *enrolment) (string, factor.Enrolment) { return en.Holder, en.Enrolment })

func enrolmentKey(who Caller) store.Key {
	return store.NewKey("account-enrolment", string(who.Session.Key))
}

func (f Factors) enrolment(ctx context.Context, who Caller) (en enrolment, _ error) {
	entry, err := f.deps.DB.Platform().Entry(ctx, enrolmentKey(who))
	if errors.Is(err, store.ErrNotFound) {
		return en, refuse(Missing, "no factor is being added, or it took too long; start again")
	} else if err != nil {
		return en, err
	}
	err = entry.Decode(&en)
	return en, err
}

// Begin starts adding a factor of a kind.
func (f Factors) Begin(ctx context.Context, who Caller, password, kind string) error {
	if err := f.passwords.confirm(ctx, who, password); err != nil {
		return err
	}
	h, err := f.Of(ctx, who.Account)
	if err != nil {
		return err
	}
	en := enrolment{Kind: kind, Holder: h.ID}
	switch {
	case kind == store.FactorTOTP:
		if en.Seed, err = h.NewSeed(ctx, enrolmentSeeds); err != nil {
			return err
		}
	case kind != store.FactorPasskey:
		return invalid("kind", "must be one of passkey, totp")
	case !h.Offers(kind):
		return invalid("kind", "cannot be passkey while the server's public URL is an IP address")
	default:
		en.Challenge = secret.Token("")
	}
	return f.deps.DB.Platform().PutEntry(ctx, store.NewEntry(enrolmentKey(who), en, f.deps.Now().Add(factorPatience)))
}

// Setup returns what an authenticator needs for the caller's enrolment.
func (f Factors) Setup(ctx context.Context, who Caller) (factor.Setup, error) {
	en, err := f.enrolment(ctx, who)
	if err != nil {
		return factor.Setup{}, err
	}
	h, err := f.Of(ctx, who.Account)
	if err != nil {
		return factor.Setup{}, err
	}
	return h.Setup(ctx, en.Enrolment, en.Kind)
}

// Finish adds the factor. The enrolment then ends with its session.
func (f Factors) Finish(ctx context.Context, who Caller, answer factor.Answer, name string) (Pass, error) {
	name = strings.TrimSpace(name)
	if err := tenants.CheckText("name", name, 0, 100); err != nil {
		return Pass{}, err
	}
	en, err := f.enrolment(ctx, who)
	if err != nil {
		return Pass{}, err
	}
	return f.change(ctx, who, func(h *factor.Holder) ([]string, error) {
		if proof, err := h.Enrol(ctx, en.Enrolment, en.Kind, answer, name); err != nil || !h.NeedsRecoveryCodes() {
			return nil, notAccepted(proof, err)
		}
		return h.NewRecoveryCodes(ctx)
	})
}
