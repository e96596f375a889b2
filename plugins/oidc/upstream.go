package oidc

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"time"

	gooidc "github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

// metadata is what we use of a discovery document.
type metadata struct {
	AuthURL     string `json:"authorization_endpoint"`
	TokenURL    string `json:"token_endpoint"`
	JWKSURL     string `json:"jwks_uri"`
	UserInfoURL string `json:"userinfo_endpoint"`
	SendsIssuer bool   `json:"authorization_response_iss_parameter_supported"`
	TakesClaims bool   `json:"claims_parameter_supported"`
}

// algorithms are those with a public key.
var algorithms = []string{
	gooidc.RS256, gooidc.RS384, gooidc.RS512, gooidc.PS256, gooidc.PS384, gooidc.PS512,
	gooidc.ES256, gooidc.ES384, gooidc.ES512, gooidc.EdDSA,
}

// failedReply matches go-oidc's errors that go on with the reply's body.
var failedReply = regexp.MustCompile(`^(\d{3}\b[^:]{0,40}|oidc: failed to decode provider discovery object)`)

func discover(ctx context.Context, issuer string) (m metadata, err error) {
	discovered, err := gooidc.NewProvider(ctx, issuer)
	if err != nil {
		// The page that came back is not for whoever chose the address to read.
		text := err.Error()
		if status := failedReply.FindString(text); status != "" {
			text = status
		}
		return m, fmt.Errorf("%.300s", text)
	}
	if err := discovered.Claims(&m); err != nil {
		return m, err
	}
	if !isSecureURL(m.AuthURL) || !isSecureURL(m.TokenURL) || !isSecureURL(m.JWKSURL) || m.UserInfoURL != "" && !isSecureURL(m.UserInfoURL) {
		return m, errors.New("an endpoint is missing or is not https")
	}
	return m, nil
}

func (p *provider) client(a *attempt) *oauth2.Config {
	scope := p.Scope
	if scope == nil {
		scope = []string{gooidc.ScopeProfile, gooidc.ScopeEmail}
	}
	if !slices.Contains(scope, gooidc.ScopeOpenID) {
		scope = append([]string{gooidc.ScopeOpenID}, scope...)
	}
	return &oauth2.Config{
		ClientID: p.ClientID, ClientSecret: p.secret, RedirectURL: a.RedirectURI, Scopes: scope,
		Endpoint: oauth2.Endpoint{AuthURL: a.Metadata.AuthURL, TokenURL: a.Metadata.TokenURL, AuthStyle: authStyles[p.AuthMethod]},
	}
}

// identify turns an authorization response into the person who signed in.
func (p *provider) identify(ctx context.Context, a *attempt, response map[string]string) (*sdk.Identity, error) {
	// RFC 9207 section 2.4: before the code is sent anywhere.
	if iss, sent := response["iss"]; (sent || a.Metadata.SendsIssuer) && iss != p.Issuer {
		return nil, errors.New("the response's iss is missing or names another issuer")
	}
	if response["error"] != "" || response["code"] == "" {
		return nil, fmt.Errorf("the response has no code, or the error %.60q", response["error"])
	}
	token, err := p.redeem(ctx, a, response["code"])
	if err != nil {
		return nil, err
	}
	upstream := (&gooidc.ProviderConfig{IssuerURL: p.Issuer, UserInfoURL: a.Metadata.UserInfoURL}).NewProvider(ctx)
	var s statements
	if s.subject, s.idToken, err = p.verify(ctx, token, a); err != nil {
		return nil, err
	}
	if s.authTime, err = a.authTime(s.idToken); err != nil {
		return nil, err
	}
	if a.Metadata.UserInfoURL != "" && !p.SkipUserInfo {
		info, err := upstream.UserInfo(ctx, oauth2.StaticTokenSource(token))
		if err != nil {
			// Its text can quote the reply, and that the access token.
			return nil, fmt.Errorf("%w: the UserInfo endpoint failed; skip_userinfo does without it", sdk.ErrUnavailable)
		}
		if info.Subject != s.subject { // Core section 5.3.2
			return nil, errors.New("UserInfo is about another subject than the ID token")
		}
		if err := info.Claims(&s.userInfo); err != nil {
			return nil, err
		}
	}
	return p.identity(&s)
}

func (p *provider) redeem(ctx context.Context, a *attempt, code string) (*oauth2.Token, error) {
	token, err := p.client(a).Exchange(ctx, code, oauth2.VerifierOption(a.Verifier))
	refusal, refused := errors.AsType[*oauth2.RetrieveError](err)
	switch {
	case err == nil:
		return token, nil
	case !refused:
		return nil, fmt.Errorf("%w: %w", sdk.ErrUnavailable, err)
	case refusal.Response.StatusCode >= http.StatusTooManyRequests:
		return nil, fmt.Errorf("%w: the token endpoint answered %d", sdk.ErrUnavailable, refusal.Response.StatusCode)
	}
	return nil, fmt.Errorf("the token endpoint answered %d %.60q", refusal.Response.StatusCode, refusal.ErrorCode)
}

// verify follows Core section 3.1.3.7.
func (p *provider) verify(ctx context.Context, token *oauth2.Token, a *attempt) (subject string, all claims, err error) {
	keys, err := fetchKeys(ctx, a.Metadata.JWKSURL)
	if err != nil {
		return "", nil, fmt.Errorf("%w: the key set: %w", sdk.ErrUnavailable, err)
	}
	raw, _ := token.Extra("id_token").(string)
	id, err := gooidc.NewVerifier(p.Issuer, keys, &gooidc.Config{ClientID: p.ClientID, SupportedSigningAlgs: algorithms}).Verify(ctx, raw)
	if err != nil {
		return "", nil, fmt.Errorf("the ID token: %.300s", err.Error())
	}
	if err := id.Claims(&all); err != nil {
		return "", nil, err
	}
	switch _, hasParty := all["azp"]; {
	case id.Nonce != a.Nonce:
		return "", nil, errors.New("the ID token has the wrong nonce")
	case (hasParty || len(id.Audience) > 1) && all.text("azp") != p.ClientID:
		return "", nil, errors.New("the ID token was issued to another client")
	case id.Subject == "":
		return "", nil, errors.New("the ID token has no sub")
	}
	return id.Subject, all, nil
}

// authTime returns when the person last gave the provider proof, or zero if
// that is unknown.
func (a *attempt) authTime(idToken claims) (time.Time, error) {
	const latest = 1 << 36 // beyond it, the provider does not count in seconds
	seconds := float64(a.PromptedAt)
	if stated := idToken["auth_time"]; stated != nil {
		if seconds, _ = strconv.ParseFloat(string(stated), 64); seconds > latest {
			seconds = 0
		}
	}
	switch {
	case a.NotBefore != 0 && seconds < max(float64(a.NotBefore), 1):
		return time.Time{}, errors.New("a recent sign-in is needed, and the ID token's auth_time is old or missing")
	case seconds < 1:
		return time.Time{}, nil
	}
	return time.Unix(int64(seconds), 0), nil
}
