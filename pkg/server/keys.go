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
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/local"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/vault"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/wrapped"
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
	if s.cfg.Keys == KeysLocal {
		backend, err = s.openLocal(ctx)
	} else {
		backend, _, err = s.openVault(ctx, s.telemetry.Unwrapped)
	}
	if err != nil {
		return err
	}
	s.wrapped, _ = backend.(*wrapped.Backend)
	s.closers = append(s.closers, backend.Close)
	s.backend = s.telemetry.Keys(s.cfg.Keys, backend)
	return s.cfg.checkKeys(s.db.Establish(ctx, factBackend, []byte(s.cfg.Keys)))
}

// checkKeys compares the chosen back end with a reading of factBackend.
func (c Config) checkKeys(inUse []byte, err error) error {
	switch {
	case c.Keys != KeysLocal && !usesVault(c.Keys):
		return fmt.Errorf("the key back end must be %s, %s or %s", KeysLocal, KeysVault, KeysVaultWrapped)
	case c.Vault.KeyTTL < time.Second || c.Vault.KeyTTL > 24*time.Hour:
		return errors.New("the time for which a wrapped key stays open must be from 1s to 24h; check --vault-key-ttl")
	case err == nil && string(inUse) == rekeying:
		return errors.New("grantkeep rekey has not finished with this database; run it again")
	case err == nil && string(inUse) != c.Keys && usesVault(string(inUse)) && usesVault(c.Keys):
		return fmt.Errorf("this database's keys are in the %s back end, not in %s; set --keys %[1]s, or replace them with grantkeep rekey", inUse, c.Keys)
	case err == nil && string(inUse) != c.Keys:
		return fmt.Errorf("this database's keys are in the %s back end, not in %s; set --keys %[1]s", inUse, c.Keys)
	}
	return store.Absent(err)
}

func usesVault(backend string) bool { return backend == KeysVault || backend == KeysVaultWrapped }

// canSign is true while a wrapped key is open, even if Vault is away. All nodes
// lose Vault together, and a balancer would take out those that can still serve.
func (s *Server) canSign(ctx context.Context) bool {
	return s.wrapped != nil && s.wrapped.HasOpenKey() || s.backend.Check(ctx) == nil
}

// openVault returns the chosen one of Vault's two back ends, and the way to
// diagnose it. If unwrapped is not nil, it hears how each opening of a key went.
func (s *Server) openVault(ctx context.Context, unwrapped func(error)) (_ keys.Backend, diagnose func(context.Context) error, _ error) {
	v, wraps := s.cfg.Vault, s.cfg.Keys == KeysVaultWrapped
	transit, err := vault.New(ctx, vault.Config{
		Address: v.Address, Namespace: v.Namespace, Mount: v.Mount, Token: v.Token, TokenFile: v.TokenFile,
		AppRole:    vault.AppRole{RoleID: v.RoleID, SecretID: v.SecretID},
		Kubernetes: vault.Kubernetes{Role: v.KubernetesRole, JWTPath: v.KubernetesTokenFile},
		AuthMount:  v.AuthMount, WrapsKeys: wraps, Logger: s.cfg.Logger,
	})
	switch {
	case err != nil:
		return nil, nil, err
	case wraps:
		// A key's time in memory is real time, whatever clock tokens expire by.
		return wrapped.New(transit, wrapped.Config{TTL: v.KeyTTL, Unwrapped: unwrapped, Logger: s.cfg.Logger}), transit.Diagnose, nil
	}
	return transit, transit.Diagnose, nil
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
