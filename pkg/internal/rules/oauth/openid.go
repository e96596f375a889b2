package oauth

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// The values of prompt.
const (
	PromptNone          = "none"
	PromptLogin         = "login"
	PromptConsent       = "consent"
	PromptSelectAccount = "select_account"
	// PromptCreate is from Initiating User Registration via OpenID Connect.
	PromptCreate = "create"
)

var promptValues = []string{PromptNone, PromptLogin, PromptConsent, PromptSelectAccount}

// offeredPrompts has create only where a stranger can become a user.
func (p *Provider) offeredPrompts(t *directory.Tenant) []string {
	if p.SendsMail && t.SignIn.SelfRegistration && slices.Contains(t.Authenticators, tenants.LocalAuthenticator) {
		return append(slices.Clone(promptValues), PromptCreate)
	}
	return promptValues
}

// The values of acr: how many kinds of proof the user gave.
const (
	acrOneFactor  = "1"
	acrTwoFactors = "2"
)

var acrValues = []string{acrOneFactor, acrTwoFactors}

func acr(login store.Login) string {
	if login.MultiFactor() {
		return acrTwoFactors
	}
	return acrOneFactor
}

// authTime is zero, and so left out, if it is unknown.
func authTime(login store.Login) int64 { return max(login.Time.Unix(), 0) }

const maxNonce = 1024

// openID is what OpenID Connect Core section 3.1.2.1 adds to a request.
type openID struct {
	LoginHint string
	// UILocales lists the languages that the client would like the pages in.
	UILocales string

	nonce  string
	prompt []string
	// maxAge is nil if any age will do.
	maxAge *time.Duration
	// subject, if set, is the only user whom the client will accept.
	subject string
	// wantedACR lists the values of acr that it asks for, and essentialACR, if
	// set, the only ones that it will accept.
	wantedACR, essentialACR       []string
	idTokenClaims, userInfoClaims []string
}

// Prompts reports whether the request has a value of prompt.
func (o *openID) Prompts(value string) bool { return slices.Contains(o.prompt, value) }

func (p *Provider) readOpenID(a *Authorization, params oauthreq.Params) error {
	a.UILocales = params.Get("ui_locales")
	if !a.Tenant.Features.OIDC {
		return nil
	}
	// Plain OAuth clients use these as well (RFC 9470).
	a.wantedACR = tenants.SplitScope(params.Get("acr_values"))
	a.LoginHint, a.prompt = params.Get("login_hint"), tenants.SplitScope(params.Get("prompt"))
	if a.Prompts(PromptNone) && len(a.prompt) > 1 {
		return invalidRequest("prompt=none cannot be combined with another value")
	}
	if params.Has("max_age") {
		seconds, err := strconv.ParseUint(params.Get("max_age"), 10, 64)
		if err != nil {
			return invalidRequest("max_age must be a whole number of seconds")
		}
		a.maxAge = new(time.Duration(min(seconds, 1<<31)) * time.Second)
	} else {
		a.maxAge = defaultMaxAge(a.Tenant, a.Client)
	}
	if !wantsIDToken(a.Tenant, a.Scope) {
		if a.returns("id_token") {
			return invalidRequest("an id_token needs the scope openid")
		}
		return nil
	}
	a.nonce = params.Get("nonce")
	switch {
	case a.nonce == "" && a.returns("id_token"):
		return invalidRequest("nonce is required when the response has an id_token")
	case a.nonce != "" && tenants.CheckText("nonce", a.nonce, 0, maxNonce) != nil:
		return invalidRequest("nonce must be at most %d printable characters", maxNonce)
	}
	if err := a.readClaimsParameter(params.Get("claims")); err != nil {
		return err
	}
	return p.readIDTokenHint(a, params.Get("id_token_hint"))
}

// defaultMaxAge is maxAge for a request that has none, a device's too.
func defaultMaxAge(t *directory.Tenant, client *tenants.Client) *time.Duration {
	if !t.Features.OIDC || client.DefaultMaxAge == nil {
		return nil
	}
	return new(client.DefaultMaxAge.Duration())
}

func (p *Provider) readIDTokenHint(a *Authorization, raw string) error {
	if raw == "" {
		return nil
	}
	hint, err := p.readHint(a.Tenant, raw)
	switch {
	case err != nil:
		return err
	case a.subject != "" && a.subject != hint.Subject:
		return invalidRequest("id_token_hint and claims name different users")
	}
	a.subject = hint.Subject
	return nil
}

// claimRequest asks for one claim (OpenID Connect Core section 5.5.1).
type claimRequest struct {
	Essential bool  `json:"essential"`
	Value     any   `json:"value"`
	Values    []any `json:"values"`
}

func (c claimRequest) strings() []string {
	var values []string
	for _, v := range append(c.Values, c.Value) {
		if s, ok := v.(string); ok {
			values = append(values, s)
		}
	}
	return values
}

// readClaimsParameter keeps the claims that the client could have asked for by
// a scope; asking by name is no way round its limits.
func (a *Authorization) readClaimsParameter(raw string) error {
	if raw == "" {
		return nil
	}
	var asked struct {
		IDToken  map[string]claimRequest `json:"id_token"`
		UserInfo map[string]claimRequest `json:"userinfo"`
	}
	if err := json.Unmarshal([]byte(raw), &asked); err != nil {
		return invalidRequest("claims must be a JSON object with the members id_token and userinfo")
	}
	allowed := claimsOfScope(clients.AllowedScope(a.Tenant, a.Client))
	a.idTokenClaims = sets.Intersect(allowed, slices.Collect(maps.Keys(asked.IDToken)))
	a.userInfoClaims = sets.Intersect(allowed, slices.Collect(maps.Keys(asked.UserInfo)))
	a.subject, _ = asked.IDToken["sub"].Value.(string)
	if c := asked.IDToken["acr"]; len(c.strings()) > 0 {
		if a.wantedACR = c.strings(); c.Essential {
			a.essentialACR = a.wantedACR
		}
	}
	return nil
}

// ExtraClaims lists the claims that were asked for by name, beyond the scope.
func (a *Authorization) ExtraClaims() []string {
	return sets.Subtract(sets.Union(a.idTokenClaims, a.userInfoClaims), claimsOfScope(a.Scope))
}

// Accepts reports whether a session from before this request is recent enough,
// and the right user's.
func (a *Authorization) Accepts(session *store.Session, now time.Time) bool {
	switch {
	case session == nil, a.Prompts(PromptLogin), a.Prompts(PromptSelectAccount):
		return false
	case a.maxAge != nil && now.Sub(session.Login.Time) >= *a.maxAge:
		return false
	}
	return a.subject == "" || a.subject == session.UserID
}

// MaxAge returns how old the user's proof may be, if that matters to the client.
func (a *Authorization) MaxAge() (age time.Duration, matters bool) {
	if a.maxAge == nil || a.Prompts(PromptLogin) {
		return 0, a.Prompts(PromptLogin)
	}
	return *a.maxAge, true
}

// WantsTwoFactors reports whether the client asks for more than one factor.
func (a *Authorization) WantsTwoFactors() bool {
	return slices.Contains(a.wantedACR, acrTwoFactors) && !slices.Contains(a.wantedACR, acrOneFactor)
}

// checkLogin refuses a sign-in that is not the one that the client insists on.
func (a *Authorization) checkLogin(session *store.Session) error {
	switch {
	case a.subject != "" && a.subject != session.UserID:
		return oautherr.New(oautherr.LoginRequired, "the user who signed in is not the one whom the request named")
	case len(a.essentialACR) > 0 && !slices.Contains(a.essentialACR, acr(session.Login)):
		return oautherr.New(oautherr.UnmetRequirements, "the sign-in does not meet the essential acr")
	}
	return nil
}
