package mail

import (
	"bufio"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

const python = "/usr/bin/python3"

// aiosmtpd starts a real SMTP server, and returns a Relay that treats it as one
// on another machine. stop returns what happened to the server.
func aiosmtpd(t *testing.T, security, advertised, broken, password string) (r *Relay, stop func() string) {
	if exec.Command(python, "-c", "import aiosmtpd").Run() != nil {
		const needs = "needs the package python3-aiosmtpd"
		if os.Getenv("GRANTKEEP_TEST_REQUIRE_ALL") == "1" {
			t.Fatal(needs)
		}
		t.Skip(needs)
	}
	issuer := httptest.NewTLSServer(nil)
	issuer.Close()
	file := filepath.Join(t.TempDir(), "server.pem")
	key := must(x509.MarshalPKCS8PrivateKey(issuer.TLS.Certificates[0].PrivateKey))
	text := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: issuer.Certificate().Raw}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	cmd := exec.CommandContext(t.Context(), python, "testdata/server.py", file, security, advertised, broken)
	out := bufio.NewReader(must(cmd.StdoutPipe()))
	if err := errors.Join(os.WriteFile(file, text, 0o600), cmd.Start()); err != nil {
		t.Fatal(err)
	}
	scheme := map[string]string{"starttls": "smtp", "implicit": "smtps"}[security]
	r = must(NewRelay(scheme+"://me:"+password+"@127.0.0.1:"+strings.TrimSpace(must(out.ReadString('\n'))), "no-reply@example.com"))
	r.loopback, r.tls.RootCAs = false, x509.NewCertPool()
	r.tls.RootCAs.AddCert(issuer.Certificate())
	return r, func() string {
		_ = cmd.Process.Kill()
		happened := must(io.ReadAll(out))
		_ = cmd.Wait()
		return strings.ReplaceAll(strings.TrimSpace(string(happened)), "\n", ", ")
	}
}

func TestLoginFallsBackToAMethodThatWorks(t *testing.T) {
	const mail, all = ", mail to@example.com", "NTLM CRAM-MD5 LOGIN PLAIN"
	for _, c := range []struct{ security, advertised, broken, first, second string }{
		{"starttls", all, "CRAM-MD5", "login PLAIN True", "login PLAIN True"},
		{"implicit", "NTLM LOGIN", "", "login LOGIN True", "login LOGIN True"},
		{"starttls", all, "PLAIN LOGIN", "login PLAIN False, login LOGIN False, login CRAM-MD5 True", "login CRAM-MD5 True"},
	} {
		r, stop := aiosmtpd(t, c.security, c.advertised, c.broken, "hunter2")
		m := Message{To: "to@example.com"}
		err := errors.Join(r.Deliver(t.Context(), m), r.Deliver(t.Context(), m))
		if got := stop(); err != nil || got != c.first+mail+", "+c.second+mail {
			t.Errorf("%v: got %v after %s", c, err, got)
		}
	}
}

func TestAWrongPasswordLosesNoMailAndIsNotRepeatedInTheError(t *testing.T) {
	r, stop := aiosmtpd(t, "starttls", "NTLM CRAM-MD5 PLAIN", "", "mistyped")
	err := r.Deliver(t.Context(), Message{To: "to@example.com"})
	if got := stop(); err == nil || errors.Is(err, ErrRefused) || strings.Contains(err.Error(), "mistyped") || got != "login PLAIN False, login CRAM-MD5 False, login NTLM False" {
		t.Errorf("got %v after %s", err, got)
	}
}

func TestAnUntrustedServerGetsNoPassword(t *testing.T) {
	for _, security := range []string{"starttls", "implicit"} {
		r, stop := aiosmtpd(t, security, "PLAIN", "", "hunter2")
		r.tls.RootCAs = x509.NewCertPool()
		err := r.Deliver(t.Context(), Message{To: "to@example.com"})
		if got := stop(); err == nil || got != "" {
			t.Errorf("%s: got %v after %s", security, err, got)
		}
	}
}
