package adminui

import (
	"slices"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

var faultCodes = []string{"server_error", "temporarily_unavailable"}

// pluginFailures asks for this tenant's failures of the last day in which a plugin took part.
func (v *visit) pluginFailures(name string) adminclient.ListActivityParams {
	return adminclient.ListActivityParams{Plugin: &name, Outcome: new("failure"), Since: new(v.cfg.Now().Add(-24 * time.Hour))}
}

// latestFault returns the last of those failures that was no mere refusal, or nil. It
// asks for each sign of a fault, so that no number of wrong passwords hides one.
func (v *visit) latestFault(name string) (latest *adminclient.Activity, _ error) {
	failed := "the plugin " + name + " failed"
	for _, sign := range append([]string{failed}, faultCodes...) {
		params := v.pluginFailures(name)
		params.Q = &sign
		list, err := read[adminclient.ActivityList](v.api.ListActivity(v.ctx, v.slug, &params))
		if err != nil {
			return nil, err
		}
		for _, a := range list.Items {
			if (strings.Contains(a.Reason, failed) || slices.Contains(faultCodes, valueOf(a.Error))) && (latest == nil || a.Time.After(latest.Time)) {
				latest = &a
			}
		}
	}
	return latest, nil
}
