package js

import (
	"crypto/rsa"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dop251/goja"
	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/jwsalg"
)

const (
	clockSkew  = 30 * time.Second
	maxJWT     = 32 << 10
	minRSABits = 2048
)

// With a symmetric algorithm, whoever knows a public key could sign (RFC 8725 section 2.1).
var jwtAlgorithms = []jose.SignatureAlgorithm{
	jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.ES256, jose.ES384, jose.ES512, jose.EdDSA, jwsalg.Ed25519,
}

// verification is what a token is checked against.
type verification struct {
	issuer, audience string
	// One of these is set.
	url  string
	keys []jose.JSONWebKey
}

// refusedToken is a fault of the token, as opposed to one in getting the keys.
type refusedToken string

func (r refusedToken) Error() string { return string(r) }

// verifyJWT gives the claims, or null and a line in the log that says why.
func (c *call) verifyJWT(args arguments) goja.Value {
	token, v, line := args.textOrNothing(0, "the token"), c.verification(args), c.line()
	return c.start(args.name, false, func() (func() goja.Value, error) {
		claims, err := c.verify(token, v)
		if why, refused := errors.AsType[refusedToken](err); refused {
			_ = c.ask("log", logLine{Level: "info", Message: args.name + " refused a token: " + string(why), Line: line}, nil) // as in write
			return goja.Null, nil
		}
		return func() goja.Value { return c.decode(claims) }, err
	})
}

func (c *call) verification(args arguments) (v verification) {
	options, ok := args.Argument(1).(*goja.Object)
	if !ok {
		args.refuse("the second argument must be {jwks, issuer, audience}")
	}
	for _, name := range options.Keys() {
		if name != "jwks" && name != "issuer" && name != "audience" {
			args.refuse("the option %s is not supported; there are jwks, issuer and audience", name)
		}
	}
	required := func(name string) string {
		value := options.Get(name)
		if !goja.IsString(value) || value.String() == "" {
			args.refuse("%s is required, as a string", name)
		}
		return value.String()
	}
	v.issuer, v.audience = required("issuer"), required("audience")
	var err error
	if jwks := options.Get("jwks"); goja.IsString(jwks) {
		v.url = jwks.String()
		err = checkKeySetURL(v.url)
	} else {
		v.keys, err = parseKeySet(c.encode(jwks, "jwks"))
	}
	if err != nil {
		args.refuse("jwks %v", err)
	}
	return v
}

func (c *call) verify(token string, v verification) ([]byte, error) {
	if len(token) > maxJWT {
		return nil, refusedToken(fmt.Sprintf("it is larger than %d KiB", maxJWT>>10))
	}
	signed, err := jose.ParseSignedCompact(token, jwtAlgorithms)
	if err != nil {
		return nil, refusedToken("it is not a JWT that is signed with an asymmetric algorithm")
	}
	header := signed.Signatures[0].Header
	if v.url != "" {
		if v.keys, err = c.keySets.get(v.url, header.KeyID, c.ask); err != nil {
			return nil, err
		}
	}
	for _, key := range v.keys {
		if header.KeyID != "" && key.KeyID != header.KeyID || key.Algorithm != "" && !jwsalg.Same(key.Algorithm, header.Algorithm) {
			continue
		}
		if payload, err := signed.Verify(jwsalg.Verifier(key.Key)); err == nil {
			return payload, v.checkClaims(payload, time.Now())
		}
	}
	return nil, refusedToken("no key of the set made its signature")
}

// checkClaims follows RFC 7519 section 4.1.
func (v verification) checkClaims(payload []byte, now time.Time) error {
	// A map, since a struct would take "EXP" for "exp" and the code would not.
	var claims map[string]json.RawMessage
	if json.Unmarshal(payload, &claims) != nil {
		return refusedToken("its claims are not a JSON object")
	}
	var issuer string
	if json.Unmarshal(claims["iss"], &issuer) != nil || issuer != v.issuer {
		return refusedToken("iss is not the issuer")
	}
	var audience jwt.Audience
	if json.Unmarshal(claims["aud"], &audience) != nil || !slices.Contains(audience, v.audience) {
		return refusedToken("aud does not have the audience")
	}
	var seconds float64
	if json.Unmarshal(claims["exp"], &seconds) != nil || seconds <= float64(now.Add(-clockSkew).Unix()) {
		return refusedToken("exp is missing or has passed")
	}
	for _, name := range []string{"nbf", "iat"} {
		if value, ok := claims[name]; ok && (json.Unmarshal(value, &seconds) != nil || seconds > float64(now.Add(clockSkew).Unix())) {
			return refusedToken(name + " is not a time that has come")
		}
	}
	return nil
}

// parseKeySet skips the keys that it cannot use (RFC 7517 section 5).
func parseKeySet(text []byte) (keys []jose.JSONWebKey, err error) {
	var set struct{ Keys []json.RawMessage }
	if json.Unmarshal(text, &set) != nil || len(set.Keys) == 0 || len(set.Keys) > maxKeys {
		return nil, fmt.Errorf(`must be a key set, {"keys": [...]}, with 1 to %d keys`, maxKeys)
	}
	for _, member := range set.Keys {
		var key jose.JSONWebKey
		if key.UnmarshalJSON(member) != nil || !key.IsPublic() || key.Use != "" && key.Use != "sig" {
			continue
		}
		if public, ok := key.Key.(*rsa.PublicKey); !ok || public.N.BitLen() >= minRSABits {
			keys = append(keys, key)
		}
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("has no public signing key: EC, Ed25519, or RSA of %d bits or more", minRSABits)
	}
	return keys, nil
}
