package server

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/local"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/vault"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

const (
	// factBackend names the back end that holds the database's keys.
	factBackend = "key-backend"
	// factMasterKey is a value sealed under the master key, to recognise it by.
	factMasterKey = "master-key-check"
	masterKeyFile = "master.key"
)

var masterKeyCheck = keys.Register(factMasterKey, keys.Fact(factMasterKey))

func (s *Server) openKeys(ctx context.Context) (err error) {
	if err := s.cfg.checkKeys(s.db.Fact(ctx, factBackend)); err != nil {
		return err
	}
	var backend keys.Backend
	if s.cfg.Keys == KeysVault {
		backend, err = s.openVault(ctx)
	} else {
		backend, err = s.openLocal(ctx)
	}
	if err != nil {
		return err
	}
	s.closers = append(s.closers, backend.Close)
	s.backend = s.telemetry.Keys(s.cfg.Keys, backend)
	return s.cfg.checkKeys(s.db.Establish(ctx, factBackend, []byte(s.cfg.Keys)))
}

// checkKeys compares the chosen back end with a reading of factBackend.
func (c Config) checkKeys(inUse []byte, err error) error {
	switch {
	case c.Keys != KeysLocal && c.Keys != KeysVault:
		return fmt.Errorf("the key back end must be %s or %s", KeysLocal, KeysVault)
	case err == nil && string(inUse) != c.Keys:
		return fmt.Errorf("this database's keys are in the %s back end, not in %s; set --keys %[1]s", inUse, c.Keys)
	}
	return store.Absent(err)
}

func (s *Server) openVault(ctx context.Context) (*vault.Backend, error) {
	v := s.cfg.Vault
	return vault.New(ctx, vault.Config{
		Address: v.Address, Namespace: v.Namespace, Mount: v.Mount, Token: v.Token, TokenFile: v.TokenFile,
		AppRole:    vault.AppRole{RoleID: v.RoleID, SecretID: v.SecretID},
		Kubernetes: vault.Kubernetes{Role: v.KubernetesRole, JWTPath: v.KubernetesTokenFile},
		AuthMount:  v.AuthMount, Logger: s.cfg.Logger,
	})
}

func (s *Server) openLocal(ctx context.Context) (keys.Backend, error) {
	text, err := s.masterKey(ctx)
	if err != nil {
		return nil, err
	}
	backend, err := newLocal(text)
	if err != nil {
		return nil, err
	}
	check, err := backend.Seal(ctx, store.PlatformID, masterKeyCheck.Of(""), []byte(factMasterKey))
	if err != nil {
		return nil, err
	}
	if check, err = s.db.Establish(ctx, factMasterKey, check); err != nil {
		return nil, err
	}
	if _, err := backend.Open(ctx, store.PlatformID, masterKeyCheck.Of(""), check); err != nil {
		return nil, errors.New("the master key is not the one that this database's keys are sealed with; set GRANTKEEP_MASTER_KEY to that one")
	}
	return backend, nil
}

func newLocal(masterKey string) (keys.Backend, error) {
	key, err := base64.RawStdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/", "=", "").Replace(strings.TrimSpace(masterKey)))
	if err != nil || len(key) != 32 {
		return nil, errors.New("the master key must be 32 bytes in base64, as from: openssl rand -base64 32")
	}
	return local.New(key)
}

// masterKey returns the configured key or the data directory's. It generates
// one only for a database that has none yet.
func (s *Server) masterKey(ctx context.Context) (string, error) {
	if s.cfg.MasterKey != "" {
		return s.cfg.MasterKey, nil
	}
	path := filepath.Join(s.cfg.DataDir, masterKeyFile)
	text, err := os.ReadFile(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return string(text), err
	}
	if _, err := s.db.Fact(ctx, factMasterKey); err == nil {
		return "", fmt.Errorf("this database's keys are sealed with a master key; set GRANTKEEP_MASTER_KEY to it, or restore %s", path)
	} else if store.Absent(err) != nil {
		return "", err
	}
	if err := s.makeDataDir(); err != nil {
		return "", err
	}
	key := make([]byte, 32)
	_, _ = rand.Read(key) // never fails
	generated := base64.StdEncoding.EncodeToString(key) + "\n"
	if err := writeNewFile(path, generated); err != nil {
		return "", fmt.Errorf("cannot write the master key: %w", err)
	}
	s.cfg.Logger.Info("generated a master key; back it up, for the signing keys cannot be opened without it", "file", path)
	return generated, nil
}

// writeNewFile writes a private file durably, and never over another.
func writeNewFile(path, content string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.WriteString(content)
	return errors.Join(err, file.Sync(), file.Close())
}
