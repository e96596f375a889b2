package pluginhost

import "github.com/grantkeep/grantkeep/plugins/proto/pluginv1"

// Describe returns the Status of code that is not stored, and so does not run.
func Describe(d *pluginv1.Description) Status {
	s := describe(&Manifest{Name: d.GetName(), Description: d})
	s.State = StateIdle
	return s
}
