package browser

import (
	"errors"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Sessions works on the sessions of a visit's browser.
type Sessions struct{ *Visit }

// Sessions returns those of the visit's browser.
func (v *Visit) Sessions() Sessions { return Sessions{v} }

// Stored returns the session that the browser's cookie names, or nil. It
// may not be one that still counts.
func (v Sessions) Stored() (*store.Session, error) {
	token := v.cookie("session")
	if token == "" {
		return nil, nil
	}
	session, err := v.Tenant.Data.SessionByToken(v.Ctx, secret.Hash(token))
	if err != nil || v.Outlived(session) {
		return nil, store.Absent(err)
	}
	return session, nil
}

// Outlived reports whether a session is older than the tenant now allows.
func (v Sessions) Outlived(s *store.Session) bool {
	return s.Outlived(v.Tenant.Lifetimes.Session.Duration(), v.Now())
}

// Current returns the browser's living session at this tenant, or nil. It counts
// only while its authenticator vouches for it.
func (v Sessions) Current() (*store.Session, error) {
	session, err := v.Stored()
	if session == nil {
		return nil, err
	}
	now := v.recheck(session.UserID, session.Login)
	if !now.Valid {
		return nil, nil
	}
	if now.Claims != nil {
		session.Claims = now.Claims
	}
	if session.RenewedAt.IsZero() && !v.HasPassword(session.Login) {
		// Format 1 recorded when the user came back from elsewhere, not the time of proof.
		session.Login.Time = time.Time{}
	}
	return session, nil
}

// VouchedFor reports whether the authenticator of a user's login still stands behind it.
func (v Sessions) VouchedFor(userID string, login store.Login) bool {
	return v.recheck(userID, login).Valid
}

// recheck is not valid also if the authenticator cannot be asked, which leaves the
// person the other ways of signing in.
func (v Sessions) recheck(userID string, login store.Login) extension.Validity {
	if !v.Owners.Offered(v.Tenant, login) {
		return extension.Validity{}
	}
	now, _, err := v.Owners.Recheck(v.Ctx, v.Tenant, userID, login, v.Request.AsSeenByExtension())
	if err != nil {
		v.Logger.WarnContext(v.Ctx, "a session could not be checked", "tenant", v.Tenant.Slug, "authenticator", login.Authenticator, "cause", err)
		return extension.Validity{}
	}
	return now
}

// Last returns the session that this browser had last, or nil. If it has
// lapsed it has only its ids, but grants may still be bound to it.
func (v Sessions) Last() (session *store.Session, lapsed bool, err error) {
	if session, err = v.Stored(); session != nil || err != nil {
		return session, false, err
	}
	return readReceipt(v.cookie("receipt")), true, nil
}

// Start signs the browser in, always with a new cookie. The same user
// keeps the session's id, which clients know as sid; another user ends it.
func (v Sessions) Start(who *owner.Owner) (*store.Session, error) {
	token, lifetime := secret.Token(secret.PrefixSession), v.Tenant.Lifetimes.Session.Duration()
	agent := v.Echo.Request().UserAgent()
	s := &store.Session{
		TokenHash: secret.Hash(token), UserID: who.User.ID, Epochs: store.Epochs{Tenant: v.Tenant.Epoch, User: who.User.Epoch},
		SessionDetail: store.SessionDetail{
			Login: who.Login, Claims: who.Claims, RenewedAt: v.Now(),
			Address: v.Source.String(), UserAgent: strings.ToValidUTF8(agent[:min(len(agent), 300)], ""),
		},
		CreatedAt: v.Now(), ExpiresAt: v.Now().Add(lifetime),
	}
	receipt, err := v.storeSession(s)
	if err != nil {
		return nil, err
	}
	v.setCookie("session", token, lifetime)
	v.newSession = s.TokenHash
	if receipt != "" {
		v.setCookie("receipt", receipt, receiptLifetime)
	}
	return s, nil
}

// storeSession gives the session its id, and returns the receipt for that.
func (v Sessions) storeSession(s *store.Session) (receipt string, err error) {
	data := v.Tenant.Data
	old, lapsed, err := v.Last()
	if err != nil {
		return "", err
	}
	sameUser := old != nil && old.UserID == s.UserID
	// A session of format 1 has no receipt, and gets one with a new id.
	if held := readReceipt(v.cookie("receipt")); sameUser && !lapsed && old.Epochs == s.Epochs && held != nil && held.ID == old.ID {
		s.ID, s.Login.SessionID = old.ID, old.ID
		if err := data.RenewSession(v.Ctx, s); !errors.Is(err, store.ErrStale) {
			return v.cookie("receipt"), err
		}
	}
	s.ID, receipt = newSessionID(s.UserID)
	s.Login.SessionID = s.ID
	if sameUser {
		return receipt, data.SucceedSession(v.Ctx, old, s)
	}
	if old != nil {
		if err := data.EndSession(v.Ctx, old); err != nil {
			return "", err
		}
	}
	return receipt, data.CreateSession(v.Ctx, s)
}

// End signs the browser out.
func (v Sessions) End(s *store.Session) error {
	if err := v.Tenant.Data.EndSession(v.Ctx, s); err != nil {
		return err
	}
	v.setCookie("session", "", -time.Second)
	v.setCookie("receipt", "", -time.Second)
	return nil
}

// HasPassword reports whether a login's authenticator takes its proof on our own form.
func (v Sessions) HasPassword(login store.Login) bool {
	m, on := v.Owners.Method(v.Tenant, login.Authenticator)
	return on && m.Describe().Password
}
