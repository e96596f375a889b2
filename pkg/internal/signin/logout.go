package signin

import (
	"net/http"
	"net/url"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// logout is the end session endpoint (OpenID Connect RP-Initiated Logout). It
// serves tenants without OpenID Connect too, whose users also have sessions.
func (v *visit) logout() error {
	if location, ok := v.asGet(); ok {
		return v.redirect(location)
	}
	request, err := v.provider.ReadLogout(v.ctx, v.protocolRequest())
	if err != nil {
		return err
	}
	session, err := v.sessionToEnd()
	if err != nil {
		return err
	}
	if session != nil {
		confirmed := v.isPost() && v.checkForm() == nil
		switch {
		case confirmed && v.params.Get("decision") == "deny":
			return v.showNotice(msg("You are still signed in"), msg("You can close this page."))
		case !confirmed && !request.Vouches(session):
			user, err := v.userName(session)
			if err != nil {
				return err
			}
			return v.confirmLogout(user)
		}
		if err := v.endSession(session); err != nil {
			return err
		}
	}
	if err := v.endHinted(request.HintedSession()); err != nil {
		return err
	}
	title := msg("You are signed out")
	switch {
	case request.Response == nil:
		return v.showNotice(title, msg("You can close this page."))
	case request.Unvouched(session):
		return v.offerToLeave(http.StatusOK, title, request.Response)
	}
	return v.deliver(request.Response)
}

// sessionToEnd returns the browser's session, whether or not that still signs
// anybody in, unless nothing is left of it.
func (v *visit) sessionToEnd() (*store.Session, error) {
	session, lapsed, err := v.lastSession()
	if session != nil && lapsed {
		if left, err := v.tenant.Data.SessionHasGrants(v.ctx, session); !left {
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
	if living, err := v.tenant.Data.Session(v.ctx, hinted.ID); store.Absent(err) != nil || (living != nil && !v.outlived(living)) {
		return err
	}
	return v.tenant.Data.EndSession(v.ctx, hinted)
}

func (v *visit) confirmLogout(user string) error {
	carried := url.Values{}
	for _, name := range []string{"id_token_hint", "client_id", "post_logout_redirect_uri", "state", "ui_locales"} {
		carried[name] = v.params[name]
	}
	return v.render(http.StatusOK, "logout", msg("Sign out"), nil, struct {
		User    string
		Carried url.Values
	}{user, carried})
}
