package signin

import (
	"errors"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// turnAway tells a user why they cannot use the client. They can sign in as someone
// else, or carry access_denied to the client. Any other error goes its usual way.
func (v *visit) turnAway(f *flow, session *store.Session, refusal error) error {
	page := struct {
		User, Client string
		ByGroup      bool
		Device       bool
	}{Client: v.Request.Client.DisplayName(), ByGroup: errors.Is(refusal, oauth.ErrNotAdmitted), Device: v.Request.Redirect == nil}
	if (!page.ByGroup && !errors.Is(refusal, oauth.ErrNoRole)) || v.Request.Prompts(oauth.PromptNone) {
		return refusal
	}
	v.Activity.Refused(v.Ctx, v.Tenant.ID, "authorize", oautherr.From(refusal), false)
	var err error
	if page.User, err = v.NameOfSession(session); err != nil {
		return err
	}
	if page.Device {
		// Or the device would wait until its code expired.
		if err = v.finish(f); err == nil {
			_, err = v.Provider.Deny(v.Ctx, v.Request)
		}
	} else {
		err = v.adopt(f, session)
	}
	if err != nil {
		return err
	}
	return v.render(http.StatusForbidden, "turnedaway", locale.Msg("You do not have access"), f, page)
}
