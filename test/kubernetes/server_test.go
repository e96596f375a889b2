package kubernetes

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newCertificates returns, in PEM, a private CA and what it has issued for loopback.
func newCertificates() (ca, certificate, key []byte) {
	caKey, ours := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	root := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign}
	leaf := &x509.Certificate{NotAfter: root.NotAfter, IPAddresses: []net.IP{{127, 0, 0, 1}}}
	root.Subject.CommonName, leaf.Subject.CommonName = "Test CA", "Grantkeep"
	encode := func(kind string, der []byte) []byte { return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}) }
	return encode("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, root, root, caKey.Public(), caKey))),
		encode("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, leaf, root, ours.Public(), caKey))),
		encode("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(ours)))
}

// server is grantkeep serve, with TLS.
type server struct {
	t                  *testing.T
	url, operatorToken string
	ca                 []byte
	client             *http.Client
}

func serve(t *testing.T) *server {
	dir := t.TempDir()
	program, certFile, keyFile := filepath.Join(dir, "grantkeep"), filepath.Join(dir, "cert.pem"), filepath.Join(dir, "key.pem")
	if out, err := exec.Command("go", "-C", "../..", "build", "-o", program, "./cmd/grantkeep").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	ca, certificate, key := newCertificates()
	check(t, os.WriteFile(certFile, certificate, 0o600))
	check(t, os.WriteFile(keyFile, key, 0o600))
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(ca)
	free := must(net.Listen("tcp", "127.0.0.1:0"))
	check(t, free.Close())
	s := &server{
		t: t, url: "https://" + free.Addr().String(), operatorToken: rand.Text(), ca: ca,
		client: &http.Client{Timeout: time.Minute, Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}},
	}

	cmd := exec.CommandContext(t.Context(), program, "serve", "--listen", free.Addr().String(), "--public-url", s.url,
		"--tls-cert", certFile, "--tls-key", keyFile, "--data-dir", filepath.Join(dir, "data"))
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "GRANTKEEP_") }), "GRANTKEEP_OPERATOR_TOKEN="+s.operatorToken)
	cmd.Stderr = t.Output()
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // it has been killed
	eventually(t, func() error {
		resp, err := s.client.Get(s.url + "/readyz")
		if err != nil {
			return err
		}
		return resp.Body.Close()
	})
	return s
}

// eventually has a limit only to end a test that would hang.
func eventually(t *testing.T, try func() error) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); try() != nil; time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal(try())
		}
	}
}

// reply has the members that the test uses.
type reply struct {
	ID           string `json:"id"`
	IDToken      string `json:"id_token"`
	AccessToken  string `json:"access_token"`
	RefreshToken string `json:"refresh_token"`
}

func (s *server) send(method, path, body string, header http.Header) (r reply) {
	s.t.Helper()
	req := must(http.NewRequestWithContext(s.t.Context(), method, s.url+path, strings.NewReader(body)))
	req.Header = header
	resp, err := s.client.Do(req)
	check(s.t, err)
	defer resp.Body.Close()
	data := must(io.ReadAll(resp.Body))
	if resp.StatusCode >= http.StatusMultipleChoices || json.Unmarshal(data, &r) != nil {
		s.t.Fatalf("%s %s: %d %s", method, path, resp.StatusCode, data)
	}
	return r
}

func (s *server) admin(method, path, body string) reply {
	s.t.Helper()
	return s.send(method, "/admin/v1"+path, body, http.Header{"Authorization": {"Bearer " + s.operatorToken}, "Content-Type": {"application/json"}})
}

func (s *server) token(tenant string, form url.Values) reply {
	s.t.Helper()
	return s.send(http.MethodPost, "/t/"+tenant+"/token", form.Encode(), http.Header{"Content-Type": {"application/x-www-form-urlencoded"}})
}
