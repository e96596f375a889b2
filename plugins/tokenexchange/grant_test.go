package tokenexchange

import (
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/plugins/sdk"
	"github.com/grantkeep/grantkeep/plugins/sdk/plugintest"
)

type object = map[string]any

const (
	now     = 1_800_000_000
	asActor = "actor_token=actor&actor_token_type=" + typeAccessToken
)

// exchange lists how a case differs from a plain exchange by the client "api".
type exchange struct {
	rule, subject, actor object
	params, scope        string
	client               sdk.Client
	resources            []string
}

func with(base, changes object) object {
	maps.Copy(base, changes)
	return base
}

func (e exchange) run(t *testing.T) (*sdk.Decision, error) {
	t.Helper()
	h := plugintest.New(t, plugin{now: func() time.Time { return time.Unix(now, 5e8) }})
	if err := h.Configure(object{"rules": []object{with(object{"clients": []string{"api"}, "subject_clients": []string{"app"}}, e.rule)}}); err != nil {
		t.Fatal(err)
	}
	h.AddToken("subject", with(object{"sub": "u1", "client_id": "app", "scope": "read write", "aud": []string{"a", "b"}, "exp": now + 100}, e.subject))
	h.AddToken("actor", with(object{"sub": "robot", "client_id": "api", "exp": now + 100}, e.actor))
	params := url.Values{"subject_token": {"subject"}, "subject_token_type": {typeAccessToken}}
	changes, err := url.ParseQuery(e.params)
	if err != nil {
		t.Fatal(err)
	}
	maps.Copy(params, changes)
	e.client.ID = cmp.Or(e.client.ID, "api")
	return h.Grant(sdk.GrantRequest{
		Client: e.client, Params: params, Resources: e.resources,
		Scope: strings.Fields(cmp.Or(e.scope, "read admin")), ScopeRequested: e.scope != "",
	})
}

func TestAnExchangeNarrowsAndNamesTheActor(t *testing.T) {
	const byAPI = `{"act":{"client_id":"api","sub":"api"}}]`
	for name, c := range map[string]struct {
		exchange
		want string // scope, audience, claims
	}{
		"plain":             {exchange{}, `[["read"],["a","b"],` + byAPI},
		"requested":         {exchange{scope: "write", params: "audience=b"}, `[["write"],["b"],` + byAPI},
		"limited by rule":   {exchange{rule: object{"audiences": []string{"b", "c"}}}, `[["read"],["b"],` + byAPI},
		"no API named":      {exchange{subject: object{"aud": plugintest.Issuer}}, `[["read"],["` + plugintest.Issuer + `"],` + byAPI},
		"no scope to keep":  {exchange{subject: object{"scope": ""}}, `[[],["a","b"],` + byAPI},
		"impersonation":     {exchange{rule: object{"impersonate": true}}, `[["read"],["a","b"],null]`},
		"chain is not shed": {exchange{rule: object{"impersonate": true}, subject: object{"act": object{"sub": "x"}}}, `[["read"],["a","b"],{"act":{"sub":"x"}}]`},
		"actor token": {
			exchange{params: asActor, subject: object{"act": object{"sub": "x"}, "may_act": object{"sub": "robot"}}},
			`[["read"],["a","b"],{"act":{"act":{"sub":"x"},"client_id":"api","sub":"robot"},"may_act":{"sub":"robot"}}]`,
		},
	} {
		d, err := c.run(t)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		if got, _ := json.Marshal([]any{d.Scope, d.Audience, d.Claims}); string(got) != c.want {
			t.Errorf("%s: got %s", name, got)
		}
		if d.Subject != "u1" || d.Refresh || d.Lifetime != 98*time.Second || d.Fields["issued_token_type"] != typeAccessToken {
			t.Errorf("%s: got %+v", name, d)
		}
	}
}

func TestAnExchangeIsRefused(t *testing.T) {
	chain := object{}
	for range maxActors {
		chain = object{"act": chain}
	}
	for code, cases := range map[string]map[string]exchange{
		sdk.UnauthorizedClient: {
			"client without a rule": {client: sdk.Client{ID: "other"}},
			"public client":         {client: sdk.Client{Public: true}},
		},
		sdk.InvalidRequest: {
			"inactive token":          {params: "subject_token=x"},
			"unknown token type":      {params: "subject_token_type=saml"},
			"refresh token requested": {params: "requested_token_type=urn:ietf:params:oauth:token-type:refresh_token"},
			"another client's token":  {subject: object{"client_id": "other"}},
			"bound subject token":     {subject: object{"cnf": object{"jkt": "k"}}},
			"bound actor token":       {params: asActor, actor: object{"cnf": object{"jkt": "k"}}},
			"borrowed actor token":    {params: asActor, actor: object{"client_id": "other"}},
			"delegated actor token":   {params: asActor, actor: object{"act": object{"sub": "x"}}},
			"actor token, no type":    {params: "actor_token=actor"},
			"may_act names another":   {subject: object{"may_act": object{"sub": "other"}}},
			"may_act, other issuer":   {subject: object{"may_act": object{"sub": "api", "iss": "x"}}},
			"about to expire":         {subject: object{"exp": now + 2}},
			"long chain":              {subject: chain},
		},
		sdk.InvalidScope: {
			"beyond the token":  {scope: "read admin"},
			"beyond the rule":   {scope: "write", rule: object{"scope": []string{"read"}}},
			"nothing in common": {subject: object{"scope": "write"}},
		},
		sdk.InvalidTarget: {
			"audience beyond the token": {params: "audience=c", rule: object{"audiences": []string{"c"}}},
			"resource beyond the token": {resources: []string{"c"}},
			"beyond the rule":           {params: "audience=a", rule: object{"audiences": []string{"b"}}},
			"nothing in common":         {rule: object{"audiences": []string{"c"}}},
			"issuer to evade the rule":  {subject: object{"aud": []string{"a", plugintest.Issuer}}, rule: object{"audiences": []string{plugintest.Issuer}}},
		},
	} {
		for name, e := range cases {
			if _, err := e.run(t); plugintest.Code(err) != code {
				t.Errorf("%s: got %v, want %s", name, err, code)
			}
		}
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	h := plugintest.New(t, New())
	for rules, setting := range map[string]string{
		`[]`: "rules",
		`[{"clients":["a"],"subject_clients":["b"],"scopes":[]}]`: "rules[0]",
		`[{"clients":["*"],"subject_clients":["b"]}]`:             "rules[0].clients",
		`[{"clients":["a"]}]`:                                     "rules[0].subject_clients",
	} {
		err := h.Configure(object{"rules": json.RawMessage(rules)})
		if e, ok := errors.AsType[*sdk.SettingError](err); !ok || e.Setting != setting {
			t.Errorf("%s: got %v", rules, err)
		}
	}
}
