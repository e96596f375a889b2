package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/vault"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/wrapped"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/custody"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

func (s *Server) openKeys(ctx context.Context) error {
	state, err := s.openKeeper(ctx, entryNotebook{s.db.Platform(), s.cfg.Now}, s.telemetry.Unwrapped)
	if err != nil {
		return err
	}
	// Another node may be the first, and with other settings.
	if state, err = custody.Establish(ctx, s.db, state); err != nil {
		return err
	}
	if err := s.checkCovered(state); err != nil {
		return err
	}
	s.backend = s.telemetry.Keys(s.cfg.Keys, s.keeper)
	host, _ := os.Hostname() // the name is only for people
	s.presence = custody.NewPresence(s.keeper, host+" at "+s.Addr().String(), s.cfg.Now)
	s.closers = append(s.closers, s.presence.Leave)
	return s.presence.Report(ctx)
}

func (c Config) checkKeys() error {
	known := func(backend string) bool { return backend == KeysLocal || usesVault(backend) }
	switch {
	case !known(c.Keys) || !known(cmp.Or(c.PreviousKeys, KeysLocal)):
		return fmt.Errorf("the key back end must be %s, %s or %s", KeysLocal, KeysVault, KeysVaultWrapped)
	case c.Vault.KeyTTL < time.Second || c.Vault.KeyTTL > 24*time.Hour:
		return errors.New("the time for which a wrapped key stays open must be from 1s to 24h; check --vault-key-ttl")
	}
	return nil
}

func usesVault(backend string) bool { return custody.Holder(backend).InVault() }

// wants reports whether a back end is to be opened. The previous one is left alone once the
// database has no need of it, so that settings that were not tidied up keep no node from starting.
func (c Config) wants(kind custody.Holder, state custody.State) bool {
	return custody.Holder(c.Keys) == kind || custody.Holder(c.PreviousKeys) == kind && state.Needs(kind)
}

// openKeeper makes s.keeper of the settings, and writes no state. It returns the
// database's or, for a new one, what that would be.
func (s *Server) openKeeper(ctx context.Context, logins vault.Notebook, unwrapped func(error)) (custody.State, error) {
	if err := s.cfg.checkKeys(); err != nil {
		return custody.State{}, err
	}
	state, err := custody.Read(ctx, s.db)
	if store.Absent(err) != nil {
		return state, err
	}
	// Before anything is opened, since that would fail for a less telling reason.
	for _, h := range []custody.Holder{state.Current, state.Former} {
		if h != "" && !s.cfg.wants(h.Kind(), state) {
			return state, s.cfg.adviseOn(h, state)
		}
	}
	keeper := &custody.Keeper{DB: s.db}
	s.keeper, s.closers = keeper, append(s.closers, keeper.Close)
	if err := s.openMasters(state); err != nil {
		return state, err
	}
	if s.cfg.wants(custody.Vault, state) || s.cfg.wants(custody.Wrapped, state) {
		if keeper.Transit, err = s.openVault(ctx, logins); err != nil {
			return state, err
		}
	}
	keeper.Signs = s.cfg.wants(custody.Vault, state)
	if s.cfg.wants(custody.Wrapped, state) {
		// A key's time in memory is real time, whatever clock tokens expire by.
		keeper.Wrapped = wrapped.New(keeper.Transit, wrapped.Config{TTL: s.cfg.Vault.KeyTTL, Unwrapped: unwrapped, Logger: s.cfg.Logger})
	}
	if state, err = keeper.State(ctx); errors.Is(err, store.ErrNotFound) {
		return custody.State{Current: s.chosenHolder()}, nil
	} else if err != nil {
		return state, err
	}
	return state, s.checkCovered(state)
}

// chosenHolder is where the settings say that the keys should be.
func (s *Server) chosenHolder() custody.Holder {
	if s.cfg.Keys == KeysLocal {
		return custody.Under(s.keeper.Masters[0])
	}
	return custody.Holder(s.cfg.Keys)
}

func (s *Server) checkCovered(state custody.State) error {
	if lack, ok := errors.AsType[custody.LackError](s.keeper.Covers(state)); ok {
		return s.cfg.adviseOn(lack.Holder, state)
	}
	return nil
}

// adviseOn says how to give a node a holder that the database needs.
func (c Config) adviseOn(lacking custody.Holder, state custody.State) error {
	switch {
	case state.Former != "":
		return fmt.Errorf("grantkeep rekey has not finished taking this database's keys from %s to %s; until it has, give a node both, with --previous-keys or --previous-master-key",
			state.Former, state.Current)
	case c.wants(lacking.Kind(), state):
		return errors.New("the master key is not the one that this database's keys are sealed with; set GRANTKEEP_MASTER_KEY to that one, or GRANTKEEP_PREVIOUS_MASTER_KEY to prepare for grantkeep rekey")
	}
	return fmt.Errorf("this database's keys are in the %s back end, not in %s; set --keys %[1]s, or --previous-keys %[1]s to prepare for grantkeep rekey", lacking.Kind(), c.Keys)
}

// canSign is true while a wrapped key is open, even if Vault is away. All nodes
// lose Vault together, and a balancer would take out those that can still serve.
func (s *Server) canSign(ctx context.Context) bool {
	k := s.keeper
	return k.Wrapped != nil && k.Wrapped.HasOpenKey() && k.Lacks() == nil || s.backend.Check(ctx) == nil
}

func (s *Server) openVault(ctx context.Context, logins vault.Notebook) (*vault.Backend, error) {
	v := s.cfg.Vault
	return vault.New(ctx, vault.Config{
		Address: v.Address, Namespace: v.Namespace, Mount: v.Mount, Token: v.Token, TokenFile: v.TokenFile,
		AppRole:    vault.AppRole{RoleID: v.RoleID, SecretID: v.SecretID, RoleIDFile: v.RoleIDFile, SecretIDFile: v.SecretIDFile},
		Kubernetes: vault.Kubernetes{Role: v.KubernetesRole, JWTPath: v.KubernetesTokenFile},
		AuthMount:  v.AuthMount, Logins: logins, Logger: s.cfg.Logger,
		WrapsKeys: s.cfg.Keys == KeysVaultWrapped || s.cfg.Keys == KeysLocal && s.cfg.PreviousKeys == KeysVaultWrapped,
	})
}
