package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/grantkeep/grantkeep/pkg/server"
)

// node is the Grantkeep under test, seen through its admin API.
type node struct{ api }

// serve runs Grantkeep with TLS on a new SQLite database, until stop is called.
func serve(ctx context.Context, suiteCA, logDir string) (n *node, stop func(), err error) {
	// Grantkeep fetches keys from the suite, and sends it logout tokens.
	if err := os.Setenv("SSL_CERT_FILE", suiteCA); err != nil {
		return nil, nil, err
	}
	dir, err := os.MkdirTemp("", "grantkeep-conformance")
	if err != nil {
		return nil, nil, err
	}
	defer func() {
		if err != nil {
			_ = os.RemoveAll(dir)
		}
	}()
	if logDir == "" {
		logDir = dir
	}
	if err := os.MkdirAll(logDir, 0o700); err != nil {
		return nil, nil, err
	}
	log, err := os.Create(filepath.Join(logDir, "grantkeep.log"))
	if err != nil {
		return nil, nil, err
	}
	id, err := newIdentity("Grantkeep", nil)
	if err != nil {
		return nil, nil, err
	}
	cfg := server.Config{
		Listen: "127.0.0.1:0", TLSCert: filepath.Join(dir, "tls.crt"), TLSKey: filepath.Join(dir, "tls.key"),
		DataDir: filepath.Join(dir, "data"), OperatorToken: rand.Text(), OutboundAllow: []string{"127.0.0.1", "::1"},
		MutualTLS: server.MutualTLSConfig{Listen: "127.0.0.1:0"},
		Logger:    slog.New(slog.NewJSONHandler(log, nil)),
	}
	if err := errors.Join(os.WriteFile(cfg.TLSCert, id.certPEM(), 0o600), os.WriteFile(cfg.TLSKey, id.keyPEM(), 0o600)); err != nil {
		return nil, nil, err
	}
	grantkeep, err := server.New(ctx, cfg)
	if err != nil {
		return nil, nil, err
	}
	admin, err := newAPI(grantkeep.URL()+"/admin/v1", cfg.OperatorToken, id.certPEM())
	if err != nil {
		return nil, nil, errors.Join(err, grantkeep.Close())
	}
	ctx, cancel := context.WithCancel(ctx)
	ended := make(chan error)
	go func() { ended <- grantkeep.Run(ctx) }()
	return &node{admin}, func() {
		cancel()
		if err := errors.Join(<-ended, log.Close(), os.RemoveAll(dir)); err != nil {
			fmt.Fprintln(os.Stderr, "conformance: stopping Grantkeep:", err)
		}
	}, nil
}
