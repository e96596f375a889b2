package ldap

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// bind_anon_dn makes an empty password succeed, as it does on some real servers. The
// attribute types are those of Active Directory that the plugin reads.
const slapdConfig = `
include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
attributetype (1.2.840.113556.1.4.2 NAME 'objectGUID' EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40)
attributetype (1.2.840.113556.1.4.8 NAME 'userAccountControl' EQUALITY integerMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.27)
attributetype (1.2.840.113556.1.4.159 NAME 'accountExpires' EQUALITY integerMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.27)
attributetype (1.2.840.113556.1.4.221 NAME 'sAMAccountName' SUP name)
attributetype (1.2.840.113556.1.4.302 NAME 'sAMAccountType' EQUALITY integerMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.27)
attributetype (1.2.840.113556.1.4.656 NAME 'userPrincipalName' SUP name)
modulepath /usr/lib/ldap
moduleload back_mdb
allow bind_anon_dn
TLSCertificateFile %[1]s/cert.pem
TLSCertificateKeyFile %[1]s/key.pem
database mdb
dbnosync
suffix dc=example
directory %[1]s
access to attrs=userPassword by anonymous auth
%[2]s
`

const slapdEntries = `dn: dc=example
objectClass: domain

dn: cn=search,dc=example
objectClass: person
sn: search
userPassword: search-password

dn: cn=Staff (One),dc=example
objectClass: inetOrgPerson
sn: twin
uid: staff1
l: Oslo
l: Lima
mail: staff1@example.com
audio:: AP8qKQ==
userPassword: right

dn: cn=Staff Two,dc=example
objectClass: inetOrgPerson
sn: twin
uid: other2
userPassword: right

dn: cn=ops,dc=example
objectClass: groupOfNames
member: cn=Staff (One),dc=example

dn: cn=sales,dc=example
objectClass: groupOfNames
member: cn=Staff Two,dc=example
`

type slapd struct{ plainURL, tlsURL, certificate string }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newCertificate() (certificate, key string) {
	private := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	template.Subject.CommonName = "test"
	der := must(x509.CreateCertificate(rand.Reader, template, template, private.Public(), private))
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})),
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(private))}))
}

func freeAddresses() (a, b string) {
	first, second := must(net.Listen("tcp", "127.0.0.1:0")), must(net.Listen("tcp", "127.0.0.1:0"))
	defer first.Close()
	defer second.Close()
	return first.Addr().String(), second.Addr().String()
}

func startSlapd(t *testing.T) slapd {
	return startSlapdWith(t, "access to * by dn.exact=cn=search,dc=example read", "")
}

func startSlapdWith(t *testing.T, access, moreEntries string) slapd {
	const binary = "/usr/sbin/slapd"
	if _, err := os.Stat(binary); err != nil {
		if os.Getenv("GRANTKEEP_TEST_REQUIRE_ALL") == "1" {
			t.Fatalf("slapd is required: %v", err)
		}
		t.Skip("needs Debian's slapd")
	}
	dir := t.TempDir()
	certificate, key := newCertificate()
	for name, content := range map[string]string{
		"slapd.conf": fmt.Sprintf(slapdConfig, dir, access), "entries.ldif": slapdEntries + moreEntries, "cert.pem": certificate, "key.pem": key,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	config := filepath.Join(dir, "slapd.conf")
	if out, err := exec.Command(binary, "-Ta", "-f", config, "-l", filepath.Join(dir, "entries.ldif")).CombinedOutput(); err != nil {
		t.Fatalf("slapadd: %v\n%s", err, out)
	}

	plain, secure := freeAddresses()
	s := slapd{plainURL: "ldap://" + plain, tlsURL: "ldaps://" + secure, certificate: certificate}
	cmd := exec.CommandContext(t.Context(), binary, "-d", "0", "-f", config, "-h", s.plainURL+" "+s.tlsURL)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(10 * time.Millisecond) {
		conn, err := net.Dial("tcp", secure)
		if err == nil {
			_ = conn.Close()
			return s
		}
		if time.Now().After(deadline) {
			t.Fatalf("slapd did not start: %v", err)
		}
	}
}
