package oidc

import (
	"strings"
	"testing"
	"time"
)

func TestTheTimeOfProofIsTheProviders(t *testing.T) {
	now := time.Now().Truncate(time.Second)
	old := now.Add(-10 * time.Hour)
	at := func(when time.Time) object { return object{"auth_time": when.Unix()} }
	for name, c := range map[string]struct {
		scene
		asked  string // prompt and max_age
		denied bool
		want   time.Time
	}{
		"an old session":         {scene{idToken: at(old)}, " ", false, old},
		"none is given":          {scene{}, " ", false, time.Time{}},
		"in milliseconds":        {scene{idToken: object{"auth_time": old.UnixMilli()}}, " ", false, time.Time{}},
		"a fresh sign-in":        {scene{fresh: true, idToken: at(now)}, "login 0", false, now},
		"young enough":           {scene{fresh: true, maxAge: 24 * time.Hour, idToken: at(old)}, " 86400", false, old},
		"too old":                {scene{fresh: true, maxAge: time.Hour, idToken: at(old)}, " 3600", true, time.Time{}},
		"unknown is not young":   {scene{fresh: true, maxAge: 24 * time.Hour}, " 86400", true, time.Time{}},
		"unknown, however great": {scene{fresh: true, maxAge: (1 << 31) * time.Second}, " 2147483648", true, time.Time{}},
		"trusted to ask":         {scene{fresh: true, maxAge: time.Hour, provider: object{"trust_prompt": true}}, "login 3600", false, now},
		"trusted, but not asked": {scene{provider: object{"trust_prompt": true}}, " ", false, time.Time{}},
	} {
		u := play(t, c.scene)
		step, request := must(u.signIn()), *u.request.Load()
		if asked := request.Get("prompt") + " " + request.Get("max_age"); asked != c.asked {
			t.Errorf("%s: asked for %q, want %q", name, asked, c.asked)
		}
		if (step.Denied != nil) != c.denied || (!c.denied && step.Done.AuthTime.Sub(c.want).Abs() > time.Minute) {
			t.Errorf("%s: got %+v, %+v", name, step.Done, step.Denied)
		}
	}
}

func TestAProviderThatTakesClaimsIsAskedForTheTime(t *testing.T) {
	u := play(t, scene{metadata: object{"claims_parameter_supported": true}})
	must(u.begin())
	if claims := u.request.Load().Get("claims"); !strings.Contains(claims, "auth_time") {
		t.Errorf("claims is %q", claims)
	}
}
