package vaulttest

import (
	"crypto/rand"
	"maps"
	"net/http"
	"time"
)

// TokenTTL is the lifetime that the double reports for the tokens it issues.
// They end only by ExpireTokens.
const TokenTTL = time.Hour

func newSecret() string { return "s." + rand.Text() }

// IssueToken returns a renewable token.
func (s *Server) IssueToken() string {
	token := newSecret()
	s.locked(func() { s.tokens[token] = true })
	return token
}

// ExpireTokens ends every token from IssueToken or a login, but not s.Token.
func (s *Server) ExpireTokens() {
	s.locked(func() { maps.DeleteFunc(s.tokens, func(_ string, expires bool) bool { return expires }) })
}

// CapRenewal makes renewals grant only d, as near a token's maximum lifetime.
func (s *Server) CapRenewal(d time.Duration) { s.locked(func() { s.renewal = d }) }

// RotateSecretID withdraws the AppRole's secret id, and returns the next.
func (s *Server) RotateSecretID() string {
	next := newSecret()
	s.locked(func() { s.secretID = next })
	return next
}

// SetClock sets the clock by which keys are dated, and a lock-out ends.
func (s *Server) SetClock(now func() time.Time) { s.locked(func() { s.now = now }) }

// RoleLocked reports whether refused logins have locked the AppRole.
func (s *Server) RoleLocked() (locked bool) {
	s.locked(func() { locked = s.roleLocked() })
	return locked
}

// roleLocked has the default thresholds. As on an OpenBao standby, which is the worst
// case, a login that succeeds does not reset the count.
func (s *Server) roleLocked() bool {
	if s.now().Sub(s.refusedAt) > 15*time.Minute {
		s.refusals = 0
	}
	return s.refusals >= 5
}

func (s *Server) login(path string, p params) reply {
	if path == "auth/approle/login" {
		if p.RoleID == s.RoleID && s.roleLocked() {
			return failure(http.StatusForbidden, "permission denied")
		}
		if p.RoleID == s.RoleID && p.SecretID != s.secretID {
			s.refusals, s.refusedAt = s.refusals+1, s.now()
		}
		if p.RoleID != s.RoleID || p.SecretID != s.secretID {
			return failure(http.StatusBadRequest, "invalid role or secret ID")
		}
	}
	if path == "auth/kubernetes/login" && (p.Role != s.KubernetesRole || p.JWT != s.KubernetesJWT) {
		return failure(http.StatusForbidden, "permission denied")
	}
	token := newSecret()
	s.tokens[token] = true
	s.made(token)
	return lease(token, TokenTTL)
}

func lease(token string, ttl time.Duration) reply {
	return reply{http.StatusOK, object{"auth": object{"client_token": token, "lease_duration": int(ttl.Seconds()), "renewable": true}}}
}

func (s *Server) lookupSelf(token string) reply {
	if !s.tokens[token] {
		return data(object{"ttl": 0})
	}
	return data(object{"ttl": int(TokenTTL.Seconds()), "renewable": true})
}

func (s *Server) renewSelf(token string) reply {
	if !s.tokens[token] {
		return failure(http.StatusBadRequest, "lease is not renewable")
	}
	return lease(token, s.renewal)
}
