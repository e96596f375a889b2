package signin

import (
	"html/template"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/usermail"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
)

// Adding a second factor, during a sign-in that needs one or from the account page.

func (s *factorStep) showEnrolment(status int, problem locale.Message) error {
	if s.flow.Seed != nil && (s.Params.Get("action") == "totp" || s.Params.Get("action") == "confirm") {
		return s.showTOTP(status, problem)
	}
	data := struct {
		Error        locale.Message
		Passkey      string
		TOTP, Adding bool
	}{Error: problem, TOTP: s.offers(store.FactorTOTP), Adding: s.flow.Login.Adding}
	if s.offers(store.FactorPasskey) {
		setup, err := s.holder.Setup(s.Ctx, s.flow.Enrolment, store.FactorPasskey)
		if err != nil {
			return err
		}
		data.Passkey = setup.Passkey
	}
	return s.render(status, "enrol", locale.Msg("Protect your account"), s.flow, data)
}

func (s *factorStep) showTOTP(status int, problem locale.Message) error {
	setup, err := s.holder.Setup(s.Ctx, s.flow.Enrolment, store.FactorTOTP)
	if err != nil {
		return err
	}
	return s.render(status, "totp", locale.Msg("Set up an authenticator app"), s.flow, struct {
		Error       locale.Message
		Secret      string
		QRCode, URI template.URL
	}{problem, setup.Secret, template.URL(setup.QRCode), template.URL(setup.URI)})
}

func (s *factorStep) enrol() (err error) {
	f, action := s.flow, s.Params.Get("action")
	switch {
	case s.Params.Has("credential") && s.offers(store.FactorPasskey):
		challenge, err := s.spendChallenge(f)
		if err != nil {
			return s.showFailure(err)
		}
		return s.add(factor.Enrolment{Challenge: challenge}, store.FactorPasskey)
	case !s.offers(store.FactorTOTP):
	case action == "confirm" && f.Seed != nil:
		return s.add(f.Enrolment, store.FactorTOTP)
	case action == "totp" && f.Seed == nil:
		if f.Seed, err = s.holder.NewSeed(s.Ctx, flowSeeds); err == nil {
			err = s.save(f)
		}
		if err != nil {
			f.Seed = nil
			return s.showFailure(err)
		}
	}
	return s.show(0, locale.Message{})
}

// add adds a factor, which also proves it. A user without recovery codes is shown
// some before going on.
func (s *factorStep) add(en factor.Enrolment, kind string) error {
	// Read first, so that no factor is added of which the user cannot be told.
	user, err := s.Tenant.Data.User(s.Ctx, s.holder.ID)
	if err != nil {
		return s.showFailure(err)
	}
	proof, err := s.holder.Enrol(s.Ctx, en, kind, s.answer(), browser.DescribeAgent(s.Echo.Request().UserAgent()))
	if err != nil {
		return s.showFailure(err)
	}
	s.Notifier().Tell(s.Ctx, usermail.Notice{Kind: usermail.FactorAdded, User: user})
	s.succeeded(activity.SecondFactor, "set up "+kind)
	if !s.holder.NeedsRecoveryCodes() {
		return s.proved(s.flow, s.upgraded(proof))
	}
	session, err := s.startSession(s.upgraded(proof))
	if err != nil {
		return err
	}
	if err := s.adopt(s.flow, session); err != nil {
		return err
	}
	codes, err := s.holder.NewRecoveryCodes(s.Ctx)
	if err != nil {
		return err
	}
	return s.showRecoveryCodes(codes, s.flowURL(browser.PathConsent, s.flow))
}

func (v *visit) showRecoveryCodes(codes []string, next string) error {
	v.Advanced = true
	return v.render(http.StatusOK, "recovery", locale.Msg("Save your recovery codes"), nil, struct {
		Codes []string
		Next  string
	}{codes, next})
}
