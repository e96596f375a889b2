package signin

import (
	"errors"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// storedSession returns the session that the browser's cookie names, or nil. It
// may not be one that still counts.
func (v *visit) storedSession() (*store.Session, error) {
	token := v.cookie("session")
	if token == "" {
		return nil, nil
	}
	session, err := v.tenant.Data.SessionByToken(v.ctx, secret.Hash(token))
	if err != nil || v.outlived(session) {
		return nil, store.Absent(err)
	}
	return session, nil
}

func (v *visit) outlived(s *store.Session) bool {
	return s.Outlived(v.tenant.Lifetimes.Session.Duration(), v.now())
}

// session returns the browser's living session at this tenant, or nil. It counts
// only while its authenticator vouches for it.
func (v *visit) session() (*store.Session, error) {
	session, err := v.storedSession()
	if session == nil || !v.vouchedFor(session.Login) {
		return nil, err
	}
	if session.RenewedAt.IsZero() && !v.hasPassword(session.Login) {
		// Format 1 recorded when the user came back from elsewhere, not the time of proof.
		session.Login.Time = time.Time{}
	}
	return session, nil
}

// vouchedFor is false also if the authenticator cannot be asked, which leaves the
// person the other ways of signing in.
func (v *visit) vouchedFor(login store.Login) bool {
	client, scope := v.request.AsSeenByExtension()
	valid, err := v.owners.Vouches(v.ctx, v.tenant, login, client, scope)
	if err != nil {
		v.logger.WarnContext(v.ctx, "a session could not be checked", "tenant", v.tenant.Slug, "authenticator", login.Authenticator, "cause", err)
	}
	return valid && err == nil
}

// lastSession returns the session that this browser had last, or nil. If it has
// lapsed it has only its ids, but grants may still be bound to it.
func (v *visit) lastSession() (session *store.Session, lapsed bool, err error) {
	if session, err = v.storedSession(); session != nil || err != nil {
		return session, false, err
	}
	return readReceipt(v.cookie("receipt")), true, nil
}

// startSession signs the browser in, always with a new cookie. The same user
// keeps the session's id, which clients know as sid; another user ends it.
func (v *visit) startSession(who *owner.Owner) (*store.Session, error) {
	token, lifetime := secret.Token(secret.PrefixSession), v.tenant.Lifetimes.Session.Duration()
	agent := v.c.Request().UserAgent()
	s := &store.Session{
		TokenHash: secret.Hash(token), UserID: who.User.ID, Epochs: store.Epochs{Tenant: v.tenant.Epoch, User: who.User.Epoch},
		SessionDetail: store.SessionDetail{
			Login: who.Login, Claims: who.Claims, RenewedAt: v.now(),
			Address: v.source.String(), UserAgent: strings.ToValidUTF8(agent[:min(len(agent), 300)], ""),
		},
		CreatedAt: v.now(), ExpiresAt: v.now().Add(lifetime),
	}
	receipt, err := v.storeSession(s)
	if err != nil {
		return nil, err
	}
	v.setCookie(v.cookieName("session"), token, lifetime)
	if receipt != "" {
		v.setCookie(v.cookieName("receipt"), receipt, lifetime+v.tenant.Lifetimes.Grant.Duration())
	}
	return s, nil
}

// storeSession gives the session its id, and returns the receipt for that.
func (v *visit) storeSession(s *store.Session) (receipt string, err error) {
	data := v.tenant.Data
	old, lapsed, err := v.lastSession()
	if err != nil {
		return "", err
	}
	sameUser := old != nil && old.UserID == s.UserID
	if sameUser && !lapsed && old.Epochs == s.Epochs {
		s.ID, s.Login.SessionID = old.ID, old.ID
		if err := data.RenewSession(v.ctx, s); !errors.Is(err, store.ErrStale) {
			return v.cookie("receipt"), err
		}
	}
	s.ID, receipt = newSessionID(s.UserID)
	s.Login.SessionID = s.ID
	if sameUser {
		return receipt, data.SucceedSession(v.ctx, old, s)
	}
	if old != nil {
		if err := data.EndSession(v.ctx, old); err != nil {
			return "", err
		}
	}
	return receipt, data.CreateSession(v.ctx, s)
}

func (v *visit) endSession(s *store.Session) error {
	if err := v.tenant.Data.EndSession(v.ctx, s); err != nil {
		return err
	}
	v.setCookie(v.cookieName("session"), "", -time.Second)
	v.setCookie(v.cookieName("receipt"), "", -time.Second)
	return nil
}
