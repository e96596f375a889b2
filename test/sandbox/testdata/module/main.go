// Command module is a grant that does what the parameter "do" says.
package main

import (
	"context"
	"io"
	"time"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

func main() { sdk.Serve(plugin{}) }

type plugin struct{}

func (plugin) Describe() sdk.Info {
	return sdk.Info{Name: "module", Version: "1", GrantTypes: []string{"urn:example:grant-type:module"}}
}

var hoard [][]byte

func (plugin) Grant(ctx context.Context, req *sdk.GrantRequest) (*sdk.Decision, error) {
	switch req.Params.Get("do") {
	case "fetch":
		resp, err := req.Host.HTTPClient().Get(req.Params.Get("url"))
		if err != nil {
			return nil, err
		}
		body, err := io.ReadAll(resp.Body)
		return &sdk.Decision{Subject: resp.Header.Get("X-Kind") + ":" + string(body)}, err
	case "user":
		user, err := req.Host.UserByUsername(ctx, req.Params.Get("username"))
		if user == nil {
			return nil, err
		}
		return &sdk.Decision{Subject: user.ID}, nil
	case "panic":
		panic("out of cheese")
	case "hoard":
		for {
			hoard = append(hoard, make([]byte, 1<<20))
		}
	case "spin":
		for {
		}
	case "sleep":
		time.Sleep(time.Hour)
	}
	return &sdk.Decision{Subject: "module:ok"}, nil
}
