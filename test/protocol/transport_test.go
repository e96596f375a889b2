package protocol

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/pkg/servertest"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// writeCertificate makes a self-signed certificate, and a configuration that trusts only it.
func writeCertificate(t *testing.T, cfg server.Config, modified time.Time) *tls.Config {
	key, keyErr := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	cert, certErr := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	certPEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert})
	if err := errors.Join(keyErr, certErr, err, os.WriteFile(cfg.TLSCert, certPEM, 0o600), os.Chtimes(cfg.TLSCert, modified, modified),
		os.WriteFile(cfg.TLSKey, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600)); err != nil {
		t.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(certPEM)
	return &tls.Config{RootCAs: roots}
}

func TestTLSIsServedDirectly(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	cfg := server.Config{TLSCert: filepath.Join(dir, "cert.pem"), TLSKey: filepath.Join(dir, "key.pem")}
	trust := writeCertificate(t, cfg, time.Now().Add(-time.Hour))
	s := servertest.Start(t, cfg)
	create := func(trust *tls.Config) error {
		client := &http.Client{Transport: &http.Transport{TLSClientConfig: trust, DisableKeepAlives: true}}
		body := kit.Encode(t, kit.JSON{"slug": kit.RandomName("t"), "name": "Example"})
		res, err := client.Do(kit.Request(t, http.MethodPost, s.URL+"/admin/v1/tenants", body, "Authorization", "Bearer "+s.OperatorToken))
		if err != nil {
			return err
		}
		same(t, "status", res.StatusCode, http.StatusCreated)
		return res.Body.Close()
	}
	same(t, "URL", s.URL, "https://"+s.Addr)
	same(t, "over TLS", create(trust), nil)
	if r, err := kit.Try(t, kit.Request(t, http.MethodGet, "http://"+s.Addr+"/healthz", "")); err == nil {
		r.Want(http.StatusBadRequest)
	}
	old := trust.Clone()
	old.MinVersion, old.MaxVersion = tls.VersionTLS10, tls.VersionTLS11
	same(t, "TLS 1.1 is refused", create(old) != nil, true)
	same(t, "with a renewed certificate", create(writeCertificate(t, cfg, time.Now())), nil)
}

func TestTheAdminListenerHasTheServersCertificate(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	cfg := server.Config{TLSCert: filepath.Join(dir, "cert.pem"), TLSKey: filepath.Join(dir, "key.pem"), Admin: server.AdminConfig{Listen: "127.0.0.1:0"}}
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: writeCertificate(t, cfg, time.Now()), DisableKeepAlives: true}}
	s := servertest.Start(t, cfg)
	for address, want := range map[string]int{s.AdminAddr: http.StatusOK, s.Addr: http.StatusNotFound} {
		r, err := kit.TryWith(t, client, kit.Request(t, http.MethodGet, "https://"+address+"/admin/v1/site", ""))
		if err != nil {
			t.Fatal(err)
		}
		r.Want(want)
	}
}

func TestBehindAProxy(t *testing.T) {
	s := newStage(t, func(cfg *server.Config) { cfg.PublicURL = "https://Auth.example.com:443/" })

	s.run("plain http is refused on every endpoint", func(t *testing.T, c *kit.Client, _ kit.User) {
		for _, path := range []string{"/authorize", "/signin", "/consent", "/token", "/revoke", "/introspect"} {
			r := kit.Do(t, c.Request(path, kit.Form("grant_type", "client_credentials"), "X-Forwarded-Proto", "http")).Want(http.StatusBadRequest)
			same(t, path+" asks for https", strings.Contains(r.Body, "over https"), true)
		}
		kit.Get(t, c.URL+"/admin/v1/tenants", "X-Forwarded-Proto", "http", "Authorization", "Bearer "+c.OperatorToken).Want(http.StatusBadRequest)
		kit.Get(t, c.URL+"/healthz", "X-Forwarded-Proto", "http").Want(http.StatusOK)
	})

	s.run("the issuer is one string everywhere", func(t *testing.T, c *kit.Client, _ kit.User) {
		issuer, proxied := "https://auth.example.com/t/"+c.Slug, []string{"Host", "auth.example.com:443", "X-Forwarded-Proto", "https"}
		access, _ := pair(c.Post("/token", kit.Form("grant_type", "client_credentials"), proxied...))
		same(t, "in the admin API", c.Issuer, issuer)
		same(t, "in a token", c.Claims(access).String("iss"), issuer)
		same(t, "in the metadata", kit.Get(t, c.Base+"/.well-known/oauth-authorization-server", proxied...).String("issuer"), issuer)
		same(t, "in a redirect", c.NewBrowser(proxied...).Open(c.AuthURL("scope", "nope")).Query().Get("iss"), issuer)
	})

	s.run("browsers are kept on https", func(t *testing.T, c *kit.Client, _ kit.User) {
		r := kit.Get(t, c.AuthURL(), "X-Forwarded-Proto", "https").Want(http.StatusOK)
		same(t, "has HSTS", strings.HasPrefix(r.Header.Get("Strict-Transport-Security"), "max-age="), true)
		cookie, err := http.ParseSetCookie(r.Header.Get("Set-Cookie"))
		if err != nil || !cookie.Secure || !strings.HasPrefix(cookie.Name, "__Host-") || cookie.Path != "/" {
			t.Errorf("got the cookie %v, %v", cookie, err)
		}
	})

	s.run("oversized requests are refused", func(t *testing.T, c *kit.Client, _ kit.User) {
		kib := func(n int) string { return strings.Repeat("a", n<<10) }
		c.Token("client_credentials", "padding", kib(63)).Want(http.StatusOK)
		c.Token("client_credentials", "padding", kib(64)).WantError(http.StatusRequestEntityTooLarge, "invalid_request")
		chunked := c.Request("/token", kit.Form("padding", kib(64)))
		chunked.ContentLength = -1
		kit.Do(t, chunked).Want(http.StatusRequestEntityTooLarge)
		kit.Post(t, c.Base+"/authorize", c.AuthParams("padding", kib(64))).Want(http.StatusRequestEntityTooLarge)
		kit.Get(t, c.AuthURL("padding", kib(15))).Want(http.StatusOK)
		kit.Get(t, c.AuthURL("padding", kib(16))).Want(http.StatusRequestURITooLong)
		kit.Get(t, c.Base+"/jwks", "X-Padding", kib(80)).Want(http.StatusRequestHeaderFieldsTooLarge)
	})
}
