package bearer

import (
	"context"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
)

const (
	issuerTimeout = 5 * time.Second
	maxReplyBytes = 1 << 20
	minRSABits    = 2048 // RFC 7518 section 3.3
)

// issuer fetches what the authorization server publishes.
type issuer struct {
	cfg      Config
	metadata *cached[issuerMetadata]
	keys     *cached[[]jose.JSONWebKey]
}

type issuerMetadata struct {
	Issuer                string `json:"issuer"`
	JWKSURI               string `json:"jwks_uri"`
	IntrospectionEndpoint string `json:"introspection_endpoint"`
	Aliases               struct {
		IntrospectionEndpoint string `json:"introspection_endpoint"`
	} `json:"mtls_endpoint_aliases"`
}

func newIssuer(cfg Config) *issuer {
	i := &issuer{cfg: cfg}
	i.metadata = newCached(cfg.Now, i.fetchMetadata)
	i.keys = newCached(cfg.Now, i.fetchKeys)
	return i
}

// fetchMetadata tries the address of RFC 8414 section 3.1, and then the one
// under the issuer, which is all that some proxies forward.
func (i *issuer) fetchMetadata(ctx context.Context) (issuerMetadata, error) {
	const wellKnown = "/.well-known/oauth-authorization-server"
	u := baseURL(i.cfg.Issuer)
	origin, path := u.Scheme+"://"+u.Host, strings.TrimSuffix(u.EscapedPath(), "/")
	var m issuerMetadata
	err := i.get(ctx, origin+wellKnown+path, &m)
	if err != nil && path != "" {
		m = issuerMetadata{}
		if i.get(ctx, origin+path+wellKnown, &m) == nil {
			err = nil
		}
	}
	if err != nil {
		return m, err
	}
	if m.Issuer != i.cfg.Issuer { // RFC 8414 section 3.3
		return m, fmt.Errorf("the metadata is of issuer %q, not %q", m.Issuer, i.cfg.Issuer)
	}
	if i.cfg.MutualTLS && m.Aliases.IntrospectionEndpoint != "" {
		m.IntrospectionEndpoint = m.Aliases.IntrospectionEndpoint
	}
	name, endpoint := "jwks_uri", m.JWKSURI
	if i.cfg.ClientID != "" {
		name, endpoint = "introspection_endpoint", m.IntrospectionEndpoint
	}
	if !secure(endpoint) || u.Scheme == "https" && !strings.HasPrefix(endpoint, "https:") {
		return m, fmt.Errorf("the metadata's %s is missing or not https", name)
	}
	return m, nil
}

// fetchKeys skips the keys that it cannot use (RFC 7517 section 5).
func (i *issuer) fetchKeys(ctx context.Context) ([]jose.JSONWebKey, error) {
	m, err := i.metadata.get(ctx, nil)
	if err != nil {
		return nil, err
	}
	var set struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if err := i.get(ctx, m.JWKSURI, &set); err != nil {
		return nil, err
	}
	var keys []jose.JSONWebKey
	for _, raw := range set.Keys {
		var key jose.JSONWebKey
		if key.UnmarshalJSON(raw) != nil || !key.IsPublic() || key.Use != "" && key.Use != "sig" {
			continue
		}
		if public, isRSA := key.Key.(*rsa.PublicKey); !isRSA || public.N.BitLen() >= minRSABits {
			keys = append(keys, key)
		}
	}
	return keys, nil
}

func (i *issuer) get(ctx context.Context, address string, into any) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return err
	}
	body, err := i.call(req)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(body, into); err != nil {
		return fmt.Errorf("%s: %w", address, err)
	}
	return nil
}

func (i *issuer) call(req *http.Request) ([]byte, error) {
	ctx, cancel := context.WithTimeout(req.Context(), issuerTimeout)
	defer cancel()
	req.Header.Set("Accept", "application/json")
	resp, err := i.cfg.HTTPClient.Do(req.WithContext(ctx))
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxReplyBytes+1))
	switch {
	case resp.StatusCode != http.StatusOK:
		err = fmt.Errorf("status %d", resp.StatusCode)
	case len(body) > maxReplyBytes:
		err = errors.New("the reply is over 1 MiB")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", req.URL.Redacted(), err)
	}
	return body, nil
}
