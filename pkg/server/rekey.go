package server

import (
	"context"
	"errors"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/vault"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/custody"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/rekey"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Rekey takes a database's keys and secrets to the back end, or the master key, that
// Config names. Nodes may be serving if they have the settings of both. It then takes
// about 11 minutes, or one for a master key. Tokens stay valid. After an interruption,
// call it again.
func Rekey(ctx context.Context, cfg Config) error {
	return onKeys(ctx, cfg, func(s *Server) error { return s.rekey(ctx, false) })
}

// RotateVaultKeys gives each Vault key that seals a new version, and seals everything
// again by that. Nodes may be serving. After an interruption, call it again.
func RotateVaultKeys(ctx context.Context, cfg Config) error {
	return onKeys(ctx, cfg, func(s *Server) error {
		done, err := s.rekeyJob(false).RotateInVault(ctx)
		if err == nil {
			s.say("Secrets sealed again: %d. Signing keys sealed again: %d. Only backups still need the earlier versions.", done.Secrets, done.KeysResealed)
		}
		return err
	})
}

// onKeys runs a command on a database that has keys, with the back ends open.
func onKeys(ctx context.Context, cfg Config, run func(*Server) error) error {
	return offline(cfg, func(s *Server) error {
		if err := errors.Join(s.cfg.checkKeys(), s.cfg.checkDatabaseExists()); err != nil {
			return err
		}
		if err := s.openDatabase(ctx); err != nil {
			return err
		}
		if err := s.checkNoEarlierNodeRuns(ctx); err != nil {
			return err
		}
		if err := s.openBothKeys(ctx, entryNotebook{s.db.Platform(), s.cfg.Now}); err != nil {
			return err
		}
		return run(s)
	})
}

// openBothKeys learns from the database which back end is the previous one.
func (s *Server) openBothKeys(ctx context.Context, logins vault.Notebook) error {
	state, err := custody.Read(ctx, s.db)
	if errors.Is(err, store.ErrNotFound) {
		return errors.New("no server has ever run on this database, so it has no keys")
	} else if err != nil {
		return err
	}
	for _, h := range []custody.Holder{state.Former, state.Current} {
		if kind := string(h.Kind()); kind != "" && kind != s.cfg.Keys {
			s.cfg.PreviousKeys = kind
		}
	}
	if state, err = s.openKeeper(ctx, logins, nil); err == nil {
		_, err = custody.Establish(ctx, s.db, state)
	}
	return err
}

// checkNoEarlierNodeRuns looks for a turn at a shared job that a node of the first release
// has taken; those do not make themselves known. It looks twice, since a turn ends a
// second before the next begins.
func (s *Server) checkNoEarlierNodeRuns(ctx context.Context) error {
	for _, wait := range []time.Duration{0, 1500 * time.Millisecond} {
		time.Sleep(wait)
		switch turn, err := s.db.Platform().Entry(ctx, turnAt(rotateKeys)); {
		case err == nil && len(turn.Value) == 0:
			return errors.New("a node of an earlier release has run on this database in the last 15 seconds; upgrade or stop every one, and wait that long")
		case !errors.Is(err, store.ErrNotFound):
			return err
		}
	}
	return nil
}

func (s *Server) rekeyJob(private bool) *rekey.Job {
	return &rekey.Job{Keeper: s.keeper, Private: private, Now: s.cfg.Now, Say: s.say}
}

func (s *Server) rekey(ctx context.Context, private bool) error {
	to := s.chosenHolder()
	if to.InVault() {
		if err := s.keeper.Transit.Diagnose(ctx); err != nil {
			return err
		}
	}
	done, err := s.rekeyJob(private).Change(ctx, to)
	if err == nil {
		s.say("Secrets sealed again: %d. Signing keys sealed again: %d; made: %d.", done.Secrets, done.KeysResealed, done.KeysMade)
		s.say("Everything is in the back end %s. Only backups still need another.", to)
	}
	return err
}
