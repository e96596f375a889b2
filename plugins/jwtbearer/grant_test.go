package jwtbearer

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/grantkeep/grantkeep/plugins/sdk"
	"github.com/grantkeep/grantkeep/plugins/sdk/plugintest"
)

type object = map[string]any

const start = 1_800_000_000

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newKey(id string) *jose.JSONWebKey {
	return &jose.JSONWebKey{Key: must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), KeyID: id}
}

func publicSet(key *jose.JSONWebKey) object {
	return object{"keys": []any{object{"kty": "future"}, key.Public()}}
}

// with returns base with changes applied; nil removes a member.
func with(base, changes object) object {
	maps.Copy(base, changes)
	maps.DeleteFunc(base, func(_ string, v any) bool { return v == nil })
	return base
}

func trust(key *jose.JSONWebKey, changes object) object {
	return with(object{
		"name": "ci", "issuer": "https://ci.example", "jwks": publicSet(key), "copy_claims": []string{"ref"},
		"rules": []object{{
			"subject": "repo:acme/*:main", "clients": []string{plugintest.ClientID}, "scope": []string{"deploy"},
			"claims": object{"ref": "main", "/k8s~1io/namespace": "prod"},
		}},
	}, changes)
}

type fixture struct {
	*plugintest.Harness
	key     *jose.JSONWebKey
	elapsed atomic.Int64
}

func newFixture(t *testing.T, changes object) *fixture {
	f := &fixture{key: newKey("k1")}
	f.Harness = plugintest.New(t, &plugin{keys: newKeyCache(), now: func() time.Time { return time.Unix(start, f.elapsed.Load()) }})
	if err := f.Configure(object{"issuers": []object{trust(f.key, changes)}}); err != nil {
		t.Fatal(err)
	}
	return f
}

func signWith(alg jose.SignatureAlgorithm, key any, changes object) string {
	return must(jwt.Signed(must(jose.NewSigner(jose.SigningKey{Algorithm: alg, Key: key}, nil))).Claims(with(object{
		"iss": "https://ci.example", "sub": "repo:acme/app:main", "aud": plugintest.Issuer + "/token", "exp": start + 900,
		"jti": rand.Text(), "ref": "main", "k8s/io": object{"namespace": []string{"test", "prod"}},
	}, changes)).Serialize())
}

func sign(key *jose.JSONWebKey, changes object) string { return signWith(jose.ES256, key, changes) }

func request(assertion string) sdk.GrantRequest {
	return sdk.GrantRequest{Scope: []string{"deploy", "admin"}, Params: url.Values{"assertion": {assertion}}}
}

func (f *fixture) expect(t *testing.T, name string, req sdk.GrantRequest, code string) {
	t.Helper()
	if _, err := f.Grant(req); plugintest.Code(err) != code {
		t.Errorf("%s: got %v, want %q", name, err, code)
	}
}

func TestATrustedAssertionIsGranted(t *testing.T) {
	f := newFixture(t, nil)
	d := must(f.Grant(request(sign(f.key, nil))))
	if d.Subject != "ci:repo:acme/app:main" || !slices.Equal(d.Scope, []string{"deploy"}) || d.Refresh || !maps.Equal(d.Claims, object{"ref": "main"}) {
		t.Errorf("got %+v", d)
	}
}

func TestBadAssertionsAreRefused(t *testing.T) {
	f := newFixture(t, nil)
	payload := strings.Split(sign(f.key, nil), ".")[1]
	for name, assertion := range map[string]string{
		"not a JWT":        "x",
		"unsigned":         base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + payload + ".",
		"HMAC":             signWith(jose.HS256, must(json.Marshal(f.key.Public())), nil),
		"another key":      sign(newKey("k1"), nil),
		"another issuer":   sign(f.key, object{"iss": "https://other.example"}),
		"another audience": sign(f.key, object{"aud": "https://auth.example.com/t/other"}),
		"no audience":      sign(f.key, object{"aud": nil}),
		"no subject":       sign(f.key, object{"sub": nil}),
		"another subject":  sign(f.key, object{"sub": "repo:acme/app:main2"}),
		"long subject":     sign(f.key, object{"sub": "repo:acme/" + strings.Repeat("x", 250) + ":main"}),
		"no expiry":        sign(f.key, object{"exp": nil}),
		"expired":          sign(f.key, object{"exp": start - 61}),
		"distant expiry":   sign(f.key, object{"exp": start + 4000}),
		"not yet valid":    sign(f.key, object{"nbf": start + 61}),
		"wrong claim":      sign(f.key, object{"ref": "fork"}),
		"missing claim":    sign(f.key, object{"k8s/io": nil}),
	} {
		f.expect(t, name, request(assertion), sdk.InvalidGrant)
	}
	f.expect(t, "no assertion", sdk.GrantRequest{}, sdk.InvalidRequest)

	req := request(sign(f.key, nil))
	req.ScopeRequested = true
	f.expect(t, "scope beyond the rule", req, sdk.InvalidScope)
	req.ScopeRequested, req.Client.ID = false, "other"
	f.expect(t, "another client", req, sdk.InvalidGrant)
	req.Client.ID = ""
	f.expect(t, "refusals do not spend it", req, "")
}

func TestAnAssertionWorksOnce(t *testing.T) {
	for _, changes := range []object{{"jti": "j"}, {"jti": nil}} {
		f := newFixture(t, nil)
		f.expect(t, "first", request(sign(f.key, changes)), "")
		late := 900*time.Second + leeway
		f.elapsed.Add(int64(late))
		f.Advance(late)
		f.expect(t, "signed again, at its last moment", request(sign(f.key, changes)), sdk.InvalidGrant)
		f.expect(t, "a fresh one", request(sign(f.key, nil)), "")
	}
	f := newFixture(t, object{"allow_reuse": true})
	req := request(sign(f.key, nil))
	f.expect(t, "first", req, "")
	f.expect(t, "reuse allowed", req, "")
}

func TestKeysAreFetchedSparinglyAndExpire(t *testing.T) {
	var (
		published atomic.Pointer[jose.JSONWebKey]
		fetches   atomic.Int32
	)
	srv := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fetches.Add(1)
		if key := published.Load(); key != nil {
			_ = json.NewEncoder(w).Encode(publicSet(key))
		}
	}))
	defer srv.Close()
	f, next := newFixture(t, object{"jwks": nil, "jwks_uri": srv.URL}), newKey("k2")
	for _, step := range []struct {
		name              string
		wait              time.Duration
		published, signer *jose.JSONWebKey
		code              string
		fetches           int32
	}{
		{"first use", 0, f.key, f.key, "", 1},
		{"cached", 0, f.key, f.key, "", 1},
		{"unknown key, too soon", 0, next, next, sdk.InvalidGrant, 1},
		{"rotated", refetchInterval, next, next, "", 2},
		{"withdrawn", 0, next, f.key, sdk.InvalidGrant, 2},
		{"stale while the issuer is broken", keysMaxAge, nil, next, "temporarily_unavailable", 3},
	} {
		f.elapsed.Add(int64(step.wait))
		published.Store(step.published)
		if f.expect(t, step.name, request(sign(step.signer, nil)), step.code); fetches.Load() != step.fetches {
			t.Errorf("%s: %d fetches", step.name, fetches.Load())
		}
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	f := newFixture(t, nil)
	weak := &jose.JSONWebKey{Key: must(rsa.GenerateKey(rand.Reader, 1024))}
	for _, c := range []struct {
		changes object
		setting string
	}{
		{object{"name": "a:b"}, "issuers[0].name"},
		{object{"issuer": nil}, "issuers[0].issuer"},
		{object{"jwks": nil}, "issuers[0].jwks_uri"},
		{object{"jwks": nil, "jwks_uri": "http://ci.example/keys"}, "issuers[0].jwks_uri"},
		{object{"jwks": object{"keys": []any{f.key}}}, "issuers[0].jwks"},
		{object{"jwks": publicSet(weak)}, "issuers[0].jwks"},
		{object{"rules": nil}, "issuers[0].rules"},
		{object{"rules": []object{{}}}, "issuers[0].rules[0].subject"},
		{object{"rules": []object{{"subject": "*", "claim": object{}}}}, "issuers[0].rules[0]"},
	} {
		err := f.Configure(object{"issuers": []object{trust(f.key, c.changes)}})
		if e, ok := errors.AsType[*sdk.SettingError](err); !ok || e.Setting != c.setting {
			t.Errorf("got %v, want a problem with %s", err, c.setting)
		}
	}
}

func TestPatternsMatchTheWholeText(t *testing.T) {
	for want, pairs := range map[bool][][2]string{
		true:  {{"a", "a"}, {"*", ""}, {"a*", "a/b"}, {"a*b*c", "abxbc"}},
		false: {{"a", "ab"}, {"a*", "ba"}, {"*a", "ab"}, {"a*a", "a"}, {"a.c", "abc"}, {"a*b*c", "acb"}},
	} {
		for _, pair := range pairs {
			if fits(pair[0], pair[1]) != want {
				t.Errorf("fits(%q, %q) is not %v", pair[0], pair[1], want)
			}
		}
	}
}
