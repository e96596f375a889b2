package fapi

import (
	"crypto/tls"
	"encoding/base64"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/pkg/servertest"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const header = "Client-Cert"

func behindProxy(origin string) func(*server.Config) {
	return func(cfg *server.Config) {
		cfg.MutualTLS = server.MutualTLSConfig{Listen: "127.0.0.1:0", URL: origin, Header: header}
	}
}

func (h *holder) escaped() string { return url.PathEscape(h.pem()) }

func TestATrustedProxyPassesTheCertificate(t *testing.T) {
	s := start(t, behindProxy("https://mtls.example"))
	b := newBank(t, s)
	same(t, "alias", b.alias, "https://mtls.example/t/"+b.Slug)
	a := b.certifiedApp().via("http://" + s.MutualTLSAddr() + "/t/" + b.Slug)
	own, other := a.certificate.escaped(), selfSigned().escaped()
	der := base64.StdEncoding.EncodeToString(a.certificate.certificate.Raw)
	for _, value := range []string{own, der, ":" + der + ":"} {
		a.ownToken(header, value).Want(http.StatusOK)
	}
	for _, value := range []string{"", "::", other} {
		refused(t, a.ownToken(header, value))
	}
	for _, headers := range [][]string{{header, "words"}, {header, "%zz"}, {header, own, header, other}, {header, own + "," + other}} {
		a.ownToken(headers...).WantError(http.StatusBadRequest, "invalid_request")
	}
	refused(t, a.via(b.Base).ownToken(header, own, "Host", "mtls.example"))
}

func TestTheHeaderMeansNothingFromAnybodyElse(t *testing.T) {
	t.Parallel()
	for name, row := range map[string]struct {
		proxy, header      string
		byHeader, byOwnTLS int
	}{
		"a stranger":               {"192.0.2.1", header, 401, 200},
		"a proxy that passes TLS":  {"127.0.0.1", "", 401, 200},
		"a proxy with its own TLS": {"127.0.0.1", header, 200, 401},
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t, func(cfg *server.Config) {
				cfg.TrustedProxies, cfg.MutualTLS.Header, cfg.MutualTLS.URL = []string{row.proxy}, row.header, "https://mtls.example"
			})
			b := newBank(t, s)
			a := b.certifiedApp().via("https://" + s.MutualTLSAddr() + "/t/" + b.Slug)
			same(t, "by the header", a.with(nil).ownToken(header, a.certificate.escaped()).Status, row.byHeader)
			same(t, "by the handshake", a.ownToken().Status, row.byOwnTLS)
		})
	}
}

func TestBehindNginx(t *testing.T) {
	program := kit.Program(t, "nginx", "/usr/sbin/nginx")
	free := must(net.Listen("tcp", "127.0.0.1:0"))
	address, root := free.Addr().String(), t.TempDir()
	s := start(t, behindProxy("https://"+address))
	certFile, keyFile := loopback.files(t)
	config := strings.NewReplacer("ADDRESS", address, "CERT", certFile, "KEY", keyFile, "UPSTREAM", s.MutualTLSAddr()).Replace(string(must(os.ReadFile("testdata/nginx.conf"))))
	check(t, os.WriteFile(filepath.Join(root, "nginx.conf"), []byte(config), 0o600))
	check(t, free.Close())
	kit.Run(t, nil, program, "-p", root, "-c", "nginx.conf", "-e", "stderr")
	kit.Eventually(t, "nginx answers", func() bool {
		_, err := kit.TryWith(t, loopback.client(), kit.Request(t, http.MethodGet, "https://"+address+"/healthz", ""))
		return err == nil
	})

	b, h := newBank(t, s), selfSigned()
	a := b.certifiedApp(bound)
	token := a.tokens(b.NewUser()).String("access_token")
	b.userInfo(a.certificate, token).Want(http.StatusOK)
	b.userInfo(h, token).Want(http.StatusUnauthorized)
	b.newApp(object{"token_endpoint_auth_method": "self_signed_tls_client_auth", "jwks": h.jwks()}).with(h).proving(newSigner()).ownToken().Want(http.StatusOK)
	for _, sender := range []*holder{nil, h} {
		refused(t, a.with(sender).ownToken(header, a.certificate.escaped()))
	}
}

func TestOnlyTheListenerForMutualTLSAsksForACertificate(t *testing.T) {
	t.Parallel()
	cfg := server.Config{MutualTLS: server.MutualTLSConfig{Listen: "127.0.0.1:0"}}
	cfg.TLSCert, cfg.TLSKey = loopback.files(t)
	s := servertest.Start(t, cfg)
	for address, wantAsked := range map[string]bool{s.Addr: false, s.MutualTLSAddr: true} {
		shake := func(version uint16, suites ...uint16) (asked, done bool) {
			config := loopback.tls()
			config.MinVersion, config.MaxVersion, config.CipherSuites = version, version, suites
			config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { asked = true; return loopback.pair(), nil }
			conn, err := tls.Dial("tcp", address, config)
			if err == nil {
				_ = conn.Close()
			}
			return asked, err == nil
		}
		for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
			asked, done := shake(version)
			same(t, "asked and done", []bool{asked, done}, []bool{wantAsked, true})
		}
		_, old := shake(tls.VersionTLS11)
		_, others := shake(tls.VersionTLS12, tls.TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA, tls.TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256)
		same(t, "TLS 1.1, and suites that are not recommended", []bool{old, others}, []bool{false, false})
	}
}

func TestAListenerThatCannotWorkIsRefused(t *testing.T) {
	t.Parallel()
	const listen = "127.0.0.1:0"
	for want, m := range map[string]server.MutualTLSConfig{
		"--mtls-listen":             {URL: "https://mtls.example"},
		"--mtls-cert":               {Listen: listen},
		"--mtls-url":                {Listen: listen, Header: header},
		"a header's name":           {Listen: listen, Header: "Client-Cert:", URL: "https://mtls.example"},
		"must be https":             {Listen: listen, Header: header, URL: "http://localhost"},
		"another host name or port": {Listen: listen, Header: header, URL: "https://auth.example:443"},
	} {
		_, err := server.New(t.Context(), server.Config{Listen: listen, PublicURL: "https://auth.example", TrustedProxies: []string{"127.0.0.1"}, DataDir: t.TempDir(), MutualTLS: m})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want an error with %q", m, err, want)
		}
	}
}
