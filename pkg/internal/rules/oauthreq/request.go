// Package oauthreq is a request to one of a tenant's endpoints, free of HTTP's
// encodings. It imports directory and oautherr.
package oauthreq

import (
	"crypto/x509"
	"net/netip"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
)

// The paths of the endpoints, under the issuer.
const (
	PathAuthorize           = "/authorize"
	PathToken               = "/token"
	PathRevoke              = "/revoke"
	PathIntrospect          = "/introspect"
	PathJWKS                = "/jwks"
	PathUserInfo            = "/userinfo"
	PathPAR                 = "/par"
	PathDeviceAuthorization = "/device_authorization"
	PathDevice              = "/device"
	PathRegister            = "/register"
	PathLogout              = "/logout"
)

// Request is a request to one of a tenant's endpoints.
type Request struct {
	Tenant *directory.Tenant
	Method string
	// Path is the endpoint's path under the issuer.
	Path   string
	Params Params
	// Authorization and DPoP hold every header of that name.
	Authorization []string
	DPoP          []string
	Source        netip.Addr
	// Aliased is set at the listener for mutual TLS. Only there can a request have
	// Certificates, the client's own first.
	Aliased      bool
	Certificates []*x509.Certificate
}

// Credentials returns the scheme, in lower case, and the credentials of
// the Authorization header.
func (r *Request) Credentials() (scheme, value string, err error) {
	switch len(r.Authorization) {
	case 0:
		return "", "", nil
	case 1:
		scheme, value, _ = strings.Cut(r.Authorization[0], " ")
		return strings.ToLower(scheme), strings.TrimSpace(value), nil
	}
	return "", "", oautherr.New(oautherr.InvalidRequest, "the Authorization header is repeated")
}
