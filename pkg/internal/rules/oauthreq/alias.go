package oauthreq

import (
	"crypto/sha256"
	"encoding/base64"
)

// AliasedPaths are the endpoints that have an alias for mutual TLS (RFC 8705 section 5).
var AliasedPaths = []string{PathToken, PathRevoke, PathIntrospect, PathUserInfo, PathPAR, PathDeviceAuthorization}

// Base is the issuer or, for a request to an alias, what stands for it there.
func (r *Request) Base() string {
	if r.Aliased {
		return r.Tenant.Alias
	}
	return r.Tenant.Issuer
}

// Thumbprint is the x5t#S256 of the client's certificate (section 3.1), if it sent one.
func (r *Request) Thumbprint() string {
	if len(r.Certificates) == 0 {
		return ""
	}
	sum := sha256.Sum256(r.Certificates[0].Raw)
	return base64.RawURLEncoding.EncodeToString(sum[:])
}
