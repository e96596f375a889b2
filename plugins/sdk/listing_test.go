//go:build !wasip1

package sdk_test

import (
	"context"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/plugins/sdk"
	"github.com/grantkeep/grantkeep/plugins/sdk/plugintest"
)

func TestWhatCouldBeComparedStillCan(t *testing.T) {
	for _, v := range []any{sdk.User{}, sdk.Tenant{}, sdk.Denial{}, sdk.Field{}, sdk.AuthenticatorInfo{}, sdk.Setting{}, sdk.SettingError{}, sdk.Host{}} {
		if !reflect.TypeOf(v).Comparable() {
			t.Errorf("%T cannot be compared", v)
		}
	}
	user := sdk.User{ID: "u", Groups: sdk.NamesOf("b", "a\nb", "b"), Roles: sdk.NamesOf()}
	data, err := json.Marshal(user)
	var again sdk.User
	if err != nil || json.Unmarshal(data, &again) != nil || again != user || !strings.HasSuffix(string(data), `"Groups":["a\nb","b"]}`) {
		t.Errorf("%s gave %v, %v", data, again, err)
	}
	if user.Groups.Has("a") || user.Groups.Has("B") || user.Roles.Has("") {
		t.Error("a set has what was not put in")
	}
}

// staff is valid while the user has the role staff. Its StillValid must not be asked.
type staff struct {
	undecided
	says *sdk.Renewal
}

func (staff) StillValid(context.Context, *sdk.RefreshRequest) (bool, error) { panic("asked") }

func (s staff) Renew(ctx context.Context, req *sdk.RefreshRequest) (*sdk.Renewal, error) {
	if user, err := req.Host.UserByID(ctx, req.Subject); user == nil || !user.Roles.Has("staff") {
		return &sdk.Renewal{}, err
	}
	return s.says, nil
}

func TestARenewalTellsNothingFromEmptyAndKeepsTheLimits(t *testing.T) {
	renew := func(says *sdk.Renewal) (*sdk.Renewal, error) {
		h := plugintest.New(t, staff{says: says})
		h.AddUser(sdk.User{ID: "u", Roles: sdk.NamesOf("staff")})
		return h.Renew(sdk.RefreshRequest{Subject: "u"})
	}
	for _, says := range []*sdk.Renewal{
		{Valid: true},
		{Valid: true, Listing: &sdk.Listing{}, Claims: map[string]any{}},
		{Valid: true, Listing: &sdk.Listing{Groups: make([]string, sdk.MaxGroups), Attributes: map[string]any{"gone": nil}}, Claims: map[string]any{"a": "b"}},
	} {
		if got, err := renew(says); !reflect.DeepEqual(got, says) {
			t.Errorf("got %+v, %v; want %+v", got, err, says)
		}
	}
	for name, says := range map[string]*sdk.Renewal{
		"nothing":          nil,
		"too many groups":  {Valid: true, Listing: &sdk.Listing{Groups: make([]string, sdk.MaxGroups+1)}},
		"large attributes": {Valid: true, Listing: &sdk.Listing{Attributes: map[string]any{"a": strings.Repeat("x", 8<<10)}}},
	} {
		if _, err := renew(says); plugintest.Code(err) != "server_error" {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func ExampleNames() {
	user := sdk.User{Groups: sdk.NamesOf("sales", "ops")}
	fmt.Println(user.Groups.Has("ops"), user.Groups.List())
	// Output: true [ops sales]
}
