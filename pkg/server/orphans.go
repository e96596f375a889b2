package server

import (
	"context"
	"errors"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/vault"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/custody"
)

// ListOrphans names on Config.Console the keys in Vault for which the database has no use.
func ListOrphans(ctx context.Context, cfg Config) error {
	return onStrays(ctx, cfg, func(s *Server, found custody.Strays) error {
		for _, group := range []struct {
			label string
			items []vault.Item
		}{{"orphan", found.Orphans}, {"doubtful", found.Doubtful}, {"foreign", found.Foreign}} {
			for _, item := range group.items {
				s.say("%-8s %s", group.label, item)
			}
		}
		s.say("Orphans, which --remove destroys: %d. Newer than their tenant's settled keys: %d. Of unknown tenants: %d.",
			len(found.Orphans), len(found.Doubtful), len(found.Foreign))
		return nil
	})
}

// RemoveOrphans destroys those of them that the database's own tenants have left behind.
func RemoveOrphans(ctx context.Context, cfg Config) error {
	return onStrays(ctx, cfg, func(s *Server, found custody.Strays) error {
		for _, item := range found.Orphans {
			if err := s.keeper.Remove(ctx, item); err != nil {
				return err
			}
			s.say("removed  %s", item)
		}
		s.say("Removed: %d. Left alone: %d.", len(found.Orphans), len(found.Doubtful)+len(found.Foreign))
		return nil
	})
}

// onStrays asks Vault even if the database has left it.
func onStrays(ctx context.Context, cfg Config, run func(*Server, custody.Strays) error) error {
	return offline(cfg, func(s *Server) error {
		if err := errors.Join(s.cfg.checkKeys(), s.cfg.checkDatabaseExists()); err != nil {
			return err
		}
		if err := s.openDatabase(ctx); err != nil {
			return err
		}
		transit, err := s.openVault(ctx, entryNotebook{s.db.Platform(), s.cfg.Now})
		if err != nil {
			return err
		}
		s.keeper = &custody.Keeper{DB: s.db, Transit: transit}
		s.closers = append(s.closers, s.keeper.Close)
		found, err := s.keeper.FindStrays(ctx, s.cfg.Now())
		if err != nil {
			return err
		}
		return run(s, found)
	})
}
