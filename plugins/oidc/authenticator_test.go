package oidc

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"golang.org/x/oauth2"

	"github.com/grantkeep/grantkeep/plugins/sdk"
	"github.com/grantkeep/grantkeep/plugins/sdk/plugintest"
)

type object = map[string]any

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func changed(base, changes object) object {
	maps.Copy(base, changes)
	maps.DeleteFunc(base, func(_ string, v any) bool { return v == nil })
	return base
}

// scene is how one sign-in differs from a good one. A nil member removes one.
type scene struct {
	provider, metadata, response, idToken, userInfo object
	otherKeys                                       []jose.JSONWebKey
	forged, fresh                                   bool
	tokenStatus                                     int
	maxAge                                          time.Duration
}

// upstream is a provider that plays a scene.
type upstream struct {
	scene
	issuer   string
	harness  *plugintest.Harness
	request  atomic.Pointer[url.Values]
	redeemed atomic.Bool
}

func (u *upstream) settings(changes object) object {
	return object{
		"providers":      []any{changed(object{"id": "corp", "name": "Corp", "issuer": u.issuer, "client_id": "ours"}, changes)},
		"client_secrets": object{"corp": "upstream-secret"},
	}
}

func play(t *testing.T, s scene) *upstream {
	t.Helper()
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	u := &upstream{scene: s, issuer: server.URL, harness: plugintest.New(t, New())}
	serve := func(path string, v any) {
		mux.HandleFunc(path, func(w http.ResponseWriter, _ *http.Request) { _ = json.NewEncoder(w).Encode(v) })
	}
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	serve("/jwks", jose.JSONWebKeySet{Keys: append(s.otherKeys, jose.JSONWebKey{Key: key.Public()})})
	if s.forged {
		key = must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	}
	serve("/userinfo", changed(object{"sub": "42"}, s.userInfo))
	serve("/.well-known/openid-configuration", changed(object{
		"issuer": u.issuer, "authorization_endpoint": u.issuer + "/auth", "token_endpoint": u.issuer + "/token",
		"jwks_uri": u.issuer + "/jwks", "userinfo_endpoint": u.issuer + "/userinfo", "authorization_response_iss_parameter_supported": true,
	}, s.metadata))
	mux.HandleFunc("/token", func(w http.ResponseWriter, r *http.Request) { u.token(w, r, key) })
	if err := u.harness.Configure(u.settings(s.provider)); err != nil {
		t.Fatal(err)
	}
	return u
}

func (u *upstream) token(w http.ResponseWriter, r *http.Request, key *ecdsa.PrivateKey) {
	u.redeemed.Store(true)
	asked := *u.request.Load()
	_, basic, _ := r.BasicAuth()
	want := map[any][2]string{nil: {"upstream-secret", ""}, "client_secret_post": {"", "upstream-secret"}}[u.provider["auth_method"]]
	switch {
	case u.tokenStatus != 0:
		http.Error(w, "a page that quotes upstream-secret", u.tokenStatus)
	case [2]string{basic, r.FormValue("client_secret")} != want, r.FormValue("redirect_uri") != asked.Get("redirect_uri"),
		oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")) != asked.Get("code_challenge"):
		w.WriteHeader(http.StatusBadRequest)
	default:
		signer := must(jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, nil))
		id := changed(object{"iss": u.issuer, "sub": "42", "aud": "ours", "exp": time.Now().Add(time.Hour).Unix(), "nonce": asked.Get("nonce")}, u.idToken)
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(object{"access_token": "at", "token_type": "Bearer", "id_token": must(jwt.Signed(signer).Claims(id).Serialize())})
	}
}

func (u *upstream) begin() (*sdk.Step, error) {
	step, err := u.harness.Authenticate(sdk.StepRequest{Choice: "corp", Reauthenticate: u.fresh, MaxAge: u.maxAge, Language: "zh-Hans", CallbackURL: plugintest.Issuer + "/callback", CallbackState: "xyz"})
	if err == nil {
		u.request.Store(new(must(url.Parse(step.RedirectURL)).Query()))
	}
	return step, err
}

func (u *upstream) finish(first *sdk.Step) (*sdk.Step, error) {
	fields := map[string]string{}
	for name, value := range changed(object{"code": "the-code", "iss": u.issuer}, u.response) {
		fields[name] = value.(string)
	}
	return u.harness.Authenticate(sdk.StepRequest{State: first.State, Fields: fields})
}

func (u *upstream) signIn() (*sdk.Step, error) {
	first, err := u.begin()
	if err != nil {
		return nil, err
	}
	return u.finish(first)
}

func TestEachRequestHasItsOwnNonceAndChallenge(t *testing.T) {
	u := play(t, scene{provider: object{"scope": []string{"groups"}, "parameters": object{"prompt": "login"}}})
	must(u.begin())
	first := *u.request.Load()
	must(u.begin())
	second := *u.request.Load()
	for name, want := range map[string]string{"scope": "openid groups", "state": "xyz", "code_challenge_method": "S256", "ui_locales": "zh-Hans", "prompt": "login"} {
		if first.Get(name) != want {
			t.Errorf("%s is %q, want %q", name, first.Get(name), want)
		}
	}
	if first.Get("nonce") == second.Get("nonce") || first.Get("code_challenge") == second.Get("code_challenge") {
		t.Errorf("got %v, then %v", first, second)
	}
}

func TestClaimsBecomeAnIdentity(t *testing.T) {
	mail := object{"email": "a@example.com", "email_verified": true, "amr": []string{"pwd", "mfa"}}
	plain, byMail := sdk.Identity{Username: "42"}, sdk.Identity{Username: "a@example.com", Email: "a@example.com"}
	for name, c := range map[string]struct {
		scene
		want sdk.Identity
	}{
		"nothing is trusted by default": {scene{idToken: mail}, byMail},
		"trusted": {
			scene{idToken: mail, provider: object{"trust_email": true, "trust_amr": true}},
			sdk.Identity{Username: "a@example.com", Email: "a@example.com", EmailVerified: true, AMR: []string{"pwd", "mfa"}},
		},
		"another address is verified, and amr is unsigned": {
			scene{idToken: object{"email": "a@example.com"}, userInfo: changed(maps.Clone(mail), object{"email": "b@example.com"}), provider: object{"trust_email": true, "trust_amr": true}}, byMail,
		},
		"mapped": {
			scene{
				provider: object{"username_claim": "upn", "claims": object{"roles": "realm.roles", "number": "https://corp.example/n", "none": "absent"}, "require": object{"realm.roles": "ops", "staff": "true"}},
				idToken:  object{"upn": "one", "name": "Signed", "https://corp.example/n": int64(1<<53 + 1), "staff": true},
				userInfo: object{"name": "Unsigned", "realm": object{"roles": []string{"ops"}}},
			},
			sdk.Identity{Username: "one", Name: "Signed", Claims: object{"roles": []any{"ops"}, "number": int64(1<<53 + 1)}},
		},
		"unusable values are left out": {scene{idToken: object{"name": "a\nb", "preferred_username": strings.Repeat("x", 300), "email": 7}}, plain},
		"a provider without iss":       {scene{metadata: object{"authorization_response_iss_parameter_supported": nil}, response: object{"iss": nil}}, plain},
		"without UserInfo":             {scene{provider: object{"skip_userinfo": true}, userInfo: object{"sub": "43"}}, plain},
		"client_secret_post":           {scene{provider: object{"auth_method": "client_secret_post"}}, plain},
		"a public client":              {scene{provider: object{"auth_method": "none"}}, plain},
	} {
		u := play(t, c.scene)
		c.want.ExternalID = u.issuer + " 42"
		if step, err := u.signIn(); err != nil || !reflect.DeepEqual(step.Done, &c.want) {
			t.Errorf("%s: got %s, %v; log %v", name, must(json.Marshal(step)), err, u.harness.Logs())
		}
	}
}

func TestSignInIsDenied(t *testing.T) {
	for name, s := range map[string]scene{
		"no iss":                   {response: object{"iss": nil}},
		"another iss":              {response: object{"iss": "https://other.example"}},
		"another iss, unannounced": {response: object{"iss": "https://other.example"}, metadata: object{"authorization_response_iss_parameter_supported": nil}},
		"an error":                 {response: object{"error": "access_denied"}},
		"no code":                  {response: object{"code": nil}},
		"a refused code":           {tokenStatus: http.StatusBadRequest},
		"a forged signature":       {forged: true},
		"another issuer":           {idToken: object{"iss": "https://other.example"}},
		"another audience":         {idToken: object{"aud": "theirs"}},
		"a further audience":       {idToken: object{"aud": []string{"ours", "theirs"}}},
		"another party":            {idToken: object{"azp": "theirs"}},
		"another nonce":            {idToken: object{"nonce": "old"}},
		"no nonce":                 {idToken: object{"nonce": nil}},
		"expired":                  {idToken: object{"exp": 1}},
		"an old session":           {fresh: true, idToken: object{"auth_time": time.Now().Add(-time.Hour).Unix()}},
		"no auth_time":             {fresh: true},
		"an old session, trusted":  {fresh: true, provider: object{"trust_prompt": true}, idToken: object{"auth_time": 1}},
		"no subject":               {idToken: object{"sub": nil}, userInfo: object{"sub": nil}},
		"another's UserInfo":       {userInfo: object{"sub": "43"}},
		"a required claim differs": {provider: object{"require": object{"hd": "corp.example"}}, idToken: object{"hd": "other.example"}},
		"a required claim is gone": {provider: object{"require": object{"hd": "corp.example"}}},
	} {
		u := play(t, s)
		if step, err := u.signIn(); err != nil || step.Denied == nil {
			t.Errorf("%s: got %+v, %v", name, step, err)
		}
		if u.redeemed.Load() != (s.response == nil) {
			t.Errorf("%s: the code was redeemed: %v", name, u.redeemed.Load())
		}
		if log := fmt.Sprint(u.harness.Logs()); !strings.Contains(log, "corp") || strings.Contains(log, "upstream-secret") {
			t.Errorf("%s: logged %s", name, log)
		}
	}
}

func TestAFaultyProviderIsUnavailable(t *testing.T) {
	for name, s := range map[string]scene{
		"another issuer in discovery": {metadata: object{"issuer": "https://other.example"}},
		"a plain endpoint":            {metadata: object{"authorization_endpoint": "http://other.example/auth"}},
		"no keys":                     {metadata: object{"jwks_uri": nil}},
		"down":                        {tokenStatus: http.StatusBadGateway},
	} {
		if step, err := play(t, s).signIn(); !errors.Is(err, sdk.ErrUnavailable) {
			t.Errorf("%s: got %+v, %v", name, step, err)
		}
	}
}

func TestAChangedProviderEndsItsSignInsAndGrants(t *testing.T) {
	long := object{"sub": strings.Repeat("s", 255)}
	u := play(t, scene{idToken: long, userInfo: long})
	subjects := []string{must(u.signIn()).Done.ExternalID, u.issuer + " 42"}
	check := func(want bool) {
		for _, subject := range subjects {
			if must(u.harness.StillValid(sdk.RefreshRequest{Subject: subject})) != want {
				t.Errorf("%s: want valid to be %v", subject, want)
			}
		}
	}
	check(true)
	first := must(u.begin())
	u.redeemed.Store(false)
	if err := u.harness.Configure(u.settings(object{"issuer": u.issuer + "/other"})); err != nil {
		t.Fatal(err)
	}
	check(false)
	u.response = object{"iss": u.issuer + "/other"}
	if step := must(u.finish(first)); step.Denied == nil || u.redeemed.Load() {
		t.Errorf("got %+v; the new secret went to the old endpoint: %v", step, u.redeemed.Load())
	}
}

func TestBadSettingsAreRefusedByName(t *testing.T) {
	u := play(t, scene{})
	one := u.settings(nil)["providers"].([]any)[0]
	for _, c := range []struct {
		setting string
		config  object
	}{
		{"providers", object{"providers": []any{}}},
		{"providers", object{"providers": one}},
		{"providers[1].id", object{"providers": []any{one, one}}},
		{"client_secrets", object{"providers": []any{one}, "client_secrets": "text"}},
		{"client_secrets.other", u.settings(object{"id": "other"})},
		{"providers[0]", u.settings(object{"client_secret": "in the open"})},
		{"providers[0].id", u.settings(object{"id": "a:b"})},
		{"providers[0].name", u.settings(object{"name": " "})},
		{"providers[0].issuer", u.settings(object{"issuer": "http://corp.example"})},
		{"providers[0].issuer", u.settings(object{"issuer": "https://corp.example/a b"})},
		{"providers[0].issuer", u.settings(object{"issuer": "https://corp.example/#"})},
		{"providers[0].issuer", u.settings(object{"issuer": "https://corp.example/.well-known/openid-configuration"})},
		{"providers[0].client_id", u.settings(object{"client_id": nil})},
		{"providers[0].auth_method", u.settings(object{"auth_method": "basic"})},
		{"providers[0].scope", u.settings(object{"scope": []string{"a b"}})},
		{"providers[0].parameters", u.settings(object{"parameters": object{"nonce": "fixed"}})},
		{"providers[0].require", u.settings(object{"require": object{"hd": ""}})},
	} {
		err := u.harness.Configure(c.config)
		if refusal, ok := errors.AsType[*sdk.SettingError](err); !ok || refusal.Setting != c.setting {
			t.Errorf("%v: got %v, want a refusal of %s", c.config, err, c.setting)
		}
	}
}
