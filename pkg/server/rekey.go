package server

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/vault"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/rekey"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// rekeying is factBackend while the keys may be of two kinds. No node starts then.
const rekeying = "rekeying"

// Rekey changes a database, whose nodes must be stopped, from KeysVault to
// KeysVaultWrapped or back, as Config.Keys says. Every tenant gets new signing
// keys, and its tokens stay valid. After an interruption, call it again.
func Rekey(ctx context.Context, cfg Config) error {
	return offline(cfg, func(s *Server) error {
		if !usesVault(s.cfg.Keys) {
			return fmt.Errorf("name the back end to change to: --keys %s or --keys %s", KeysVault, KeysVaultWrapped)
		}
		if err := errors.Join(s.cfg.checkKeys(nil, store.ErrNotFound), s.cfg.checkDatabaseExists()); err != nil {
			return err
		}
		if err := s.openDatabase(ctx); err != nil {
			return err
		}
		switch inUse, err := s.db.Fact(ctx, factBackend); {
		case errors.Is(err, store.ErrNotFound):
			return errors.New("no server has ever run on this database, so it has no keys")
		case err != nil:
			return err
		case string(inUse) == KeysLocal:
			return errors.New("this database's keys are local; grantkeep move takes those to Vault")
		}
		if err := s.checkNoNodeRuns(ctx); err != nil {
			return err
		}
		return s.rekey(ctx)
	})
}

// checkNoNodeRuns looks for a node's turn at a shared job. It looks twice, since
// a turn ends a second before the next begins.
func (s *Server) checkNoNodeRuns(ctx context.Context) error {
	for _, wait := range []time.Duration{0, 1500 * time.Millisecond} {
		time.Sleep(wait)
		if _, err := s.db.Platform().Entry(ctx, turnAt(rotateKeys)); err == nil {
			return errors.New("a node has run on this database in the last 15 seconds; stop every node, and wait that long")
		} else if store.Absent(err) != nil {
			return err
		}
	}
	return nil
}

// rekey leaves secrets as they are: both of Vault's back ends seal them alike.
func (s *Server) rekey(ctx context.Context) error {
	to, diagnose, err := s.openVault(ctx, nil)
	if err != nil {
		return err
	}
	defer to.Close()
	if err := diagnose(ctx); err != nil {
		return err
	}
	if err := s.db.ReplaceFact(ctx, factBackend, []byte(rekeying)); err != nil {
		return err
	}
	return s.replaceSigningKeys(ctx, to)
}

// replaceSigningKeys ends a change to the chosen back end, which is one of Vault's.
func (s *Server) replaceSigningKeys(ctx context.Context, to keys.Backend) error {
	holds := vault.IsInVault
	if s.cfg.Keys == KeysVaultWrapped {
		holds = vault.IsWrapped
	}
	made, err := rekey.SigningKeys(ctx, s.db, keyring.New(s.db, to, s.cfg.Now), holds, s.cfg.Now)
	if err != nil {
		return err
	}
	s.say("Signing keys made for --keys %s: %d. The old ones stay published until their tokens have expired.", s.cfg.Keys, made)
	return s.db.ReplaceFact(ctx, factBackend, []byte(s.cfg.Keys))
}
