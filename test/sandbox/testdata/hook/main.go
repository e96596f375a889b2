// Command hook is a native token hook that refuses the scope write.
package main

import (
	"context"
	"slices"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

type hook struct{}

func main() { sdk.Serve(hook{}) }

func (hook) Describe() sdk.Info { return sdk.Info{Name: "native", Version: "1"} }

func (hook) Token(_ context.Context, req *sdk.TokenRequest) (*sdk.TokenChange, error) {
	if slices.Contains(req.Scope, "write") {
		return nil, sdk.Errorf(sdk.InvalidScope, "no writing")
	}
	return &sdk.TokenChange{Claims: map[string]any{"by": req.Tenant.Slug}}, nil
}
