package oidc

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

func groupNames(n int) (names []string) {
	for i := range n {
		names = append(names, fmt.Sprintf("g%03d", i))
	}
	return names
}

var overage = object{"_claim_names": object{"groups": "src1"}, "_claim_sources": object{"src1": object{"endpoint": "https://graph.example/groups"}}}

func TestGroupsAndAttributesAreReported(t *testing.T) {
	mapped := object{"groups_claim": "groups"}
	for name, c := range map[string]struct {
		scene
		want sdk.Listing
	}{
		"off by default":         {scene{idToken: object{"groups": []string{"a"}}}, sdk.Listing{}},
		"an overage, but unused": {scene{idToken: overage}, sdk.Listing{}},
		"in no group":            {scene{provider: mapped}, sdk.Listing{}},
		"a lone group":           {scene{provider: mapped, idToken: object{"groups": "a, b"}}, sdk.Listing{Groups: []string{"a, b"}}},
		"at the limit":           {scene{provider: mapped, idToken: object{"groups": append(groupNames(sdk.MaxGroups), "g000")}}, sdk.Listing{Groups: groupNames(sdk.MaxGroups)}},
		"UserInfo has the rest":  {scene{provider: mapped, idToken: overage, userInfo: object{"groups": []string{"b", "a"}}}, sdk.Listing{Groups: []string{"a", "b"}}},
		"attributes": {
			scene{provider: object{"attributes": object{"unit": "org.unit", "gone": "absent"}}, userInfo: object{"org": object{"unit": 7}}},
			sdk.Listing{Attributes: object{"unit": int64(7), "gone": nil}},
		},
	} {
		step, err := play(t, c.scene).signIn()
		if err != nil || step.Done == nil || !reflect.DeepEqual(sdk.Listing{Groups: step.Done.Groups, Attributes: step.Done.Attributes}, c.want) {
			t.Errorf("%s: got %+v, %v", name, step.Done, err)
		}
	}
}

func TestAListThatIsNotWholeRefusesTheSignIn(t *testing.T) {
	mapped := object{"groups_claim": "groups"}
	for name, c := range map[string]struct {
		scene
		logs string
	}{
		"an overage":             {scene{provider: mapped, idToken: overage}, "has left the claim"},
		"an overage in UserInfo": {scene{provider: mapped, userInfo: overage}, "has left the claim"},
		"hasgroups":              {scene{provider: mapped, idToken: object{"hasgroups": true}}, "has left the claim"},
		"as an attribute":        {scene{provider: object{"attributes": object{"a": "groups.first"}}, idToken: overage}, "has left the claim"},
		"too many":               {scene{provider: mapped, idToken: object{"groups": groupNames(sdk.MaxGroups + 1)}}, "has 501 groups"},
		"not all strings":        {scene{provider: mapped, idToken: object{"groups": []any{"a", 1}}}, "check groups_claim"},
		"an object":              {scene{provider: mapped, idToken: object{"groups": object{"a": true}}}, "check groups_claim"},
	} {
		u := play(t, c.scene)
		if step, err := u.signIn(); err != nil || step.Denied == nil || !strings.Contains(fmt.Sprint(u.harness.Logs()), c.logs) {
			t.Errorf("%s: got %+v, %v; log %v", name, step, err, u.harness.Logs())
		}
	}
}

func TestBadListingSettingsAreNamed(t *testing.T) {
	u := play(t, scene{})
	for member, value := range (object{"claims_in": []string{"idtoken"}, "attributes": object{"a": ""}}) {
		err := u.harness.Configure(u.settings(object{member: value}))
		if e, ok := errors.AsType[*sdk.SettingError](err); !ok || e.Setting != "providers[0]."+member {
			t.Errorf("%s: got %v", member, err)
		}
	}
}
