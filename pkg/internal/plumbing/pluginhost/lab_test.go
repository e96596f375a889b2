//go:build linux

package pluginhost

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

// The test binary is also the plugin under test, and a host that can be killed.
func TestMain(m *testing.M) {
	ServeBundled(append(Bundled(), builtInLab))
	if name := os.Getenv("LAB_NAME"); name != "" {
		sdk.Serve(lab{name, os.Getenv("LAB_VERSION"), os.Getenv("LAB_GRANT")})
	}
	if dir := os.Getenv("LAB_HOST_DIR"); dir != "" {
		runDoomedHost(dir)
	}
	os.Exit(m.Run())
}

const labGrant = "urn:example:lab"

var builtInLab = lab{"lab", "1", labGrant}

// lab does whatever the parameter "do" says.
type lab struct{ name, version, grantType string }

var keptHost = make(chan *sdk.Host, 1)

func (l lab) Describe() sdk.Info {
	return sdk.Info{
		Name: l.name, Version: l.version, GrantTypes: []string{l.grantType},
		Authenticator: &sdk.AuthenticatorInfo{Label: "Lab"},
		Settings: []sdk.Setting{
			{Name: "api_key", Type: sdk.String, Secret: true, Required: true},
			{Name: "spare", Type: sdk.Text, Secret: true},
			{Name: "color", Type: sdk.String, Default: "red"},
			{Name: "size", Type: sdk.Int, Secret: l.version == "secret-size"},
		},
	}
}

func (lab) Validate(_ context.Context, call *sdk.Call) error {
	if strings.Contains(string(call.Settings), "mauve") {
		return &sdk.SettingError{Setting: "color", Problem: "is wrong in " + string(call.Settings)}
	}
	return nil
}

func (lab) StillValid(_ context.Context, req *sdk.RefreshRequest) (bool, error) {
	return req.Subject != "gone", nil
}

func (lab) Authenticate(_ context.Context, req *sdk.StepRequest) (*sdk.Step, error) {
	switch {
	case req.Fields["go"] != "":
		return &sdk.Step{RedirectURL: req.Fields["go"] + "?state=" + req.CallbackState}, nil
	case req.State == nil:
		return &sdk.Step{State: []byte("42"), Prompt: &sdk.Prompt{Fields: []sdk.Field{{Name: "answer", Type: "code"}}}}, nil
	case req.Fields["answer"] == string(req.State):
		return &sdk.Step{Done: &sdk.Identity{ExternalID: "e1", AMR: []string{"otp"}, Claims: map[string]any{"n": 1}}}, nil
	}
	return &sdk.Step{Denied: &sdk.Denial{Message: "no"}}, nil
}

func (l lab) Grant(ctx context.Context, req *sdk.GrantRequest) (*sdk.Decision, error) {
	d := &sdk.Decision{Subject: "s", Fields: map[string]any{"version": l.version, "pid": os.Getpid()}}
	arg, everything := req.Params.Get("arg"), string(req.Settings)+req.Params.Get("password")
	var err error
	switch req.Params.Get("do") {
	case "":
		return &sdk.Decision{Subject: "s"}, nil
	case "report":
		d.Fields["settings"], d.Fields["env"] = string(req.Settings), strings.Join(os.Environ(), "\n")
	case "narrow":
		d.Scope, d.Lifetime, d.Claims = []string{}, time.Millisecond, map[string]any{"big": int64(1<<62 + 1)}
	case "refuse":
		err = &sdk.Error{Code: arg, Description: "a\"b\n", Fields: map[string]any{"ticket": "t", "error": "x", "access_token": "x"}}
	case "tell":
		err = sdk.Errorf(sdk.InvalidGrant, "%s", req.Settings)
	case "leak":
		fmt.Println(everything)
		fmt.Fprintln(os.Stderr, everything)
		req.Host.Log(ctx, slog.LevelError, everything, "quoted", fmt.Sprintf("%q", req.Params.Get("password")))
		err = errors.New(everything)
	case "panic":
		panic(everything)
	case "crash":
		go panic(everything)
		select {}
	case "hang":
		select {}
	case "unavailable":
		err = sdk.ErrUnavailable
	case "no subject":
		d.Subject = ""
	case "bulk":
		n, _ := strconv.Atoi(arg)
		d.Claims = map[string]any{"bulk": strings.Repeat("x", n)}
	case "user":
		d.Fields["user"], err = req.Host.UserByID(ctx, arg)
	case "introspect":
		d.Fields["claims"], err = req.Host.Introspect(ctx, arg)
	case "put":
		size, _ := strconv.Atoi(req.Params.Get("size"))
		ttl, _ := time.ParseDuration(req.Params.Get("ttl"))
		err = req.Host.Put(ctx, arg, make([]byte, size), ttl)
	case "take":
		_, d.Fields["found"], err = req.Host.Take(ctx, arg)
	case "flood":
		for i := 0; i < 1000 && err == nil; i++ {
			_, _, err = req.Host.Get(ctx, "k")
		}
	case "keep":
		keptHost <- req.Host
	case "reuse":
		_, _, err = (<-keptHost).Get(ctx, "k")
	case "dial":
		conn, dialErr := req.Host.DialContext(ctx, "tcp", arg)
		if d.Fields["connected"] = dialErr == nil; dialErr == nil {
			err = conn.Close()
		}
	}
	return d, err
}
