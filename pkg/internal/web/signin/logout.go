package signin

import (
	"net/http"
	"net/url"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// logout is the end session endpoint (OpenID Connect RP-Initiated Logout). It
// serves tenants without OpenID Connect too, whose users also have sessions.
func (v *visit) logout() error {
	if location, ok := v.AsGet(); ok {
		return v.Redirect(location)
	}
	request, err := v.Provider.ReadLogout(v.Ctx, v.ProtocolRequest())
	if err != nil {
		return err
	}
	session, err := v.sessionToEnd()
	if err != nil {
		return err
	}
	var frames []string
	if session != nil {
		confirmed := v.IsPost() && v.CheckForm() == nil
		switch {
		case confirmed && v.Params.Get("decision") == "deny":
			return v.Say(locale.Msg("You are still signed in"), locale.Msg("You can close this page."))
		case !confirmed && !request.Vouches(session):
			user, err := v.NameOfSession(session)
			if err != nil {
				return err
			}
			return v.confirmLogout(user)
		}
		if frames, err = v.Provider.LogoutFrames(v.Ctx, v.Tenant, session); err != nil {
			return err
		}
		if err := v.Sessions().End(session); err != nil {
			return err
		}
		v.concerns(session.UserID)
		v.succeeded(activity.Logout, "signed out")
	}
	if err := v.endHinted(request.HintedSession()); err != nil {
		return err
	}
	title := locale.Msg("You are signed out")
	switch {
	case len(frames) > 0:
		return v.showLogoutFrames(title, frames, request.Response, request.Response != nil && request.Unvouched(session))
	case request.Response == nil:
		return v.Say(title, locale.Msg("You can close this page."))
	case request.Unvouched(session):
		return v.OfferToLeave(http.StatusOK, title, request.Response)
	}
	return v.Deliver(request.Response)
}

// sessionToEnd returns the browser's session, whether or not that still signs
// anybody in, unless nothing is left of it.
func (v *visit) sessionToEnd() (*store.Session, error) {
	session, lapsed, err := v.Sessions().Last()
	if session != nil && lapsed {
		if left, err := v.Tenant.Data.SessionHasGrants(v.Ctx, session); !left {
			return nil, err
		}
	}
	return session, err
}

// endHinted ends what is left of the session that a client has named, if that
// has lapsed. A living one is its own browser's to end.
func (v *visit) endHinted(hinted *store.Session) error {
	if hinted == nil {
		return nil
	}
	if living, err := v.Tenant.Data.Session(v.Ctx, hinted.ID); store.Absent(err) != nil || (living != nil && !v.Sessions().Outlived(living)) {
		return err
	}
	return v.Tenant.Data.EndSession(v.Ctx, hinted)
}

func (v *visit) confirmLogout(user string) error {
	carried := url.Values{}
	for _, name := range []string{"id_token_hint", "client_id", "post_logout_redirect_uri", "state", "ui_locales"} {
		carried[name] = v.Params[name]
	}
	return v.render(http.StatusOK, "logout", locale.Msg("Sign out"), nil, struct {
		User    string
		Carried url.Values
	}{user, carried})
}
