package tenants

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"encoding/json"
	"net/url"
	"slices"

	"github.com/go-jose/go-jose/v4"
)

// ProfileFAPI2 is the FAPI 2.0 Security Profile, whose sections this file cites.
const ProfileFAPI2 = "fapi2"

// FAPI2 reports whether the tenant enforces that profile.
func (p Policy) FAPI2() bool { return p.Profile == ProfileFAPI2 }

// AllowsAlgorithm reports whether the profile, if there is one, allows a JWS
// algorithm (section 5.4.1).
func (p Policy) AllowsAlgorithm(alg string) bool {
	return !p.FAPI2() || alg == "PS256" || alg == "ES256" || alg == "EdDSA" || alg == "Ed25519"
}

// InEffect returns the tenant with the settings that its profile imposes. Its own
// stay as they are, and hold again when the profile is turned off.
func (t *Tenant) InEffect() *Tenant {
	if !t.Policy.FAPI2() {
		return t
	}
	e := *t
	e.Policy.Strict, e.Policy.RequirePAR, e.Features.PAR, e.Features.Device = true, true, true, false
	e.Lifetimes.Code = min(e.Lifetimes.Code, 60)
	for _, alg := range []*string{&e.Signing.AccessTokenAlg, &e.Signing.IDTokenAlg} {
		if !e.Policy.AllowsAlgorithm(*alg) {
			*alg = "PS256"
		}
	}
	e.Registration.IDTokenAlgs = slices.DeleteFunc(slices.Clone(e.Registration.IDTokenAlgs), func(alg string) bool { return !e.Policy.AllowsAlgorithm(alg) })
	return &e
}

func (s *Settings) checkProfile() error {
	switch f := s.Features; {
	case !s.Policy.FAPI2():
		return checkOptionalOneOf("policy.profile", s.Policy.Profile, ProfileFAPI2)
	case !f.MutualTLS && !f.PrivateKeyJWT:
		return invalid("policy.profile", "needs features.private_key_jwt or features.mutual_tls, for clients to authenticate")
	case !f.MutualTLS && !f.DPoP:
		return invalid("policy.profile", "needs features.dpop or features.mutual_tls, for tokens to be bound")
	}
	return nil
}

// FAPI2Faults says why that profile would shut the client out, if it would.
func (m *ClientMetadata) FAPI2Faults() (faults []*FieldError) {
	policy := Policy{Profile: ProfileFAPI2}
	fault := func(when bool, field, problem string) {
		if when {
			faults = append(faults, &FieldError{Field: field, Problem: problem})
		}
	}
	fault(m.AuthMethod != AuthPrivateKeyJWT && !m.UsesCertificate(), "token_endpoint_auth_method", // 5.3.2.1
		"is "+m.AuthMethod+"; use private_key_jwt, tls_client_auth or self_signed_tls_client_auth")
	served := func(grantType string) bool {
		return !slices.Contains([]string{GrantImplicit, GrantPassword, GrantDeviceCode, GrantRefreshToken}, grantType)
	}
	fault(len(m.GrantTypes) > 0 && !slices.ContainsFunc(m.GrantTypes, served), "grant_types", "has none that the profile serves; use authorization_code or client_credentials")
	fault(m.AllowsGrant(GrantAuthorizationCode) && !slices.Contains(m.AllowedResponseTypes(), "code"), "response_types", "lacks code, the only one that the profile serves")
	for i, uri := range m.RedirectURIs { // 5.3.2.2
		fault(plainHTTP(uri), element("redirect_uris", i), "is plain http off loopback; use https")
	}
	fault(m.AuthMethod == AuthPrivateKeyJWT && len(m.JWKS) > 0 && !slices.ContainsFunc(m.ownKeys(), signsForFAPI2), "jwks",
		"has no key for PS256 (2048 to 4096 bits), ES256 or EdDSA; add one")
	for _, signed := range [][2]string{
		{"id_token_signed_response_alg", m.IDTokenAlg}, {"userinfo_signed_response_alg", m.UserInfoAlg},
		{"authorization_signed_response_alg", m.AuthorizationAlg}, {"request_object_signing_alg", m.RequestObjectAlg},
	} {
		fault(signed[1] != "" && !policy.AllowsAlgorithm(signed[1]), signed[0], "is "+signed[1]+"; use PS256, ES256 or EdDSA")
	}
	return faults
}

func plainHTTP(uri string) bool {
	u, err := url.Parse(uri)
	return err == nil && u.Scheme == "http" && !IsLoopbackHost(u.Hostname())
}

// ownKeys returns the keys of JWKS, which Validate has checked.
func (m *ClientMetadata) ownKeys() []jose.JSONWebKey {
	var set jose.JSONWebKeySet
	_ = json.Unmarshal(m.JWKS, &set)
	return set.Keys
}

func hasCertificate(k jose.JSONWebKey) bool { return len(k.Certificates) > 0 }

func signsForFAPI2(k jose.JSONWebKey) bool {
	if k.Use == "enc" || (k.Algorithm != "" && !(Policy{Profile: ProfileFAPI2}).AllowsAlgorithm(k.Algorithm)) {
		return false
	}
	switch key := k.Key.(type) {
	case *rsa.PublicKey:
		return key.N.BitLen() >= 2048 && key.N.BitLen() <= 4096
	case *ecdsa.PublicKey:
		return key.Params().BitSize == 256
	case ed25519.PublicKey:
		return true
	}
	return false
}
