//go:build unix

package faults

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/internal/mysqld"
)

type identity struct {
	*x509.Certificate
	key *ecdsa.PrivateKey
}

// certify writes path.pem and path.key. Without an issuer it makes an authority.
func certify(t *testing.T, path string, issuer *identity, name string) *identity {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	id := &identity{key: key, Certificate: &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, DNSNames: []string{name}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IsCA: issuer == nil, BasicConstraintsValid: true,
	}}
	if issuer == nil {
		issuer = id
	}
	certificate, err := x509.CreateCertificate(rand.Reader, id.Certificate, issuer.Certificate, key.Public(), issuer.key)
	check(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	check(t, err)
	check(t, os.WriteFile(path+".pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), 0o600))
	check(t, os.WriteFile(path+".key", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600))
	return id
}

func TestTLSToTheDatabase(t *testing.T) {
	t.Parallel()
	db := mysqld.Install(t)
	at := func(text string) string { return strings.ReplaceAll(text, "~", db.Dir) }
	ca := certify(t, at("~/ca"), nil, "ca.example")
	other := certify(t, at("~/other"), nil, "other.example")
	certify(t, at("~/server"), ca, "db.example")
	certify(t, at("~/client"), ca, "first.example")
	certify(t, at("~/stranger"), other, "first.example")
	db.Options = strings.Fields(at("--ssl-ca=~/ca.pem --ssl-cert=~/server.pem --ssl-key=~/server.key"))
	db.Start()
	addPlainUser(db)
	db.Do("ALTER USER app@localhost REQUIRE SSL")
	url := func(options string) string { return "mysql://app@" + db.Address + "/grantkeep?" + at(options) }
	examine := func(findings map[string]string) {
		t.Helper()
		for options, want := range findings {
			if report := mysqld.Doctor(t, url(options)); !strings.Contains(report, want) || strings.HasPrefix(report, "ok") != (want == "answers") {
				t.Errorf("with %q, doctor does not say %q:\n%s", options, want, report)
			}
		}
	}
	examine(map[string]string{
		"":                                    "needs ssl-mode",
		"ssl-mode=DISABLED":                   "needs ssl-mode",
		"ssl-mode=preferred":                  "answers",
		"ssl-mode=REQUIRED":                   "answers",
		"tls=skip-verify":                     "answers",
		"tls=true&ssl-server-name=db.example": "as ssl-ca",
		"tls=true&ssl-ca=~/ca.pem":            "as ssl-server-name",
		"ssl-ca=~/ca.pem&ssl-server-name=db.example":    "answers",
		"ssl-ca=~/ca.pem&ssl-server-name=wrong.example": "as ssl-server-name",
		"ssl-ca=~/other.pem&ssl-server-name=db.example": "as ssl-ca",
		"ssl-mode=VERIFY_CA&ssl-ca=~/ca.pem":            "answers",
		"ssl-mode=VERIFY_CA&ssl-ca=~/other.pem":         "as ssl-ca",
		"ssl-mode=REQUIRED&ssl-ca=~/other.pem":          "as ssl-ca",
	})

	db.Do("ALTER USER app@localhost REQUIRE SUBJECT '/CN=first.example'")
	const verified = "ssl-ca=~/ca.pem&ssl-server-name=db.example"
	const withCertificate = verified + "&ssl-cert=~/client.pem&ssl-key=~/client.key"
	examine(map[string]string{
		verified: "ssl-cert and ssl-key",
		verified + "&ssl-cert=~/stranger.pem&ssl-key=~/stranger.key": "FAIL",
		withCertificate: "answers",
	})

	c := clusterOn(t, db, "GRANTKEEP_DATABASE_URL="+url(withCertificate))
	certify(t, at("~/client"), ca, "renewed.example")
	db.Do("ALTER USER app@localhost REQUIRE SUBJECT '/CN=renewed.example'")
	db.Kill()
	db.Start()
	kit.Eventually(t, "the node connects with the renewed certificate", func() bool { return kit.Get(t, c.node(0).URL+"/readyz").Status == http.StatusOK })
}
