package tenants

import (
	"regexp"
	"slices"
	"time"
)

// LocalAuthenticator names the built-in user store among the authenticators.
const LocalAuthenticator = "local"

// MaxTokenLifetime is the longest that any signed token can live.
const MaxTokenLifetime = 24 * time.Hour

// The modes of dynamic client registration (RFC 7591).
const (
	RegistrationClosed = "closed"
	RegistrationToken  = "token"
	RegistrationOpen   = "open"
)

// Settings is what a tenant's administrators may change.
type Settings struct {
	Name         string       `json:"name"`
	Lifetimes    Lifetimes    `json:"lifetimes"`
	Policy       Policy       `json:"policy"`
	Signing      Signing      `json:"signing"`
	Features     Features     `json:"features"`
	Registration Registration `json:"registration"`
	Branding     Branding     `json:"branding"`
	Mail         Mail         `json:"mail"`
	SignIn       SignIn       `json:"sign_in"`
	MutualTLS    MutualTLS    `json:"mutual_tls"`
	Console      Console      `json:"console"`
	// DetailTypes turn rich authorization requests on.
	DetailTypes []DetailType `json:"authorization_details_types"`
	// Authenticators is the order in which they are tried and shown. Enabled
	// plugins that are not listed come last; LocalAuthenticator is off unless
	// it is listed.
	Authenticators []string `json:"authenticators"`
}

// Console holds the rules for the tenant's members, which only an owner may change.
type Console struct {
	RequireSecondFactor bool `json:"require_second_factor"`
}

// Seconds is a length of time in whole seconds.
type Seconds int

// Duration converts s.
func (s Seconds) Duration() time.Duration { return time.Duration(s) * time.Second }

// Lifetimes says how long what the tenant issues lasts.
type Lifetimes struct {
	AccessToken Seconds `json:"access_token"`
	IDToken     Seconds `json:"id_token"`
	Code        Seconds `json:"code"`
	// RefreshToken is how long a refresh token may lie unused.
	RefreshToken Seconds `json:"refresh_token"`
	// RefreshGrace is how long a rotated refresh token still works.
	RefreshGrace Seconds `json:"refresh_grace"`
	// Grant is how long refreshing can keep a grant alive.
	Grant   Seconds `json:"grant"`
	Session Seconds `json:"session"`
}

// Policy holds the rules that a tenant may tighten.
type Policy struct {
	// Strict follows RFC 9700: no implicit or password grant, and PKCE always.
	Strict           bool `json:"strict"`
	RequirePAR       bool `json:"require_par"`
	RequireDPoPNonce bool `json:"require_dpop_nonce"`
	// Profile is empty or ProfileFAPI2; see Tenant.InEffect.
	Profile string `json:"profile,omitempty"`
}

// Signing chooses the tenant's JWS algorithms and how often keys change.
type Signing struct {
	AccessTokenAlg string `json:"access_token_alg"`
	IDTokenAlg     string `json:"id_token_alg"`
	// RotationDays is the age at which a key is replaced. Zero is never.
	RotationDays int `json:"rotation_days"`
}

// SigningAlgorithms lists the algorithms that tokens can be signed with.
func SigningAlgorithms() []string { return []string{"RS256", "ES256", "PS256", "EdDSA"} }

// Features switches the optional protocols.
type Features struct {
	OIDC               bool `json:"oidc"`
	Device             bool `json:"device"`
	PAR                bool `json:"par"`
	DPoP               bool `json:"dpop"`
	PrivateKeyJWT      bool `json:"private_key_jwt"`
	ResourceIndicators bool `json:"resource_indicators"`
	ClientIDDocuments  bool `json:"client_id_documents"`
	MutualTLS          bool `json:"mutual_tls"`
	RequestObjects     bool `json:"request_objects"`
	JARM               bool `json:"jarm"`
}

// Registration limits the clients that register themselves, dynamically or by
// a metadata document.
type Registration struct {
	Mode       string   `json:"mode"`
	GrantTypes []string `json:"grant_types"`
	// Scope is all that such a client may have, space-separated.
	Scope string `json:"scope"`
	// IDTokenAlgs are open to such a client beside those in Signing.
	IDTokenAlgs []string `json:"id_token_algs,omitempty"`
	MaxClients  int      `json:"max_clients"`
	// UnusedLifetime is how long such a client is kept without getting a token.
	UnusedLifetime Seconds `json:"unused_lifetime"`
}

// Branding is the look of the tenant's pages.
type Branding struct {
	// DisplayName, if set, is shown in place of the tenant's name.
	DisplayName string `json:"display_name"`
	LogoURL     string `json:"logo_url"`
	Color       string `json:"color"`
}

const (
	hour Seconds = 3600
	day          = 24 * hour
)

// DefaultSettings returns the settings of a new tenant, less its name.
func DefaultSettings() Settings {
	return Settings{
		Lifetimes: Lifetimes{
			AccessToken: hour, IDToken: hour, Code: 60,
			RefreshToken: 30 * day, RefreshGrace: 10, Grant: 365 * day, Session: 12 * hour,
		},
		Signing:  Signing{AccessTokenAlg: "ES256", IDTokenAlg: "RS256", RotationDays: 90},
		Features: Features{OIDC: true, Device: true, PAR: true, DPoP: true, PrivateKeyJWT: true, ResourceIndicators: true},
		Registration: Registration{
			Mode:       RegistrationClosed,
			GrantTypes: []string{GrantAuthorizationCode, GrantRefreshToken},
			Scope:      "openid profile email offline_access",
			MaxClients: 1000, UnusedLifetime: 30 * day,
		},
		SignIn: SignIn{
			SecondFactor: SecondFactorOptional, Passkeys: true, TOTP: true,
			PasswordReset: true, AccountPage: true, MinPasswordLength: 8,
		},
		Authenticators: []string{LocalAuthenticator},
	}
}

// DisplayName is the name that end users see.
func (s *Settings) DisplayName() string {
	if s.Branding.DisplayName != "" {
		return s.Branding.DisplayName
	}
	return s.Name
}

func (s *Settings) validate() error {
	if s.Policy.RequirePAR && !s.Features.PAR {
		return invalid("policy.require_par", "needs features.par to be on")
	}
	return firstError(
		CheckText("name", s.Name, 1, 200),
		s.Lifetimes.validate(),
		checkOneOf("signing.access_token_alg", s.Signing.AccessTokenAlg, SigningAlgorithms()...),
		checkOneOf("signing.id_token_alg", s.Signing.IDTokenAlg, SigningAlgorithms()...),
		checkRange("signing.rotation_days", s.Signing.RotationDays, 0, 3650),
		s.Registration.validate(),
		s.Branding.validate(),
		s.Mail.validate(),
		s.SignIn.validate(),
		s.MutualTLS.validate(), s.checkProfile(), s.checkDetailTypes(),
		checkList("authenticators", s.Authenticators, 32, func(field, name string) error { return CheckText(field, name, 1, 64) }),
	)
}

func checkSeconds(field string, value, low, high Seconds) error {
	return checkRange(field, int(value), int(low), int(high))
}

func (l Lifetimes) validate() error {
	const longest = Seconds(MaxTokenLifetime / time.Second)
	return firstError(
		checkSeconds("lifetimes.access_token", l.AccessToken, 1, longest),
		checkSeconds("lifetimes.id_token", l.IDToken, 1, longest),
		checkSeconds("lifetimes.code", l.Code, 1, 600), // RFC 6749 4.1.2
		checkSeconds("lifetimes.refresh_token", l.RefreshToken, 1, 3650*day),
		checkSeconds("lifetimes.refresh_grace", l.RefreshGrace, 0, 300),
		checkSeconds("lifetimes.grant", l.Grant, 1, 3650*day),
		checkSeconds("lifetimes.session", l.Session, 60, 365*day),
	)
}

func (r Registration) validate() error {
	return firstError(
		checkOneOf("registration.mode", r.Mode, RegistrationClosed, RegistrationToken, RegistrationOpen),
		checkList("registration.grant_types", r.GrantTypes, 32, checkGrantType),
		checkScopeList("registration.scope", r.Scope),
		checkList("registration.id_token_algs", r.IDTokenAlgs, len(SigningAlgorithms()), func(field, alg string) error {
			return checkOneOf(field, alg, SigningAlgorithms()...)
		}),
		checkRange("registration.max_clients", r.MaxClients, 1, 1_000_000),
		checkSeconds("registration.unused_lifetime", r.UnusedLifetime, 60, 3650*day),
	)
}

var colorPattern = regexp.MustCompile(`^#[0-9a-fA-F]{6}$`)

func (b Branding) validate() error {
	if b.Color != "" && !colorPattern.MatchString(b.Color) {
		return invalid("branding.color", "must be a colour such as #2f5bd3")
	}
	return firstError(
		CheckText("branding.display_name", b.DisplayName, 0, 200),
		checkOptionalURL("branding.logo_url", b.LogoURL),
	)
}

// checkList checks a list's length, that nothing repeats, and each item.
func checkList(field string, items []string, most int, check func(field, item string) error) error {
	if len(items) > most {
		return invalid(field, "has too many items; use at most %d", most)
	}
	for i, item := range items {
		if slices.Contains(items[:i], item) {
			return invalid(element(field, i), "repeats an earlier item; remove it")
		}
		if err := check(element(field, i), item); err != nil {
			return err
		}
	}
	return nil
}
