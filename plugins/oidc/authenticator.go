// Package oidc is the bundled plugin that signs people in at an upstream OpenID
// provider, by the authorization code flow (OpenID Connect Core section 3.1).
// It keeps nothing between calls but the state of a step.
//
// Of Grantkeep it imports only the SDK.
package oidc

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"time"

	gooidc "github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

// answerMargin lets a call answer before its deadline. Otherwise one tenant's
// slow provider would look like a frozen plugin.
const answerMargin = 250 * time.Millisecond

const clockSkew = time.Minute

type plugin struct{}

// New returns the plugin.
func New() sdk.Authenticator { return plugin{} }

func (plugin) Describe() sdk.Info {
	return sdk.Info{
		Name:          "oidc",
		Version:       "1.0.0",
		Description:   "Signs people in at upstream OpenID providers, with a button for each.",
		Authenticator: &sdk.AuthenticatorInfo{Label: "OpenID Connect", ChoicesSetting: "providers"},
		Settings:      schema,
	}
}

func (plugin) Validate(_ context.Context, call *sdk.Call) error {
	_, err := readProviders(call.Settings)
	return err
}

// attempt is what the first step leaves for the second.
type attempt struct {
	Provider, Issuer, ClientID   string
	RedirectURI, Nonce, Verifier string
	Metadata                     metadata
	// NotBefore, if set, is the earliest auth_time that will do.
	NotBefore int64
	// PromptedAt is set if the provider was asked for proof that it is trusted to demand.
	PromptedAt int64
}

// Authenticate denies without a message, so that the page says it in the
// person's language. The reason goes to the log.
func (plugin) Authenticate(ctx context.Context, req *sdk.StepRequest) (*sdk.Step, error) {
	providers, err := readProviders(req.Settings)
	if err != nil {
		return nil, err
	}
	upstream := gooidc.ClientContext(ctx, req.Host.HTTPClient())
	if deadline, ok := ctx.Deadline(); ok {
		var cancel context.CancelFunc
		upstream, cancel = context.WithDeadline(upstream, deadline.Add(-answerMargin))
		defer cancel()
	}
	take := finish
	if len(req.State) == 0 {
		take = begin
	}
	step, err := take(upstream, req, providers)
	if err != nil && !errors.Is(err, sdk.ErrUnavailable) {
		req.Host.Log(ctx, slog.LevelWarn, "upstream sign-in refused", "reason", err)
		return &sdk.Step{Denied: &sdk.Denial{}}, nil
	}
	return step, err
}

func begin(ctx context.Context, req *sdk.StepRequest, providers []provider) (*sdk.Step, error) {
	i := slices.IndexFunc(providers, func(p provider) bool { return p.ID == req.Choice })
	if i < 0 {
		return nil, errors.New("no provider was chosen")
	}
	p := &providers[i]
	m, err := discover(ctx, p.Issuer)
	if err != nil {
		return nil, fmt.Errorf("%w: discovery of %s: %w", sdk.ErrUnavailable, p.ID, err)
	}
	a := attempt{
		Provider: p.ID, Issuer: p.Issuer, ClientID: p.ClientID,
		RedirectURI: req.CallbackURL, Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier(), Metadata: m,
	}
	options := []oauth2.AuthCodeOption{gooidc.Nonce(a.Nonce), oauth2.S256ChallengeOption(a.Verifier)}
	if req.Language != "" {
		options = append(options, oauth2.SetAuthURLParam("ui_locales", req.Language))
	}
	if m.TakesClaims { // or most leave auth_time out
		options = append(options, oauth2.SetAuthURLParam("claims", `{"id_token":{"auth_time":{"essential":true}}}`))
	}
	for name, value := range p.Parameters {
		options = append(options, oauth2.SetAuthURLParam(name, value))
	}
	if req.Reauthenticate {
		options = append(options, p.askForProof(&a, req.MaxAge)...)
	}
	state, err := json.Marshal(a)
	return &sdk.Step{RedirectURL: p.client(&a).AuthCodeURL(req.CallbackState, options...), State: state}, err
}

// askForProof asks for a sign-in that is at most maxAge old. A provider that may
// not say how old its session is must be asked for a new one.
func (p *provider) askForProof(a *attempt, maxAge time.Duration) []oauth2.AuthCodeOption {
	now := time.Now()
	a.NotBefore = now.Add(-maxAge - clockSkew).Unix()
	if p.TrustPrompt {
		a.PromptedAt = now.Unix()
	}
	options := []oauth2.AuthCodeOption{oauth2.SetAuthURLParam("max_age", strconv.Itoa(int(maxAge/time.Second)))}
	if maxAge == 0 || p.TrustPrompt {
		options = append(options, oauth2.SetAuthURLParam("prompt", "login"))
	}
	return options
}

// finish takes the authorization response. The server has checked its state.
func finish(ctx context.Context, req *sdk.StepRequest, providers []provider) (*sdk.Step, error) {
	var a attempt
	if err := json.Unmarshal(req.State, &a); err != nil {
		return nil, err
	}
	i := slices.IndexFunc(providers, func(p provider) bool {
		return p.ID == a.Provider && p.Issuer == a.Issuer && p.ClientID == a.ClientID
	})
	if i < 0 {
		return nil, fmt.Errorf("%s was changed or removed during the sign-in", a.Provider)
	}
	identity, err := providers[i].identify(ctx, &a, req.Fields)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", a.Provider, err)
	}
	return &sdk.Step{Done: identity}, nil
}

// Renew ends the sessions and grants of a provider that the tenant has removed, and
// the groups of one without a groups_claim. The provider is asked only at sign-in.
func (plugin) Renew(_ context.Context, req *sdk.RefreshRequest) (*sdk.Renewal, error) {
	providers, err := readProviders(req.Settings)
	providers = slices.DeleteFunc(providers, func(p provider) bool { return p.Issuer != issuerOf(req.Subject) })
	renewal := &sdk.Renewal{Valid: len(providers) > 0}
	if !slices.ContainsFunc(providers, func(p provider) bool { return p.GroupsClaim != "" }) {
		renewal.Listing = &sdk.Listing{}
	}
	return renewal, err
}

// StillValid is for a program that wraps this plugin as an sdk.Refresher.
func (p plugin) StillValid(ctx context.Context, req *sdk.RefreshRequest) (bool, error) {
	renewal, err := p.Renew(ctx, req)
	return renewal.Valid, err
}
