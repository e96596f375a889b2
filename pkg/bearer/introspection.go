package bearer

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
)

// introspect asks the issuer about a token (RFC 7662). The answer is not cached,
// so a revocation holds at once.
func (g *Guard) introspect(ctx context.Context, raw string) (*claims, error) {
	metadata, err := g.issuer.metadata.get(ctx, nil)
	if err != nil {
		return nil, err
	}
	form := url.Values{"token": {raw}, "token_type_hint": {"access_token"}}
	if g.cfg.MutualTLS {
		form.Set("client_id", g.cfg.ClientID)
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, metadata.IntrospectionEndpoint, strings.NewReader(form.Encode()))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	// Repeating the call is harmless. A nil value lets net/http do so when an idle
	// connection turns out to be closed, and is not sent.
	req.Header["Idempotency-Key"] = nil
	if !g.cfg.MutualTLS {
		req.SetBasicAuth(url.QueryEscape(g.cfg.ClientID), url.QueryEscape(g.cfg.ClientSecret)) // RFC 6749 section 2.3.1
	}
	body, err := g.issuer.call(req)
	if err != nil {
		return nil, fmt.Errorf("introspecting as client %q: %w", g.cfg.ClientID, err)
	}

	c, err := parseClaims(body)
	isDPoP := strings.EqualFold(c.TokenType, schemeDPoP)
	switch {
	case err != nil:
		return nil, errors.New("the introspection reply is malformed")
	case !c.Active:
		return nil, invalidToken("the access token is expired, revoked or unknown")
	case !isDPoP && !strings.EqualFold(c.TokenType, schemeBearer): // refresh tokens are active too
		return nil, invalidToken("the token is not an access token")
	case c.Issuer != "" && c.Issuer != g.cfg.Issuer:
		return nil, invalidToken("the access token is from another issuer")
	case isDPoP && c.Confirmation == nil:
		return nil, invalidToken("the access token is bound to a key that the issuer did not name")
	}
	return c, nil
}
