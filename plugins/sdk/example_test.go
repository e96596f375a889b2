//go:build !wasip1

package sdk_test

import (
	"context"
	"fmt"
	"net/url"
	"time"

	"github.com/grantkeep/grantkeep/plugins/sdk"
	"github.com/grantkeep/grantkeep/plugins/sdk/plugintest"
)

// trial gives each device one short-lived token a day.
type trial struct{}

func (trial) Describe() sdk.Info {
	return sdk.Info{Name: "trial", Version: "1.0.0", GrantTypes: []string{"urn:example:grant-type:trial"}}
}

func (trial) Grant(ctx context.Context, req *sdk.GrantRequest) (*sdk.Decision, error) {
	subject := "device:" + req.Params.Get("device")
	first, err := req.Host.Add(ctx, subject, nil, 24*time.Hour)
	if err != nil {
		return nil, err
	}
	if !first {
		return nil, sdk.Errorf(sdk.InvalidGrant, "come back tomorrow")
	}
	return &sdk.Decision{Subject: subject, Lifetime: 5 * time.Minute}, nil
}

// A plugin's main is sdk.Serve(trial{}). Here plugintest stands in for the server.
func Example() {
	h, err := plugintest.Start(trial{})
	if err != nil {
		panic(err)
	}
	defer h.Close()

	req := sdk.GrantRequest{Params: url.Values{"device": {"tv"}}}
	decision, _ := h.Grant(req)
	fmt.Println(decision.Subject, decision.Lifetime)
	_, err = h.Grant(req)
	fmt.Println(err)
	// Output:
	// device:tv 5m0s
	// invalid_grant: come back tomorrow
}
