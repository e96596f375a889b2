package signin

import (
	"cmp"
	"errors"
	"net/http"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
	"github.com/grantkeep/grantkeep/tenants"
)

// pendingLogin is a user who has given a first factor. There is no session for
// it yet, unless Login.SessionID names one that is being stepped up.
type pendingLogin struct {
	UserID string         `json:"user_id"`
	Epoch  int64          `json:"epoch"`
	Login  store.Login    `json:"login"`
	Claims map[string]any `json:"claims,omitempty"`
	// Adding is set if the user has asked to add a factor.
	Adding bool `json:"adding,omitempty"`
}

func loginOfSession(s *store.Session) *pendingLogin {
	return &pendingLogin{UserID: s.UserID, Epoch: s.Epochs.User, Login: s.Login, Claims: s.Claims}
}

// What each second factor adds to amr (RFC 8176). Without attestation nothing
// shows that a passkey's key is in hardware, so it counts as swk.
var methodsOf = map[factor.Proof][]string{
	factor.ByCode:    {"otp", "mfa"},
	factor.ByPasskey: {"swk", "user", "mfa"},
}

var nameOf = map[factor.Proof]string{factor.ByCode: "a one-time or recovery code", factor.ByPasskey: "a passkey"}

func withMethods(amr, more []string) []string {
	amr = slices.Concat(amr, more)
	slices.Sort(amr)
	return slices.Compact(amr)
}

func (v *visit) site() factor.Site {
	return factor.Site{
		Data: v.Tenant.Data, URL: v.Tenant.Issuer, Name: v.Tenant.DisplayName(), RefillsCodes: true,
		Allows: func(kind string) bool { return owner.Offers(v.Tenant, kind) },
	}
}

func (v *visit) offers(kind string) bool { return v.site().Offers(kind) }

func (v *visit) offersAny() bool { return v.offers(store.FactorPasskey) || v.offers(store.FactorTOTP) }

func (v *visit) holder(user *tenants.User) (*factor.Holder, error) {
	holder, err := v.Factors.Holder(v.Ctx, v.site(), user.ID, browser.NameOf(user))
	holder.Source = v.Source
	return holder, err
}

func (v *visit) askSecondFactor(f *flow, login *pendingLogin) error {
	f.Login, f.SessionID, f.Step, f.Seed = login, "", nil, nil
	if err := v.save(f); err != nil {
		return err
	}
	return v.Redirect(v.flowURL(browser.PathFactor, f))
}

// factorStep is a flow at the second factor.
type factorStep struct {
	*visit
	flow   *flow
	user   *tenants.User
	holder *factor.Holder
}

// atFactor runs next if the flow's first factor still stands.
func (v *visit) atFactor(f *flow, next func(*factorStep) error) error {
	ended := func() error { return v.showSignIn(f, signInForm{Error: sessionEnded}) }
	if f.Login == nil {
		return ended()
	}
	user, err := v.Tenant.Data.User(v.Ctx, f.Login.UserID)
	if store.Absent(err) != nil {
		return err
	}
	if user == nil || user.Epoch != f.Login.Epoch || !v.Sessions().VouchedFor(user.ID, f.Login.Login) {
		return ended()
	}
	if id := f.Login.Login.SessionID; id != "" {
		session, err := v.Sessions().Stored()
		if err != nil {
			return err
		}
		if session == nil || session.ID != id {
			return ended()
		}
	}
	v.concerns(user.ID)
	holder, err := v.holder(user)
	if err != nil {
		return err
	}
	s := &factorStep{visit: v, flow: f, user: user, holder: holder}
	if s.enrolling() && !v.recent(f.Login.Login, holder) && !s.mustEnrol() {
		return v.askForRecentLogin(f, user)
	}
	return next(s)
}

// mustEnrol reports whether a user cannot sign in at all without adding a first
// factor, and has just come from the only place that can vouch for them. That
// may be unable to ask for new proof.
func (s *factorStep) mustEnrol() bool {
	login := s.flow.Login.Login
	return owner.LacksRequiredFactor(s.Tenant, login) && !owner.Protected(s.Tenant, s.holder.Factors) &&
		login.SessionID == "" && s.user.Authenticator != tenants.LocalAuthenticator && !s.Sessions().HasPassword(login)
}

// enrolling reports whether the step is to add a factor, not to ask for one.
func (s *factorStep) enrolling() bool {
	return s.flow.Login.Adding || !owner.Protected(s.Tenant, s.holder.Factors)
}

func (v *visit) continueFactor() error {
	f, err := v.resume(v.Params.Get("flow"))
	if err != nil {
		return err
	}
	return v.atFactor(f, func(s *factorStep) error { return s.show(0, locale.Message{}) })
}

func (v *visit) submitFactor() error {
	f, err := v.resumeForm()
	if err != nil {
		return err
	}
	return v.atFactor(f, func(s *factorStep) error {
		if s.enrolling() {
			return s.enrol()
		}
		proof, err := s.holder.Check(s.Ctx, s.answer(), func() (string, error) { return s.spendChallenge(f) })
		if err != nil {
			return s.showFailure(err)
		}
		s.succeeded(activity.SecondFactor, "gave "+nameOf[proof])
		return s.proved(f, s.upgraded(proof))
	})
}

func (s *factorStep) answer() factor.Answer {
	answer := factor.Answer{Code: s.Params.Get("code")}
	if s.Params.Has("credential") {
		answer.Credential = new(s.Params.Get("credential"))
	}
	return answer
}

// upgraded is the flow's user with the second factor given. The time stays that
// of the first: whoever has a session may have made the second factor too.
func (s *factorStep) upgraded(proof factor.Proof) *owner.Owner {
	login := s.flow.Login.Login
	login.AMR = withMethods(login.AMR, methodsOf[proof])
	return &owner.Owner{User: s.user, Login: login, Claims: s.flow.Login.Claims}
}

func (s *factorStep) showFailure(err error) error {
	switch {
	case errors.Is(err, browser.ErrFlowOver), errors.Is(err, store.ErrStale):
		return browser.ErrFlowOver
	case errors.Is(err, factor.ErrTooMany):
		return s.show(0, locale.Msg("You have as many passkeys as an account can have. Remove one first."))
	case errors.Is(err, factor.ErrWrong) && s.Params.Has("credential"):
		s.failed(activity.SecondFactor, "the passkey is not the user's, or its signature does not verify")
		return s.show(0, locale.Msg("That passkey was not accepted."))
	case errors.Is(err, factor.ErrWrong):
		s.failed(activity.SecondFactor, "the code is wrong or has been used")
		return s.show(0, locale.Msg("That code is wrong or has been used. Try the next one."))
	}
	return s.show(s.Trouble(err))
}

func (s *factorStep) show(status int, problem locale.Message) error {
	status = cmp.Or(status, http.StatusOK)
	if s.enrolling() {
		return s.showEnrolment(status, problem)
	}
	question, err := s.holder.Question(s.flow.Challenge)
	if err != nil {
		return err
	}
	return s.render(status, "factor", locale.Msg("Confirm that it is you"), s.flow, struct {
		factor.Question
		Error locale.Message
	}{question, problem})
}
