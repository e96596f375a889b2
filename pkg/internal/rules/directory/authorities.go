package directory

import (
	"crypto/x509"
	"errors"
	"time"

	"github.com/grantkeep/grantkeep/tenants"
)

// authoritiesOf returns nil if the tenant has none in use.
func authoritiesOf(t *tenants.Tenant) *x509.CertPool {
	if !t.Features.MutualTLS {
		return nil
	}
	// What was good when it was stored and is no longer vouches for nobody.
	certificates, _ := t.MutualTLS.Authorities()
	if len(certificates) == 0 {
		return nil
	}
	pool := x509.NewCertPool()
	for _, c := range certificates {
		pool.AddCert(c)
	}
	return pool
}

// VerifyClientCertificate checks that one of the tenant's authorities has issued the
// first of a chain, for a client's use.
func (t *Tenant) VerifyClientCertificate(chain []*x509.Certificate, now time.Time) error {
	if t.authorities == nil { // with which Verify would trust the system's
		return errors.New("mutual_tls.certificate_authorities is empty")
	}
	intermediates := x509.NewCertPool()
	for _, c := range chain[1:] {
		intermediates.AddCert(c)
	}
	_, err := chain[0].Verify(x509.VerifyOptions{
		Roots: t.authorities, Intermediates: intermediates, CurrentTime: now, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	})
	return err
}
