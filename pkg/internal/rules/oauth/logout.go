package oauth

import (
	"cmp"
	"context"
	"net/url"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Logout is a checked request of OpenID Connect RP-Initiated Logout.
type Logout struct {
	// Client is nil if the request names none.
	Client *tenants.Client
	// Response is where the browser goes afterwards, or nil.
	Response *Response
	hint     *idClaims
}

// Vouches reports whether the request shows that it comes from a client of
// this very session. If not, the user must confirm it (section 2).
func (l *Logout) Vouches(session *store.Session) bool {
	return l.hint != nil && l.hint.Subject == session.UserID && l.hint.SessionID == session.ID
}

// HintedSession returns the session that the request's ID token came from, or
// nil. It may have lapsed, and has only its ids.
func (l *Logout) HintedSession() *store.Session {
	if l.hint == nil || l.hint.SessionID == "" {
		return nil
	}
	return &store.Session{ID: l.hint.SessionID, UserID: l.hint.Subject}
}

// Unvouched reports whether the user must see where Response leads before being
// sent there. A hint alone shows nothing: it may be the sender's own.
func (l *Logout) Unvouched(session *store.Session) bool {
	return unvouched(l.Client, l.Response.URI) && (session == nil || !l.Vouches(session))
}

// ReadLogout checks a request to the logout endpoint. Its errors are for a page.
func (p *Provider) ReadLogout(ctx context.Context, r *oauthreq.Request) (l *Logout, err error) {
	if err := r.Params.CheckRepeats(); err != nil {
		return nil, err
	}
	l = &Logout{}
	id := r.Params.Get("client_id")
	if raw := r.Params.Get("id_token_hint"); raw != "" {
		// A hint that does not verify rules out the redirect (section 4). Its key
		// may only have retired, so it must not keep the user signed in.
		if l.hint, _ = p.readHint(r.Tenant, raw); l.hint == nil {
			return l, nil
		}
		if id != "" && id != l.hint.Audience {
			return nil, invalidRequest("client_id is not the audience of id_token_hint")
		}
		id = l.hint.Audience
	}
	if id != "" {
		if l.Client, err = p.Clients.Find(ctx, r.Tenant, id, r.Source); err != nil {
			return nil, err
		}
	}
	if l.hint != nil && l.Client != nil {
		sector, err := p.Clients.Sectors.Sector(ctx, r.Tenant.Data, l.Client)
		if err != nil {
			return nil, err
		}
		l.hint.Subject, l.hint.SessionID = cmp.Or(sector.Reveal(l.hint.Subject), l.hint.Subject), cmp.Or(sector.Reveal(l.hint.SessionID), l.hint.SessionID)
	}
	uri := r.Params.Get("post_logout_redirect_uri")
	switch {
	case uri == "":
		return l, nil
	case l.Client == nil:
		return nil, invalidRequest("post_logout_redirect_uri needs the id_token_hint or client_id of a registered client")
	case !tenants.MatchRedirectURI(l.Client.PostLogoutRedirectURIs, uri):
		explainAddress(ctx, "post_logout_redirect_uri", uri, "the registered one", l.Client.PostLogoutRedirectURIs)
		return nil, invalidRequest("post_logout_redirect_uri is not registered for this client; it must match exactly")
	case len(r.Params.Get("state")) > maxState:
		return nil, invalidRequest("state is longer than %d bytes", maxState)
	case l.hint == nil && l.Client.SelfRegistered():
		// Anyone may have registered this address, so nothing confirms it (section 3).
		return l, nil
	}
	l.Response = &Response{URI: uri, Mode: ModeQuery, Values: url.Values{"state": r.Params["state"]}}
	return l, nil
}
