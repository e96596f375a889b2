package tenants

import (
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// Mutual TLS: RFC 8705.

// The methods of client authentication by certificate (sections 2.1 and 2.2).
const (
	AuthTLS           = "tls_client_auth"
	AuthSelfSignedTLS = "self_signed_tls_client_auth"
)

// MutualTLS says whom a tenant trusts to name its clients.
type MutualTLS struct {
	// CertificateAuthorities holds certificates in PEM, for AuthTLS.
	CertificateAuthorities string `json:"certificate_authorities"`
}

// Authorities parses CertificateAuthorities.
func (m MutualTLS) Authorities() (authorities []*x509.Certificate, _ error) {
	const field, most, mostKiB = "mutual_tls.certificate_authorities", 20, 48
	if len(m.CertificateAuthorities) > mostKiB<<10 {
		return nil, invalid(field, "is too large; use at most %d KiB", mostKiB)
	}
	for block, rest := pem.Decode([]byte(m.CertificateAuthorities)); block != nil; block, rest = pem.Decode(rest) {
		certificate, err := x509.ParseCertificate(block.Bytes)
		switch n := len(authorities) + 1; {
		case block.Type != "CERTIFICATE":
			return nil, invalid(field, "has something other than a certificate as block %d; never send a private key", n)
		case err != nil:
			return nil, invalid(field, "has a damaged certificate as block %d", n)
		case !certificate.IsCA:
			return nil, invalid(field, "has a certificate that is no authority's as block %d; give that of its issuer", n)
		case n > most:
			return nil, invalid(field, "has too many certificates; use at most %d", most)
		}
		authorities = append(authorities, certificate)
	}
	// pem.Decode passes over a block that it cannot read.
	if text := strings.TrimSpace(m.CertificateAuthorities); text != "" && len(authorities) != max(1, strings.Count(text, "-----BEGIN")) {
		return nil, invalid(field, "must be certificates in PEM, each from -----BEGIN CERTIFICATE----- to its END line")
	}
	return authorities, nil
}

func (m MutualTLS) validate() error {
	_, err := m.Authorities()
	return err
}

// UsesCertificate reports whether the client authenticates by mutual TLS.
func (m *ClientMetadata) UsesCertificate() bool {
	return m.AuthMethod == AuthTLS || m.AuthMethod == AuthSelfSignedTLS
}

// IsSubjectOf reports whether a certificate has the name that the client
// registered (section 2.1.2). It does not say who issued the certificate.
func (m *ClientMetadata) IsSubjectOf(c *x509.Certificate) bool {
	switch {
	case m.TLSSubjectDN != "":
		return sameName(m.TLSSubjectDN, c.RawSubject)
	case m.TLSSANDNS != "":
		return slices.ContainsFunc(c.DNSNames, func(name string) bool { return strings.EqualFold(name, m.TLSSANDNS) })
	case m.TLSSANURI != "":
		return slices.ContainsFunc(c.URIs, func(u *url.URL) bool { return u.String() == m.TLSSANURI })
	case m.TLSSANIP != "":
		return slices.ContainsFunc(c.IPAddresses, net.ParseIP(m.TLSSANIP).Equal)
	}
	return m.TLSSANEmail != "" && slices.Contains(c.EmailAddresses, m.TLSSANEmail)
}

func (m *ClientMetadata) checkCertificate() error {
	_, dnErr := parseName(m.TLSSubjectDN)
	uri, uriErr := url.Parse(m.TLSSANURI)
	ip, ipErr := netip.ParseAddr(m.TLSSANIP)
	named := ""
	for _, name := range []struct {
		field, value, form string
		good               bool
	}{
		{"tls_client_auth_subject_dn", m.TLSSubjectDN, "a name as RFC 4514 writes it, such as CN=app,O=Example,C=GB", dnErr == nil},
		{"tls_client_auth_san_dns", m.TLSSANDNS, "a host name", !strings.ContainsAny(m.TLSSANDNS, " /:@")},
		{"tls_client_auth_san_uri", m.TLSSANURI, "an absolute URI", uriErr == nil && uri.IsAbs()},
		{"tls_client_auth_san_ip", m.TLSSANIP, "an IP address", ipErr == nil && ip.Zone() == ""},
		{"tls_client_auth_san_email", m.TLSSANEmail, "an email address", strings.Contains(m.TLSSANEmail, "@")},
	} {
		switch err := CheckText(name.field, name.value, 0, 1024); {
		case name.value == "":
			continue
		case err != nil:
			return err
		case !name.good:
			return invalid(name.field, "must be %s", name.form)
		case named != "":
			return invalid(name.field, "cannot be set beside %s; name the certificate in one way", named)
		}
		named = name.field
	}
	switch {
	case m.AuthMethod == AuthTLS && named == "":
		return invalid("tls_client_auth_subject_dn", "or one of tls_client_auth_san_dns, _uri, _ip and _email is required for tls_client_auth")
	case m.AuthMethod == AuthSelfSignedTLS && m.JWKSURI == "" && !slices.ContainsFunc(m.ownKeys(), hasCertificate):
		return invalid("jwks", "needs a key with the certificate in x5c for self_signed_tls_client_auth; or give jwks_uri")
	case m.CertificateBound && m.RequireDPoP:
		return invalid("tls_client_certificate_bound_access_tokens", "and dpop_bound_access_tokens cannot both be set: a token is bound to one key")
	}
	return nil
}
