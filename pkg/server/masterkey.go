package server

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/local"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/custody"
)

const masterKeyFile = "master.key"

// openMasters gives the keeper the master key, if it needs one, and then the previous.
func (s *Server) openMasters(state custody.State) error {
	if !s.cfg.wants(custody.Local, state) {
		return nil
	}
	text, err := s.masterKey(state)
	if err != nil {
		return err
	}
	master, err := newLocal("master key", text)
	if err != nil {
		return err
	}
	if s.keeper.Masters = append(s.keeper.Masters, master); s.cfg.PreviousMasterKey == "" {
		return nil
	}
	if master, err = newLocal("previous master key", s.cfg.PreviousMasterKey); err == nil {
		s.keeper.Masters = append(s.keeper.Masters, master)
	}
	return err
}

func newLocal(what, text string) (*local.Backend, error) {
	key, err := base64.RawStdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/", "=", "").Replace(strings.TrimSpace(text)))
	if err != nil || len(key) != 32 {
		return nil, fmt.Errorf("the %s must be 32 bytes in base64, as from: openssl rand -base64 32", what)
	}
	return local.New(key)
}

// masterKey returns the configured key or the data directory's. It generates
// one only for a database that has no keys yet.
func (s *Server) masterKey(state custody.State) (string, error) {
	if s.cfg.MasterKey != "" {
		return s.cfg.MasterKey, nil
	}
	path := filepath.Join(s.cfg.DataDir, masterKeyFile)
	switch text, err := os.ReadFile(path); {
	case !errors.Is(err, fs.ErrNotExist):
		return string(text), err
	case state.Needs(custody.Local):
		return "", fmt.Errorf("this database's keys are sealed with a master key; set GRANTKEEP_MASTER_KEY to it, or restore %s", path)
	case state.Current != "":
		return "", errors.New("local keys need a master key; set GRANTKEEP_MASTER_KEY to a new one, as from: openssl rand -base64 32")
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
