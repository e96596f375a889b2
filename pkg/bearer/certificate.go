package bearer

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"net/http"
)

func peerCertificate(r *http.Request) *x509.Certificate {
	if r.TLS == nil || len(r.TLS.PeerCertificates) == 0 {
		return nil
	}
	return r.TLS.PeerCertificates[0]
}

// checkCertificate holds the sender of a token to the certificate that it is
// bound to (RFC 8705 section 3).
func (g *Guard) checkCertificate(r *http.Request, scheme, thumbprint string) error {
	certificate := g.cfg.ClientCertificate(r)
	switch {
	case scheme != schemeBearer:
		return invalidToken("the access token is bound to a certificate; send it as Bearer")
	case certificate == nil:
		return invalidToken("the access token is bound to a certificate, and the request came without one")
	}
	if sum := sha256.Sum256(certificate.Raw); base64.RawURLEncoding.EncodeToString(sum[:]) != thumbprint {
		return invalidToken("the access token is bound to another certificate")
	}
	return nil
}
