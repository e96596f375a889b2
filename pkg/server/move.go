package server

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/custody"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Move copies the embedded database in Config.DataDir, whose server must be
// stopped, to the empty one at Config.DatabaseURL. With KeysVault or
// KeysVaultWrapped it also moves the keys to that back end. The source is not
// changed, and the target gets every row or none.
func Move(ctx context.Context, cfg Config) error {
	return offline(cfg, func(s *Server) error {
		if s.cfg.DatabaseURL == "" {
			return errors.New("name the MySQL database to move to with --database-url")
		}
		if err := s.cfg.checkKeys(); err != nil {
			return err
		}
		target, err := s.openTarget(ctx)
		if err != nil {
			return err
		}
		if err := s.openWorkingCopy(ctx); err != nil {
			return err
		}
		if _, err := target.Migrate(ctx); err != nil {
			return err
		}
		if err := s.moveKeys(ctx); err != nil {
			return err
		}
		rows, err := s.db.CopyTo(ctx, target)
		if err == nil {
			s.say("Copied %d rows. Start the server with these settings, and never again on %s.", rows, s.cfg.databaseFile())
		}
		return err
	})
}

func (s *Server) openTarget(ctx context.Context) (*store.DB, error) {
	if err := s.connect(ctx); err != nil {
		return nil, err
	}
	return s.db, s.db.CheckEmpty(ctx)
}

// openWorkingCopy makes s.db a migrated copy of the source, which stays locked
// so that nothing is written to it and then left behind.
func (s *Server) openWorkingCopy(ctx context.Context) error {
	if _, err := os.Stat(s.cfg.databaseFile()); err != nil {
		return fmt.Errorf("there is no database to move; name its directory with --data-dir: %w", err)
	}
	source, err := store.OpenFileAlone(ctx, s.cfg.databaseFile())
	if errors.Is(err, store.ErrInUse) {
		return fmt.Errorf("%s is in use; stop the server first", s.cfg.databaseFile())
	} else if err != nil {
		return err
	}
	s.closers = append(s.closers, source.Close)
	dir, err := os.MkdirTemp("", "grantkeep-move-")
	if err != nil {
		return err
	}
	s.closers = append(s.closers, func() error { return os.RemoveAll(dir) })
	file := filepath.Join(dir, "copy.db")
	if err := source.Snapshot(ctx, file); err != nil {
		return err
	}
	if s.db, err = store.Open(ctx, store.Config{File: file, Now: s.cfg.Now}); err != nil {
		return err
	}
	s.closers = append(s.closers, s.db.Close)
	_, err = s.db.Migrate(ctx)
	return err
}

// moveKeys gives the working copy to the chosen back end, unless that has it.
func (s *Server) moveKeys(ctx context.Context) error {
	// Local is the default, and so may not have been chosen.
	if state, err := custody.Read(ctx, s.db); err == nil && state.Current.InVault() && s.cfg.Keys == KeysLocal && s.cfg.PreviousKeys == "" {
		return s.cfg.adviseOn(state.Current, state)
	}
	if err := s.openBothKeys(ctx, usersNotebook(s.cfg.Vault)); err != nil {
		return err
	}
	if s.cfg.Keys == KeysLocal {
		s.say("The keys stay local: every node needs the same master key.")
	}
	return s.rekey(ctx, true)
}
