package server

import (
	"errors"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
)

func TestDoctorSaysWhyNothingIsConfinedAndWhatFollows(t *testing.T) {
	t.Parallel()
	obstacle := errors.New("no filters")
	plugins := []pluginhost.Status{{Name: "ldap", Confined: true}, {Name: "broken", State: pluginhost.StateRefused}, {Name: "old"}}
	for _, c := range []struct {
		got           finding
		verdict, text string
	}{
		{tenantCodeFinding(nil, false), "ok", "can be confined"},
		{tenantCodeFinding(obstacle, false), "note", "no filters\nIt is refused"},
		{tenantCodeFinding(obstacle, true), "note", "no filters\nOn this loopback URL it runs"},
		{confinementFinding(nil, plugins[:2]), "ok", "every native plugin"},
		{confinementFinding(nil, plugins), "note", "not confined: old\n"},
		{confinementFinding(obstacle, plugins), "note", "no filters\nThey run all the same"},
	} {
		if c.got.verdict != c.verdict || !strings.Contains(c.got.text, c.text) {
			t.Errorf("%+v, want %s %q", c.got, c.verdict, c.text)
		}
	}
}
