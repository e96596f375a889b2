package oauth

import (
	"context"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/tenants"
)

const idTokenType = "JWT"

// idClaims are the claims of an ID token (OpenID Connect Core section 2).
type idClaims struct {
	Issuer          string   `json:"iss"`
	Subject         string   `json:"sub"`
	Audience        string   `json:"aud"`
	Expiry          int64    `json:"exp"`
	IssuedAt        int64    `json:"iat"`
	AuthTime        int64    `json:"auth_time,omitempty"`
	Nonce           string   `json:"nonce,omitempty"`
	ACR             string   `json:"acr,omitempty"`
	AMR             []string `json:"amr,omitempty"`
	SessionID       string   `json:"sid,omitempty"`
	AccessTokenHash string   `json:"at_hash,omitempty"`
	CodeHash        string   `json:"c_hash,omitempty"`
}

// idTokenBinding is what an ID token is issued together with.
type idTokenBinding struct{ nonce, accessToken, code string }

func (p *Provider) mintIDToken(ctx context.Context, what *issuance, with idTokenBinding) (string, error) {
	t, client, g := what.t, what.client, what.grant
	now, algorithm := p.Now(), clients.IDTokenAlgorithm(t, client)
	sub, err := what.sub(ctx)
	if err != nil {
		return "", err
	}
	claims := idClaims{
		Issuer: t.Issuer, Subject: sub, Audience: client.ID,
		IssuedAt: now.Unix(), Expiry: now.Add(lifetimes(t, client).IDToken.Duration()).Unix(), Nonce: with.nonce,
		AccessTokenHash: halfHash(algorithm, with.accessToken), CodeHash: halfHash(algorithm, with.code),
	}
	if g.Login.Authenticator != "" {
		claims.AuthTime, claims.ACR, claims.AMR = authTime(g.Login), acr(g.Login), g.Login.AMR
		if claims.SessionID, err = what.sid(ctx); err != nil {
			return "", err
		}
	}
	// Section 5.4: with no way to reach userinfo, the scope's claims come here.
	about, err := what.claims(ctx, tenants.InIDToken, what.Scope, what.idTokenNames(with.accessToken == "" && with.code == ""))
	if err != nil {
		return "", err
	}
	payload, err := marshalWith(&claims, about)
	if err != nil {
		return "", err
	}
	return p.sign(ctx, t, algorithm, idTokenType, payload)
}

// idTokenNames returns the standard claims that are wanted in the ID token.
func (what *issuance) idTokenNames(alone bool) []string {
	if alone || what.client.UserClaimsInIDToken {
		return sets.Union(what.grant.IDTokenClaims, claimsOfScope(what.Scope))
	}
	return what.grant.IDTokenClaims
}

// halfHash makes at_hash and c_hash (section 3.3.2.11).
func halfHash(algorithm, value string) string {
	if value == "" {
		return ""
	}
	if algorithm == "EdDSA" {
		sum := sha512.Sum512([]byte(value))
		return base64.RawURLEncoding.EncodeToString(sum[:len(sum)/2])
	}
	sum := sha256.Sum256([]byte(value))
	return base64.RawURLEncoding.EncodeToString(sum[:len(sum)/2])
}

// readHint reads an id_token_hint, which may have expired.
func (p *Provider) readHint(t *directory.Tenant, raw string) (*idClaims, error) {
	var claims idClaims
	if _, err := t.Keys.Verify(raw, idTokenType, p.Now(), &claims); err != nil || claims.Issuer != t.Issuer {
		return nil, invalidRequest("id_token_hint is not an ID token of this issuer")
	}
	return &claims, nil
}
