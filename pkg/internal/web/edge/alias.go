package edge

import (
	"context"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Mutual TLS (RFC 8705) has a listener of its own. Certificates count nowhere else,
// so a proxy that lets the header through to the main listener does no harm.

type aliasKey struct{}

// AliasListener is the BaseContext that marks the connections of that listener. header, if
// set, is where a trusted proxy passes the certificate.
func AliasListener(aliases net.Listener, header string) func(net.Listener) context.Context {
	return func(l net.Listener) context.Context {
		if l != aliases {
			return context.Background()
		}
		return context.WithValue(context.Background(), aliasKey{}, header)
	}
}

// Alias reports whether the request came to that listener, and gives its
// certificates, the client's own first.
func Alias(ctx context.Context) (aliased bool, certificates []*x509.Certificate) {
	_, aliased = ctx.Value(aliasKey{}).(string)
	return aliased, visitOf(ctx).certificates
}

// maxChain bounds the signatures that one request can have us check.
const maxChain = 5

var (
	errNoAlias         = refusal(http.StatusNotFound, oautherr.InvalidRequest, "this address serves only an issuer's mtls_endpoint_aliases")
	errProxyHeader     = refusal(http.StatusBadRequest, oautherr.InvalidRequest, "the proxy passed a client certificate that cannot be read; it must set the header once, to URL-encoded PEM or to DER in base64")
	errLongChain       = refusal(http.StatusBadRequest, oautherr.InvalidRequest, "the client certificate comes with too many others; send at most 5 in all")
	errWeakCertificate = refusal(http.StatusBadRequest, oautherr.InvalidRequest, "a client certificate's key must have 2048 to 8192 bits for RSA, and at least 256 for ECDSA")
)

// findAliased is findTenant for that listener.
func (rt *Router) findAliased(r *http.Request) (*directory.Tenant, string, error) {
	route, path := tenants.AliasRoute(r.URL.Path)
	if route.Routing == "" || !slices.Contains(oauthreq.AliasedPaths, path) {
		return nil, "", errNoAlias
	}
	tenant, err := rt.directory.ByRoute(r.Context(), route)
	if errors.Is(err, store.ErrNotFound) {
		err = errNoAlias
	}
	return tenant, path, err
}

// certificates returns those that a request to that listener came with. A proxy that
// passes them on speaks for its client, so its own never count.
func (p Proxies) certificates(r *http.Request, peer netip.Addr, header string) (chain []*x509.Certificate, err error) {
	switch {
	case header != "" && p.trusts(peer):
		chain, err = forwardedCertificates(r.Header.Values(header))
	case r.TLS != nil:
		chain = r.TLS.PeerCertificates
	}
	switch {
	case len(chain) > maxChain:
		return nil, errLongChain
	case slices.ContainsFunc(chain, unfitKey):
		return nil, errWeakCertificate
	}
	return chain, err
}

// forwardedCertificates reads URL-encoded PEM, or DER in base64, bare or between the
// colons of RFC 9440.
func forwardedCertificates(values []string) ([]*x509.Certificate, error) {
	if len(values) == 0 || (len(values) == 1 && strings.Trim(values[0], ":") == "") {
		return nil, nil
	}
	text, err := url.PathUnescape(values[0])
	if err != nil || len(values) > 1 {
		return nil, errProxyHeader
	}
	var der []byte
	for block, rest := pem.Decode([]byte(text)); block != nil; block, rest = pem.Decode(rest) {
		der = append(der, block.Bytes...)
	}
	// A proxy that appends has put its client's own header first.
	if strings.Contains(text, ",") {
		return nil, errProxyHeader
	}
	if der == nil {
		if der, err = base64.StdEncoding.DecodeString(strings.Trim(text, ":")); err != nil {
			return nil, errProxyHeader
		}
	}
	chain, err := x509.ParseCertificates(der)
	if err != nil {
		return nil, errProxyHeader
	}
	return chain, nil
}

func unfitKey(c *x509.Certificate) bool {
	switch key := c.PublicKey.(type) {
	case *rsa.PublicKey:
		return key.N.BitLen() < 2048 || key.N.BitLen() > 8192
	case *ecdsa.PublicKey:
		return key.Params().BitSize < 256
	}
	return c.PublicKeyAlgorithm != x509.Ed25519
}
