package bearer

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/dpop"
)

// replayMargin keeps a proof remembered a little past its end, for a request that
// is already being checked and for nodes whose clocks differ.
const replayMargin = 30 * time.Second

// checkBinding holds the sender of a bound token to proving that it has the key
// (RFC 9449 section 7).
func (g *Guard) checkBinding(r *http.Request, scheme, raw string, c *claims) error {
	thumbprint, _ := c.Confirmation["jkt"].(string)
	certificate, _ := c.Confirmation["x5t#S256"].(string)
	switch {
	case c.Confirmation == nil && g.cfg.RequireBinding:
		return invalidToken("the access token must be bound to a key or a certificate")
	case c.Confirmation == nil && scheme == schemeBearer:
		return nil
	case c.Confirmation == nil:
		return invalidToken("the access token is not bound to a key; send it as Bearer")
	case certificate != "" && len(c.Confirmation) == 1:
		return g.checkCertificate(r, scheme, certificate)
	case thumbprint == "" || len(c.Confirmation) > 1:
		return invalidToken("the access token is bound in a way that this resource cannot check")
	case scheme != schemeDPoP:
		return invalidToken("the access token is bound to a key and cannot be sent as Bearer")
	case len(r.Header.Values("DPoP")) != 1:
		return invalidProof("send exactly one DPoP header")
	}
	proof, err := dpop.Verify(r.Header.Get("DPoP"), dpop.Expect{
		Method:      r.Method,
		URL:         g.cfg.PublicURL + requestPath(r),
		AccessToken: raw,
		Now:         g.cfg.Now(),
	})
	if err != nil {
		return invalidProof(err.Error())
	}
	if proof.Thumbprint != thumbprint {
		return invalidToken("the access token is bound to another key than the DPoP proof's")
	}

	// Last, so that only a token's rightful holder can take up room.
	id := sha256.Sum256([]byte(proof.Thumbprint + " " + proof.ID))
	first, err := g.cfg.Replay.Remember(r.Context(), base64.RawURLEncoding.EncodeToString(id[:]), proof.ExpiresAt.Add(replayMargin))
	if err != nil {
		return fmt.Errorf("remembering a DPoP proof: %w", err)
	}
	if !first {
		return invalidProof("the DPoP proof was already used; make one for each request")
	}
	return nil
}

// requestPath is the path as it arrived, before http.StripPrefix or a rewrite.
func requestPath(r *http.Request) string {
	if u, err := url.ParseRequestURI(r.RequestURI); err == nil {
		return u.EscapedPath()
	}
	return r.URL.EscapedPath()
}
