package oidc

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/oauth2"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

const maxIssuer = 200

// provider is an upstream OpenID provider, and the tenant's client there.
type provider struct {
	ID         string            `json:"id"`
	Name       string            `json:"name"`
	Issuer     string            `json:"issuer"`
	ClientID   string            `json:"client_id"`
	AuthMethod string            `json:"auth_method"`
	Scope      []string          `json:"scope"`
	Parameters map[string]string `json:"parameters"`

	SkipUserInfo  bool              `json:"skip_userinfo"`
	UsernameClaim string            `json:"username_claim"`
	NameClaim     string            `json:"name_claim"`
	EmailClaim    string            `json:"email_claim"`
	Claims        map[string]string `json:"claims"`
	ClaimsIn      []string          `json:"claims_in"`
	GroupsClaim   string            `json:"groups_claim"`
	Attributes    map[string]string `json:"attributes"`
	Require       map[string]string `json:"require"`
	TrustEmail    bool              `json:"trust_email"`
	TrustAMR      bool              `json:"trust_amr"`
	TrustPrompt   bool              `json:"trust_prompt"`

	secret string
}

var (
	authStyles = map[string]oauth2.AuthStyle{
		"client_secret_basic": oauth2.AuthStyleInHeader, "client_secret_post": oauth2.AuthStyleInParams, "none": oauth2.AuthStyleInParams,
	}
	// ownParameters of the authorization request are not the tenant's to set.
	ownParameters = []string{
		"response_type", "response_mode", "client_id", "redirect_uri", "scope", "state", "nonce",
		"code_challenge", "code_challenge_method", "request", "request_uri",
	}
	scopeToken = regexp.MustCompile(`^[!#-\[\]-~]+$`) // RFC 6749 section 3.3
)

// readProviders decodes and checks the settings. Its error is an *sdk.SettingError.
func readProviders(settings sdk.Settings) ([]provider, error) {
	var raw struct {
		Providers []json.RawMessage `json:"providers"`
		Secrets   json.RawMessage   `json:"client_secrets"`
	}
	if settings.Decode(&raw) != nil || len(raw.Providers) == 0 {
		return nil, &sdk.SettingError{Setting: "providers", Problem: "must be an array of at least one provider"}
	}
	var secrets map[string]string
	if raw.Secrets != nil && json.Unmarshal(raw.Secrets, &secrets) != nil {
		return nil, &sdk.SettingError{Setting: "client_secrets", Problem: "must be an object of strings, by provider id"}
	}
	providers := make([]provider, len(raw.Providers))
	for i := range providers {
		p, path := &providers[i], fmt.Sprintf("providers[%d]", i)
		decoder := json.NewDecoder(bytes.NewReader(raw.Providers[i]))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(p); err != nil {
			return nil, &sdk.SettingError{Setting: path, Problem: "is not a provider: " + strings.TrimPrefix(err.Error(), "json: ")}
		}
		if p.AuthMethod = cmp.Or(p.AuthMethod, "client_secret_basic"); p.AuthMethod != "none" {
			p.secret = secrets[p.ID]
		}
		if err := p.check(path); err != nil {
			return nil, err
		}
	}
	return providers, nil
}

func (p *provider) check(path string) error {
	_, knownMethod := authStyles[p.AuthMethod]
	for _, c := range []struct {
		setting string
		ok      bool
		problem string
	}{
		{path + ".issuer", isSecureURL(p.Issuer) && len(p.Issuer) <= maxIssuer && !strings.ContainsAny(p.Issuer, "? "), "must be an https URL of at most 200 bytes, without a query or fragment"},
		{path + ".issuer", !strings.Contains(p.Issuer, "/.well-known/"), "must be the issuer itself; remove /.well-known/ and what follows"},
		{path + ".client_id", p.ClientID != "", "is required"},
		{path + ".auth_method", knownMethod, "must be client_secret_basic, client_secret_post or none"},
		{"client_secrets." + p.ID, p.secret != "" || p.AuthMethod == "none", "is required, unless auth_method is none"},
		{path + ".scope", !slices.ContainsFunc(p.Scope, func(s string) bool { return !scopeToken.MatchString(s) }), "must have one scope name in each element"},
		{path + ".parameters", !slices.ContainsFunc(ownParameters, func(name string) bool { _, set := p.Parameters[name]; return set }), "must not set " + strings.Join(ownParameters, ", ")},
		{path + ".claims", !hasEmpty(p.Claims), "must map claim names to upstream claim names"},
		{path + ".claims_in", sdk.ValidClaimsIn(p.ClaimsIn), "may list access_token, id_token and userinfo, each once"},
		{path + ".attributes", !hasEmpty(p.Attributes), "must map attribute names to upstream claim names"},
		{path + ".require", !hasEmpty(p.Require), "must map upstream claim names to values"},
	} {
		if !c.ok {
			return &sdk.SettingError{Setting: c.setting, Problem: c.problem}
		}
	}
	return nil
}

func hasEmpty(m map[string]string) bool {
	_, emptyName := m[""]
	return emptyName || slices.Contains(slices.Collect(maps.Values(m)), "")
}

// isSecureURL allows plain http only on loopback.
func isSecureURL(raw string) bool {
	u, err := url.Parse(raw)
	if err != nil || u.Hostname() == "" || u.User != nil || strings.Contains(raw, "#") {
		return false
	}
	addr, _ := netip.ParseAddr(u.Hostname())
	return u.Scheme == "https" || u.Scheme == "http" && (addr.IsLoopback() || u.Hostname() == "localhost")
}
