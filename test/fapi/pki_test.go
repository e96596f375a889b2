package fapi

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"encoding/pem"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// holder has a key and a certificate for it.
type holder struct {
	key         crypto.Signer
	certificate *x509.Certificate
	// chain is sent after the certificate.
	chain [][]byte
}

func newKey() crypto.Signer { return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)) }

// certify makes a certificate that lasts a day. Without an issuer it is self-signed.
func certify(issuer *holder, key crypto.Signer, template x509.Certificate) *holder {
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	if issuer == nil {
		issuer = &holder{key: key, certificate: &template}
	}
	der := must(x509.CreateCertificate(rand.Reader, &template, issuer.certificate, key.Public(), issuer.key))
	return &holder{key: key, certificate: must(x509.ParseCertificate(der))}
}

func named(name string) x509.Certificate {
	return x509.Certificate{Subject: pkix.Name{CommonName: name, Organization: []string{"Example, Ltd"}, Country: []string{"GB"}}}
}

const appName = `CN=app,O=Example\, Ltd,C=GB`

func newAuthority(issuer *holder) *holder {
	template := named(kit.RandomName("authority"))
	template.IsCA, template.BasicConstraintsValid, template.KeyUsage = true, true, x509.KeyUsageCertSign
	return certify(issuer, newKey(), template)
}

func (h *holder) issue(name string) *holder { return certify(h, newKey(), named(name)) }

func selfSigned() *holder { return certify(nil, newKey(), named("app")) }

func (h *holder) pem() string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: h.certificate.Raw}))
}

func (h *holder) keyPEM() string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(h.key))}))
}

func (h *holder) thumbprint() string {
	sum := sha256.Sum256(h.certificate.Raw)
	return base64.RawURLEncoding.EncodeToString(sum[:])
}

func (h *holder) jwks() kit.JSON {
	return kit.JSON{"keys": []any{jose.JSONWebKey{Key: h.key.Public(), Certificates: []*x509.Certificate{h.certificate}}}}
}

// loopback is the certificate of every server here.
var loopback = certify(nil, newKey(), x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}})

func (h *holder) files(t testing.TB) (certFile, keyFile string) {
	dir := t.TempDir()
	certFile, keyFile = filepath.Join(dir, "cert.pem"), filepath.Join(dir, "key.pem")
	check(t, os.WriteFile(certFile, []byte(h.pem()), 0o600))
	check(t, os.WriteFile(keyFile, []byte(h.keyPEM()), 0o600))
	return certFile, keyFile
}

func (h *holder) pair() *tls.Certificate {
	if h == nil {
		return &tls.Certificate{}
	}
	return &tls.Certificate{Certificate: append([][]byte{h.certificate.Raw}, h.chain...), PrivateKey: h.key}
}

func (h *holder) tls() *tls.Config {
	roots := x509.NewCertPool()
	roots.AddCert(loopback.certificate)
	return &tls.Config{RootCAs: roots, GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return h.pair(), nil }}
}

// client sends the certificate when it is asked for one. A nil holder has none.
func (h *holder) client() *http.Client {
	return &http.Client{Timeout: time.Minute, Transport: &http.Transport{TLSClientConfig: h.tls(), DisableKeepAlives: true}}
}

func (h *holder) send(t testing.TB, req *http.Request) *kit.Reply {
	t.Helper()
	reply, err := kit.TryWith(t, h.client(), req)
	check(t, err)
	return reply
}
