// Package bearer protects a resource server with OAuth 2.0 access tokens
// (RFC 6750), checked as JWTs (RFC 9068) or by introspection (RFC 7662), and with
// DPoP (RFC 9449) or mutual TLS (RFC 8705).
//
// The middleware is for net/http; Echo takes it through echo.WrapMiddleware. The
// package imports go-jose, x/time and, of ours, only the DPoP proof check.
package bearer

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
)

// Guard checks the access tokens of one issuer for one resource. It is safe for
// concurrent use.
type Guard struct {
	cfg         Config
	issuer      *issuer
	metadataURL string // empty if the resource has no metadata
}

// New checks cfg and returns a Guard. It does not contact the issuer, so a
// resource server can start while the issuer is down.
func New(cfg Config) (*Guard, error) {
	cfg, err := cfg.resolve()
	if err != nil {
		return nil, fmt.Errorf("bearer: %w", err)
	}
	return &Guard{cfg: cfg, issuer: newIssuer(cfg), metadataURL: resourceMetadataURL(cfg)}, nil
}

// Require returns middleware that admits a request only if it has a valid access
// token with all of the scopes. The handler gets the token from [FromContext].
// Require panics if an argument is not one scope (RFC 6749 section 3.3).
func (g *Guard) Require(scopes ...string) func(http.Handler) http.Handler {
	scopes = slices.Clone(scopes)
	for _, scope := range scopes {
		if !quotable(scope) {
			panic(fmt.Sprintf("bearer: %q is not a scope; pass each scope as its own argument", scope))
		}
	}
	return g.require(scopes, func(*Token) error { return nil })
}

// require admits a valid token that has all of the scopes and passes check.
func (g *Guard) require(scopes []string, check func(*Token) error) func(http.Handler) http.Handler {
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			r = r.WithContext(r.Context()) // a copy, since finding a form token replaces Body
			a, err := g.authenticate(r)
			if err == nil && slices.ContainsFunc(scopes, func(s string) bool { return !a.token.HasScope(s) }) {
				err = errInsufficientScope
			}
			if err == nil {
				err = check(a.token)
			}
			if err == nil {
				next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), admissionKey{}, a)))
			} else if refused, ok := errors.AsType[*refusal](err); ok {
				g.challenge(w, refused, a.scheme, strings.Join(scopes, " "))
			} else {
				g.unavailable(w, r, err)
			}
		})
	}
}

// authenticate sets the admission's scheme even when it fails. An error that is
// not a refusal means that the token could not be checked.
func (g *Guard) authenticate(r *http.Request) (admission, error) {
	// Require may be nested, and a DPoP proof is good only once.
	if earlier, ok := r.Context().Value(admissionKey{}).(admission); ok && earlier.guard == g {
		return earlier, nil
	}
	scheme, raw, err := g.findToken(r)
	a := admission{guard: g, scheme: scheme}
	if err != nil {
		return a, err
	}
	validate := g.verifyJWT
	if g.cfg.ClientID != "" {
		validate = g.introspect
	}
	c, err := validate(r.Context(), raw)
	if err != nil {
		return a, err
	}
	if err := c.check(g.cfg.Audience, g.cfg.Now()); err != nil {
		return a, err
	}
	if err := g.checkBinding(r, scheme, raw, c); err != nil {
		return a, err
	}
	a.token = c.token()
	return a, nil
}
