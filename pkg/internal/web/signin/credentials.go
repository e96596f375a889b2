package signin

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// signInForm is the state of the sign-in page.
type signInForm struct {
	Username    string
	Error, Note locale.Message
	status      int
}

var (
	sessionEnded = locale.Msg("Your session has ended. Please sign in again.")
	notSignedIn  = locale.Msg("You could not be signed in.")
)

// passkeyAlone reports whether a passkey can stand in for the password too.
func (v *visit) passkeyAlone() bool { return v.HasLocalUsers() && v.offers(store.FactorPasskey) }

func (v *visit) startSignIn(f *flow, form signInForm) error {
	if err := v.save(f); err != nil {
		return err
	}
	return v.showSignIn(f, form)
}

func (v *visit) showSignIn(f *flow, form signInForm) (err error) {
	data := struct {
		signInForm
		Client                   string
		Password, Forgot, SignUp bool
		Buttons                  []Button
		Passkey                  string
	}{signInForm: form, Forgot: v.CanReset(), SignUp: v.CanSignUp()}
	if v.Request != nil {
		data.Client = v.Request.Client.DisplayName()
	}
	for _, m := range v.Owners.Methods(v.Tenant) {
		data.Password = data.Password || m.Describe().Password
		data.Buttons = append(data.Buttons, ButtonsOf(m)...)
	}
	if v.passkeyAlone() {
		if data.Passkey, err = v.site().DiscoveryOptions(f.Challenge); err != nil {
			return err
		}
	}
	return v.render(cmp.Or(form.status, http.StatusOK), "signin", locale.Msg("Sign in"), f, data)
}

// continueSignIn shows the sign-in page of a flow again, for another account
// or another method.
func (v *visit) continueSignIn() error {
	f, err := v.resume(v.Params.Get("flow"))
	if err != nil {
		return err
	}
	return v.showSignIn(f, signInForm{})
}

// submitSignIn takes a password, a passkey, the choice of a method, or the
// answer to a prompt.
func (v *visit) submitSignIn() error {
	f, err := v.resumeForm()
	if err != nil {
		return err
	}
	switch {
	case v.Params.Has("method"):
		return v.startMethod(f, v.Params.Get("method"), "")
	case v.Params.Has("step"):
		return v.answerPrompt(f)
	case v.Params.Has("credential") && v.passkeyAlone():
		return v.checkLonePasskey(f)
	}
	return v.checkPassword(f)
}

func (v *visit) checkPassword(f *flow) error {
	form := signInForm{Username: v.Params.Get("username"), Error: locale.Msg("Enter your username and password.")}
	if form.Username == "" || !v.Params.Has("password") {
		return v.showSignIn(f, form)
	}
	req, next := v.stepRequest(f, &pendingStep{}, map[string]string{"username": form.Username, "password": v.Params.Get("password")})
	outcome, err := v.Owners.Password(v.Ctx, v.Tenant, v.Source, req)
	if err != nil {
		form.Error = locale.Msg("The username or password is wrong.")
		return v.showRefusal(f, form, err)
	}
	return v.follow(f, outcome, next)
}

func (v *visit) checkLonePasskey(f *flow) error {
	challenge, err := v.spendChallenge(f)
	if err != nil {
		return err
	}
	user, err := v.passkeyUser(challenge, v.Params.Get("credential"))
	if err != nil {
		return v.showRefusal(f, signInForm{Error: locale.Msg("That passkey does not belong to an account here.")}, err)
	}
	login := store.Login{Authenticator: tenants.LocalAuthenticator, ExternalID: user.ID, Time: v.Now(), AMR: withMethods(nil, methodsOf[factor.ByPasskey])}
	return v.identified(f, &owner.Owner{User: user, Login: login})
}

// passkeyUser accepts local users only: whether the others may still sign in
// is their authenticator's to say.
func (v *visit) passkeyUser(challenge, answer string) (user *tenants.User, err error) {
	err = v.Factors.Identify(v.Ctx, v.site(), challenge, answer, func(id string) (_ *factor.Holder, err error) {
		if user, err = v.Tenant.Data.User(v.Ctx, id); err != nil {
			return nil, store.Absent(err)
		}
		if v.concerns(user.ID); user.Disabled || user.Authenticator != tenants.LocalAuthenticator {
			trail.Of(v.Ctx).Because("the passkey's user is disabled, or signs in through another authenticator")
			return nil, nil
		}
		return v.holder(user)
	})
	return user, err
}

// showRefusal shows the sign-in page again after an attempt that failed.
func (v *visit) showRefusal(f *flow, form signInForm, err error) error {
	switch {
	case errors.Is(err, factor.ErrWrong):
		v.failed(activity.SignIn, "the passkey is unknown, or its signature does not verify")
	case errors.Is(err, owner.ErrRefused):
		v.failed(activity.SignIn, "no authenticator accepted the user")
	default:
		form.status, form.Error = v.Trouble(err)
	}
	return v.showSignIn(f, form)
}
