package server

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/vault"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

func (d *doctor) checkKeys(ctx context.Context) finding {
	var inUse []byte
	err := store.ErrNotFound
	if d.migrated {
		inUse, err = d.db.Fact(ctx, factBackend)
	}
	if err := d.cfg.checkKeys(inUse, err); err != nil {
		return fault(err)
	}
	switch {
	case usesVault(d.cfg.Keys):
		return d.checkVault(ctx)
	case err == nil:
		return d.checkMasterKey(ctx)
	}
	if d.cfg.MasterKey != "" {
		if _, err := newLocal(d.cfg.MasterKey); err != nil {
			return fault(err)
		}
	}
	return skipped("an up-to-date database that a server has run on")
}

// checkMasterKey writes nothing, since the database has its check value by now.
func (d *doctor) checkMasterKey(ctx context.Context) finding {
	backend, err := d.openLocal(ctx)
	if err != nil {
		return fault(err)
	}
	defer backend.Close()
	if err := d.trySigning(ctx, backend); err != nil {
		return fault(err, "Restore a backup, or give the tenant an emergency key rotation.")
	}
	return sound("the master key is this database's")
}

func (d *doctor) checkVault(ctx context.Context) finding {
	backend, diagnose, err := d.openVault(ctx, nil)
	if err != nil {
		return fault(err)
	}
	defer backend.Close()
	if err := diagnose(ctx); err != nil && strings.Contains(err.Error(), "policy lacks") {
		mount := cmp.Or(strings.Trim(d.cfg.Vault.Mount, "/"), "transit")
		return fault(err, "Give the token this policy:", strings.TrimSpace(vault.Policy(mount)))
	} else if err != nil {
		return fault(err, "Check VAULT_ADDR, and that Vault is running and unsealed.")
	}
	if err := d.trySigning(ctx, backend); err != nil {
		return fault(err, "Check that this is the Vault, namespace and --vault-mount that made the keys. If they are lost, give each tenant an emergency key rotation.")
	}
	return sound("Vault allows all that is needed")
}

// trySigning shows that the back end holds a key that the database knows.
func (d *doctor) trySigning(ctx context.Context, backend keys.Backend) error {
	t := d.sample
	if t == nil {
		return nil
	}
	const typ = "doctor"
	token, err := keyring.New(d.db, backend, d.cfg.Now).Sign(ctx, t.Tenant, t.Keys, t.Signing.AccessTokenAlg, typ, []byte("{}"))
	if err == nil {
		_, err = t.Keys.Verify(token, typ, d.cfg.Now(), new(any))
	}
	if err != nil {
		return fmt.Errorf("cannot sign for the tenant %s: %w", t.Slug, err)
	}
	return nil
}
