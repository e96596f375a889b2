package server_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/server"
)

func TestAnUnsafeOrMistakenSetUpDoesNotStart(t *testing.T) {
	dir := t.TempDir()
	start := func(cfg server.Config) error {
		cfg.Listen, cfg.DataDir, cfg.Logger = "127.0.0.1:0", dir, slog.New(slog.DiscardHandler)
		srv, err := server.New(t.Context(), cfg)
		if err != nil {
			return err
		}
		return srv.Close()
	}
	keyFile := filepath.Join(dir, "master.key")
	if err := start(server.Config{}); err != nil {
		t.Fatal(err)
	}
	key, err := os.ReadFile(keyFile)
	if err != nil || os.Remove(keyFile) != nil {
		t.Fatalf("the generated master key: %v", err)
	}
	for want, cfg := range map[string]server.Config{
		"plain http only on loopback":   {PublicURL: "http://auth.example.com"},
		"the public URL must be https":  {PublicURL: "http://localhost", TLSCert: "cert.pem"},
		"both a certificate file and":   {TLSCert: "cert.pem"},
		"operator token is too short":   {PublicURL: "https://auth.example.com", OperatorToken: "short"},
		"is not an IP address":          {TrustedProxies: []string{"proxy"}, MasterKey: string(key)},
		"local, vault or vault-wrapped": {Keys: "hsm"},
		"must be from 1s to 24h":        {Vault: server.VaultConfig{KeyTTL: -1}},
		"set --keys local":              {Keys: server.KeysVaultWrapped},
		"must be 32 bytes":              {MasterKey: "c2hvcnQ="},
		"is not the one that this":      {MasterKey: strings.Repeat("A", 43)},
		"or restore " + keyFile:         {},
	} {
		if err := start(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if err := start(server.Config{MasterKey: string(key)}); err != nil {
		t.Errorf("with the right key: %v", err)
	}
}
