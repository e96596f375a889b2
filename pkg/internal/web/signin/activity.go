package signin

import "github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"

// succeeded and failed add to the activity log what is no protocol error. Those
// are recorded where they are explained.

func (v *visit) succeeded(kind, reason string) {
	v.Activity.Succeeded(v.Ctx, v.Tenant.ID, kind, reason)
}

func (v *visit) failed(kind, reason string) { v.Activity.Failed(v.Ctx, v.Tenant.ID, kind, reason) }

// concerns notes the user whom the rest of the request is about.
func (v *visit) concerns(userID string) { trail.Of(v.Ctx).User(userID) }

func (v *visit) clientID() string {
	if v.Request == nil {
		return ""
	}
	return v.Request.Client.ID
}
