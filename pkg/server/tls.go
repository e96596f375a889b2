package server

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"sync"
	"time"
)

// certificate is a key pair on disk, which may be renewed while we run.
type certificate struct {
	certFile, keyFile string
	logger            *slog.Logger

	mu       sync.Mutex
	pair     *tls.Certificate
	modified [2]time.Time
}

func loadCertificate(certFile, keyFile string, logger *slog.Logger) (*certificate, error) {
	if certFile == "" || keyFile == "" {
		return nil, errors.New("TLS needs both a certificate file and a key file")
	}
	c := &certificate{certFile: certFile, keyFile: keyFile, logger: logger}
	if err := c.reload(); err != nil {
		return nil, fmt.Errorf("cannot read the TLS certificate: %w", err)
	}
	return c, nil
}

func withTLS(listener net.Listener, certFile, keyFile string, clients tls.ClientAuthType, logger *slog.Logger) (net.Listener, error) {
	c, err := loadCertificate(certFile, keyFile, logger)
	if err != nil {
		return nil, err
	}
	return tls.NewListener(listener, &tls.Config{
		MinVersion: tls.VersionTLS12, CipherSuites: recommendedSuites, NextProtos: []string{"h2", "http/1.1"}, GetCertificate: c.get, ClientAuth: clients,
	}), nil
}

// recommendedSuites are those of RFC 9325 section 4.2 for TLS 1.2, and all that FAPI 2.0
// allows. They hold for every tenant, since a handshake does not say whose it is.
var recommendedSuites = []uint16{
	tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256, tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256,
	tls.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384, tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384,
}

// reload reads the files if they have changed since it last tried.
func (c *certificate) reload() error {
	var modified [2]time.Time
	for i, name := range []string{c.certFile, c.keyFile} {
		if info, err := os.Stat(name); err == nil {
			modified[i] = info.ModTime()
		}
	}
	if c.pair != nil && modified == c.modified {
		return nil
	}
	c.modified = modified
	pair, err := tls.LoadX509KeyPair(c.certFile, c.keyFile)
	if err == nil {
		c.pair = &pair
	}
	return err
}

func (c *certificate) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.reload(); err != nil {
		c.logger.Warn("the TLS certificate has changed but cannot be read; keeping the old one", "cause", err)
	}
	return c.pair, nil
}
