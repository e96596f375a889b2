//go:build !wasip1

package sdk_test

import (
	"context"
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/grantkeep/grantkeep/plugins/sdk"
	"github.com/grantkeep/grantkeep/plugins/sdk/plugintest"
)

type hook func(*sdk.TokenRequest) (*sdk.TokenChange, error)

func (hook) Describe() sdk.Info { return sdk.Info{Name: "hook", Version: "1"} }

func (h hook) Token(_ context.Context, req *sdk.TokenRequest) (*sdk.TokenChange, error) {
	return h(req)
}

func TestAHookGetsTheWholeRequest(t *testing.T) {
	sent := sdk.TokenRequest{
		GrantType: "refresh_token", Client: sdk.Client{ID: "c", Name: "C", Public: true, Scope: []string{"a", "b"}},
		Subject: "s", UserID: "u", Scope: []string{"a"}, Audience: []string{"https://api.example"}, AMR: []string{"pwd"},
		Claims: map[string]any{"n": int64(1) << 60}, AuthorizationDetails: json.RawMessage(`[{"type":"t"}]`),
	}
	got := make(chan sdk.TokenRequest, 1)
	_, err := plugintest.New(t, hook(func(req *sdk.TokenRequest) (*sdk.TokenChange, error) {
		req.Call = sdk.Call{}
		got <- *req
		return nil, nil
	})).Token(sent)
	if err != nil {
		t.Fatal(err)
	}
	if req := <-got; !reflect.DeepEqual(req, sent) {
		t.Errorf("got %+v", req)
	}
}

func TestWhatAHookReturns(t *testing.T) {
	claims := map[string]any{"tier": "gold"}
	for name, c := range map[string]struct {
		change, want *sdk.TokenChange
		err          error
		code         string
	}{
		"nothing":  {want: &sdk.TokenChange{}},
		"no scope": {change: &sdk.TokenChange{Scope: []string{}}, want: &sdk.TokenChange{Scope: []string{}}},
		"claims": {
			change: &sdk.TokenChange{Claims: claims, ClaimsIn: []string{sdk.InIDToken}},
			want:   &sdk.TokenChange{Claims: claims, ClaimsIn: []string{sdk.InIDToken}},
		},
		"userinfo":  {change: &sdk.TokenChange{Claims: claims, ClaimsIn: []string{sdk.InUserInfo}}, code: "server_error"},
		"a refusal": {err: sdk.Errorf(sdk.InvalidGrant, "no"), code: sdk.InvalidGrant},
		"an outage": {err: sdk.ErrUnavailable, code: "temporarily_unavailable"},
		"a fault":   {err: errors.New("oh"), code: "server_error"},
	} {
		h := plugintest.New(t, hook(func(*sdk.TokenRequest) (*sdk.TokenChange, error) { return c.change, c.err }))
		if got, err := h.Token(sdk.TokenRequest{}); plugintest.Code(err) != c.code || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

type detailed struct{ trial }

func (detailed) Grant(_ context.Context, req *sdk.GrantRequest) (*sdk.Decision, error) {
	return &sdk.Decision{Subject: string(req.AuthorizationDetails), AMR: []string{"otp", "mfa"}}, nil
}

func TestAGrantGetsAuthorizationDetailsAndReportsFactors(t *testing.T) {
	const details = `[{"type":"t"}]`
	d, err := plugintest.New(t, detailed{}).Grant(sdk.GrantRequest{AuthorizationDetails: json.RawMessage(details)})
	if err != nil || d.Subject != details || !slices.Equal(d.AMR, []string{"otp", "mfa"}) {
		t.Errorf("got %+v, %v", d, err)
	}
}
