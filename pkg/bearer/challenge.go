package bearer

import (
	"encoding/json"
	"net/http"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/dpop"
)

// refusal is an error of RFC 6750 section 3.1 or RFC 9449 section 7.1. Its
// description never repeats input.
type refusal struct {
	status      int
	code        string
	description string
}

func (r *refusal) Error() string { return r.description }

var (
	// A request with no credentials gets no error code.
	errNoToken           = &refusal{status: http.StatusUnauthorized}
	errInsufficientScope = &refusal{http.StatusForbidden, "insufficient_scope", "the access token lacks a required scope"}
)

func invalidRequest(why string) error { return &refusal{http.StatusBadRequest, "invalid_request", why} }
func invalidToken(why string) error   { return &refusal{http.StatusUnauthorized, "invalid_token", why} }
func invalidProof(why string) error {
	return &refusal{http.StatusUnauthorized, "invalid_dpop_proof", why}
}

// challenge offers each scheme that we accept, with the error on the one that
// the client used (RFC 9449 section 7.2).
func (g *Guard) challenge(w http.ResponseWriter, refused *refusal, used, scope string) {
	schemes := []string{schemeBearer}
	if g.cfg.PublicURL != "" {
		schemes = append(schemes, schemeDPoP)
	}
	for _, scheme := range schemes {
		var params []string
		add := func(name, value string) {
			if value != "" {
				params = append(params, name+`="`+value+`"`)
			}
		}
		add("realm", g.cfg.Audience)
		if scheme == used {
			add("error", refused.code)
			add("error_description", refused.description)
		}
		add("scope", scope)
		add("resource_metadata", g.metadataURL)
		if scheme == schemeDPoP {
			add("algs", strings.Join(dpop.Algorithms, " "))
		}
		w.Header().Add("WWW-Authenticate", scheme+" "+strings.Join(params, ", "))
	}
	respond(w, refused)
}

// unavailable avoids a 401, which would make the client discard a good token.
func (g *Guard) unavailable(w http.ResponseWriter, r *http.Request, cause error) {
	if r.Context().Err() == nil {
		g.cfg.Logger.WarnContext(r.Context(), "cannot check an access token", "issuer", g.cfg.Issuer, "error", cause)
	}
	w.Header().Set("Retry-After", "1")
	respond(w, &refusal{http.StatusServiceUnavailable, "temporarily_unavailable", "the access token cannot be checked just now"})
}

func respond(w http.ResponseWriter, refused *refusal) {
	w.Header().Set("Cache-Control", "no-store")
	if refused.code == "" {
		w.WriteHeader(refused.status)
		return
	}
	writeJSON(w, refused.status, map[string]string{"error": refused.code, "error_description": refused.description})
}

func writeJSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only if the client has left
}
