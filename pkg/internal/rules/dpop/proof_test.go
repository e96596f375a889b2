package dpop_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/dpop"
)

var (
	now     = time.Unix(1_800_000_000, 0)
	request = dpop.Expect{Method: "GET", URL: "https://api.example/a/b~c?x=1", AccessToken: "token", Now: now}
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type draft struct {
	alg    jose.SignatureAlgorithm
	key    any
	header map[jose.HeaderKey]any
	claims map[string]any
}

func newDraft() *draft {
	sum := sha256.Sum256([]byte(request.AccessToken))
	d := &draft{
		header: map[jose.HeaderKey]any{"typ": "dpop+jwt"},
		claims: map[string]any{
			"jti": "one", "htm": "GET", "htu": "https://api.example/a/b~c", "iat": now.Unix(),
			"nonce": "n", "ath": base64.RawURLEncoding.EncodeToString(sum[:]),
		},
	}
	d.use(jose.ES256, must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)))
	return d
}

func (d *draft) use(alg jose.SignatureAlgorithm, key crypto.Signer) {
	d.alg, d.key, d.header["jwk"] = alg, key, jose.JSONWebKey{Key: key.Public()}
}

func (d *draft) sign() string {
	signer := must(jose.NewSigner(jose.SigningKey{Algorithm: d.alg, Key: d.key}, &jose.SignerOptions{ExtraHeaders: d.header}))
	return must(jwt.Signed(signer).Claims(d.claims).Serialize())
}

func claim(name string, value any) func(*draft) {
	return func(d *draft) { d.claims[name] = value }
}

func TestValidProofsAreAccepted(t *testing.T) {
	rsaKey := must(rsa.GenerateKey(rand.Reader, 2048))
	for name, edit := range map[string]func(*draft){
		"ES256":          func(*draft) {},
		"RS256":          func(d *draft) { d.use(jose.RS256, rsaKey) },
		"PS256":          func(d *draft) { d.use(jose.PS256, rsaKey) },
		"EdDSA":          func(d *draft) { d.use(jose.EdDSA, ed25519.NewKeyFromSeed(make([]byte, 32))) },
		"equivalent htu": claim("htu", "HTTPS://API.example:443/a/b%7ec?y=2#f"),
		"clock ahead":    claim("iat", now.Unix()+60),
		"clock behind":   claim("iat", now.Unix()-119),
	} {
		t.Run(name, func(t *testing.T) {
			d := newDraft()
			edit(d)
			got, err := dpop.Verify(d.sign(), request)
			if err != nil {
				t.Fatal(err)
			}
			key := d.header["jwk"].(jose.JSONWebKey)
			if got.Thumbprint != base64.RawURLEncoding.EncodeToString(must(key.Thumbprint(crypto.SHA256))) || got.ID != "one" || got.Nonce != "n" {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestBadProofsAreRefused(t *testing.T) {
	for name, c := range map[string]struct {
		edit func(*draft)
		says string
	}{
		"other typ":     {func(d *draft) { d.header["typ"] = "JWT" }, "typ"},
		"no jwk":        {func(d *draft) { delete(d.header, "jwk") }, "jwk"},
		"private jwk":   {func(d *draft) { d.header["jwk"] = jose.JSONWebKey{Key: d.key} }, "public"},
		"other key":     {func(d *draft) { d.key = newDraft().key }, "signature"},
		"symmetric":     {func(d *draft) { d.alg, d.key = jose.HS256, make([]byte, 32) }, "signed with"},
		"unlisted alg":  {func(d *draft) { d.use(jose.ES384, must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader))) }, "signed with"},
		"small RSA":     {func(d *draft) { d.use(jose.RS256, must(rsa.GenerateKey(rand.Reader, 1024))) }, "bits"},
		"no jti":        {claim("jti", nil), "jti"},
		"long jti":      {claim("jti", strings.Repeat("j", 257)), "jti"},
		"other method":  {claim("htm", "get"), "htm"},
		"other host":    {claim("htu", "https://other.example/a/b~c"), "htu"},
		"other scheme":  {claim("htu", "http://api.example/a/b~c"), "htu"},
		"other port":    {claim("htu", "https://api.example:80/a/b~c"), "htu"},
		"encoded slash": {claim("htu", "https://api.example/a%2Fb~c"), "htu"},
		"userinfo":      {claim("htu", "https://u@api.example/a/b~c"), "htu"},
		"no iat":        {claim("iat", nil), "iat"},
		"old":           {claim("iat", now.Unix()-120), "iat"},
		"future":        {claim("iat", now.Unix()+61), "iat"},
		"far future":    {claim("iat", int64(1)<<36), "iat"},
		"no ath":        {claim("ath", nil), "ath"},
		"other ath":     {claim("ath", "AAAA"), "ath"},
		"oversized":     {claim("pad", strings.Repeat("x", 8<<10)), "8 KiB"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDraft()
			c.edit(d)
			if _, err := dpop.Verify(d.sign(), request); err == nil || !strings.Contains(err.Error(), c.says) {
				t.Errorf("got %v, want an error about %s", err, c.says)
			}
		})
	}
}

func TestProofIsValidUntilExpiresAtAndNoLonger(t *testing.T) {
	d := newDraft()
	delete(d.claims, "ath")
	want := request
	want.AccessToken = ""
	expires := must(dpop.Verify(d.sign(), want)).ExpiresAt
	for at, valid := range map[time.Time]bool{expires.Add(-1): true, expires: false} {
		want.Now = at
		if _, err := dpop.Verify(d.sign(), want); (err == nil) != valid {
			t.Errorf("at %v: %v", at, err)
		}
	}
}

func FuzzVerify(f *testing.F) {
	f.Add(newDraft().sign())
	f.Add("e30.e30.")
	f.Fuzz(func(t *testing.T, proof string) {
		got, err := dpop.Verify(proof, request)
		if err == nil && (got.ID == "" || got.Thumbprint == "") {
			t.Errorf("accepted %+v", got)
		}
		if err != nil && strings.ContainsAny(err.Error(), "\"\\\n") {
			t.Errorf("%q is unfit for error_description", err)
		}
	})
}
