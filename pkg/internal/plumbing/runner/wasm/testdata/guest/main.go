// Command guest has every function of the SDK, and does what a request's "do" says.
package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

func main() { sdk.Serve(guest{}) }

type guest struct{}

func (guest) Describe() sdk.Info {
	return sdk.Info{
		Name: "guest", Version: "2", Description: "Obeys.", GrantTypes: []string{"urn:example:guest"},
		Authenticator: &sdk.AuthenticatorInfo{Label: "Guest", ChoicesSetting: "rows"},
		Settings: []sdk.Setting{
			{Name: "rows", Type: sdk.JSON, Fields: &[]sdk.Setting{{Name: "id", Type: sdk.String, Required: true, Options: &[]string{"a"}}}},
			{Name: "keys", Type: sdk.JSON, Secret: true, KeyedBy: "rows.id"},
			{Name: "n", Type: sdk.Int, Help: "A number.", Default: 0},
		},
	}
}

func (guest) Validate(_ context.Context, call *sdk.Call) error {
	var s struct{ N int }
	if err := call.Settings.Decode(&s); err != nil || s.N >= 0 {
		return err
	}
	return &sdk.SettingError{Setting: "n", Problem: "must not be negative"}
}

var (
	calls int
	kept  *sdk.Host
	hoard [][]byte
)

func (guest) Grant(ctx context.Context, req *sdk.GrantRequest) (*sdk.Decision, error) {
	calls++
	host := req.Host
	switch req.Params.Get("do") {
	case "echo":
		return &sdk.Decision{
			Subject: show(req.Tenant, string(req.Settings), req.GrantType, req.Client, req.ScopeRequested, req.Params, string(req.AuthorizationDetails)),
			Scope:   req.Scope, Audience: req.Resources, Claims: map[string]any{"c": 1}, ClaimsIn: []string{sdk.InIDToken},
			Fields: map[string]any{"f": true}, Lifetime: time.Millisecond, Refresh: true, EndsWith: "t", AMR: []string{"mfa"},
		}, nil
	case "no scope":
		return &sdk.Decision{Subject: "s", Scope: []string{}}, nil
	case "refuse":
		return nil, &sdk.Error{Code: "more_needed", Description: "Go on.", Fields: map[string]any{"ticket": "t"}}
	case "fail":
		return nil, errors.New("it broke")
	case "bytes":
		return say("\xff"), nil
	case "byte key":
		return nil, host.Put(ctx, "\xff", nil, time.Hour)
	case "get":
		value, _, err := host.Get(ctx, "k")
		return say(string(value)), err
	case "services":
		added, addErr := host.Add(ctx, "k", []byte("v"), 1500*time.Millisecond)
		value, found, takeErr := host.Take(ctx, "k")
		user, userErr := host.UserByUsername(ctx, "ada")
		nobody, nobodyErr := host.UserByID(ctx, "none")
		claims, claimsErr := host.Introspect(ctx, "t")
		host.Log(ctx, slog.LevelWarn, "hello", "n", 1)
		return say(added, string(value), found, user.EmailVerified, user.Roles.List(), nobody == nil, fmt.Sprintf("%T", claims["exp"])),
			errors.Join(addErr, takeErr, userErr, nobodyErr, claimsErr)
	case "fetch":
		resp, err := host.HTTPClient().Post("https://api.example/x", "text/plain", strings.NewReader("ping"))
		if err != nil {
			return nil, err
		}
		body, err := io.ReadAll(resp.Body)
		return say(resp.StatusCode, resp.Header.Get("X-Reply"), string(body)), err
	case "dial":
		_, err := host.DialContext(ctx, "tcp", req.Params.Get("address"))
		return nil, err
	case "look around":
		_, fileErr := os.ReadFile(req.Params.Get("file"))
		_, dialErr := net.Dial("tcp", req.Params.Get("address"))
		input, _ := io.ReadAll(os.Stdin)
		return say(fileErr != nil, dialErr != nil, len(input), len(os.Environ()), len(os.Args)), nil
	case "now":
		return say(time.Now().Unix(), rand.Text()), nil
	case "keep":
		kept = host
	case "use kept":
		return nil, kept.Put(ctx, "k", nil, time.Hour)
	case "print":
		fmt.Println("to stdout")
		fmt.Fprintln(os.Stderr, "to stderr")
	case "flood":
		for range 10000 {
			fmt.Fprintln(os.Stderr, "a line of the flood")
		}
		fallthrough
	case "panic":
		panic("out of cheese") // the panic
	case "exit":
		fmt.Fprintln(os.Stderr, "giving up")
		os.Exit(3)
	case "hoard":
		for {
			hoard = append(hoard, make([]byte, 1<<20))
		}
	case "recurse":
		return say(recurse(0)), nil
	case "huge":
		return say(strings.Repeat("x", 1<<20)), nil
	case "sleep":
		time.Sleep(time.Hour)
	}
	return say(calls), nil
}

func recurse(n int) int { return recurse(n+1) + 1 }

func show(values ...any) string { return strings.TrimSpace(fmt.Sprintln(values...)) }

func say(values ...any) *sdk.Decision { return &sdk.Decision{Subject: show(values...)} }

func (guest) Token(_ context.Context, req *sdk.TokenRequest) (*sdk.TokenChange, error) {
	switch req.Subject {
	case "":
		return nil, nil
	case "banned":
		return nil, sdk.Errorf(sdk.InvalidGrant, "banned")
	}
	saw := show(req.GrantType, req.Client.ID, req.UserID, req.Scope, req.Audience, req.AMR, req.Claims, req.AuthorizationDetails == nil)
	return &sdk.TokenChange{Scope: []string{}, Claims: map[string]any{"saw": saw}, ClaimsIn: []string{sdk.InIDToken}}, nil
}

func (guest) Authenticate(_ context.Context, req *sdk.StepRequest) (*sdk.Step, error) {
	switch {
	case req.Choice == "away":
		return &sdk.Step{RedirectURL: req.CallbackURL + "?state=" + req.CallbackState}, nil
	case req.Choice == "deny":
		return &sdk.Step{Denied: &sdk.Denial{}}, nil
	case req.Choice == "undecided":
		return &sdk.Step{}, nil
	case req.State == nil:
		return &sdk.Step{State: []byte{0xff}, Prompt: &sdk.Prompt{
			Title: show(req.ClientID, req.Language, req.Reauthenticate, req.MaxAge), Message: "m", Error: "e",
			Fields: []sdk.Field{{Name: "pin", Label: "PIN", Type: "code"}},
		}}, nil
	}
	return &sdk.Step{Done: &sdk.Identity{
		ExternalID: show(req.State, req.Fields), Username: "u", Name: "n", Email: "e", EmailVerified: true, AMR: []string{"pin"},
		Claims: map[string]any{"c": 1}, ClaimsIn: []string{sdk.InUserInfo}, Groups: []string{"g", "\xff"},
		Attributes: map[string]any{"a": nil}, AuthTime: time.Unix(7, 0),
	}}, nil
}

func (guest) Renew(_ context.Context, req *sdk.RefreshRequest) (*sdk.Renewal, error) {
	if req.Subject == "gone" {
		return &sdk.Renewal{}, nil
	}
	return &sdk.Renewal{Valid: true, Listing: &sdk.Listing{Groups: req.Scope}, Claims: map[string]any{}}, nil
}
