package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/vault"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/custody"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

func (d *doctor) checkKeys(ctx context.Context) finding {
	if err := d.cfg.checkKeys(); err != nil {
		return fault(err)
	}
	if !d.migrated {
		return d.checkKeysAlone(ctx, usersNotebook(d.cfg.Vault))
	}
	logins := entryNotebook{d.db.Platform(), d.cfg.Now}
	if _, err := custody.Read(ctx, d.db); errors.Is(err, store.ErrNotFound) {
		return d.checkKeysAlone(ctx, logins)
	}
	state, err := d.openKeeper(ctx, logins, nil)
	if err != nil {
		return fault(err)
	}
	f, advice := sound("the master key is this database's"), "Restore a backup, or give the tenant an emergency key rotation."
	if d.keeper.Transit != nil {
		if f = d.checkVault(ctx, d.keeper.Transit); f.verdict == verdictFault {
			return f
		}
		advice = "Check that this is the Vault, namespace and --vault-mount that made the keys. If they are lost, give each tenant an emergency key rotation."
	}
	if err := d.trySigning(ctx); err != nil {
		return fault(err, advice)
	}
	return f.noting(d.noteChange(state)).noting(d.noteStrays(ctx))
}

// noting adds a line that is no fault, unless it is empty.
func (f finding) noting(line string) finding {
	if line == "" {
		return f
	}
	return note("%s\n%s", f.text, line)
}

// checkKeysAlone is for a database that cannot say where its keys are.
func (d *doctor) checkKeysAlone(ctx context.Context, logins vault.Notebook) finding {
	if usesVault(d.cfg.Keys) {
		transit, err := d.openVault(ctx, logins)
		if err != nil {
			return fault(err)
		}
		defer transit.Close()
		return d.checkVault(ctx, transit)
	}
	if d.cfg.MasterKey != "" {
		if _, err := newLocal("master key", d.cfg.MasterKey); err != nil {
			return fault(err)
		}
	}
	return skipped("an up-to-date database that a server has run on")
}

// shortestRoleID is well under the length of the ids that Vault makes.
const shortestRoleID = 24

func (d *doctor) checkVault(ctx context.Context, transit *vault.Backend) finding {
	switch err := transit.Diagnose(ctx); {
	case errors.Is(err, vault.ErrPolicy):
		mount := cmp.Or(strings.Trim(d.cfg.Vault.Mount, "/"), "transit")
		return fault(err, "Give the token this policy:", strings.TrimSpace(vault.Policy(mount)))
	case errors.Is(err, vault.ErrTooOld):
		return fault(err)
	case errors.Is(err, vault.ErrLagging):
		return fault(err, "Point VAULT_ADDR at the active node, and check the standby's link to it.")
	case err != nil:
		return fault(err, "Check VAULT_ADDR, and that Vault is running and unsealed.")
	}
	f := sound("Vault allows all that is needed")
	if id := d.cfg.Vault.RoleID; id != "" && len(id) < shortestRoleID {
		return f.noting("The role id can be guessed, and with it anybody who reaches Vault can lock the role. Give the role a random one.")
	}
	return f
}

func (d *doctor) noteChange(state custody.State) string {
	switch chosen := d.chosenHolder(); {
	case state.Former != "":
		return fmt.Sprintf("The keys are on their way from %s to %s. If grantkeep rekey is not running, run it again.", state.Former, state.Current)
	case state.Current != chosen:
		return fmt.Sprintf("The keys are still in %s. Once every node has these settings, grantkeep rekey takes them to %s.", state.Current, chosen)
	case d.cfg.PreviousKeys != "" || d.cfg.PreviousMasterKey != "":
		return "Nothing needs --previous-keys or --previous-master-key any more; remove it."
	}
	return ""
}

// noteStrays is silent if the policy allows no list, or that takes too long.
func (d *doctor) noteStrays(ctx context.Context) string {
	if d.keeper.Transit == nil {
		return ""
	}
	ctx, cancel := context.WithTimeout(ctx, 15*time.Second)
	defer cancel()
	if found, _ := d.keeper.FindStrays(ctx, d.cfg.Now()); len(found.Orphans) > 0 {
		return fmt.Sprintf("Orphaned keys in Vault: %d. See grantkeep orphans.", len(found.Orphans))
	}
	return ""
}

// trySigning shows that the back end holds a key that the database knows.
func (d *doctor) trySigning(ctx context.Context) error {
	t := d.sample
	if t == nil {
		return nil
	}
	const typ = "doctor"
	token, err := keyring.New(d.db, d.keeper, d.cfg.Now).Sign(ctx, t.Tenant, t.Keys, t.Signing.AccessTokenAlg, typ, []byte("{}"))
	if err == nil {
		_, err = t.Keys.Verify(token, typ, d.cfg.Now(), new(any))
	}
	if err != nil {
		return fmt.Errorf("cannot sign for the tenant %s: %w", t.Slug, err)
	}
	return nil
}
