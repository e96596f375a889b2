package server

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/vault"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// loginsKept outlasts the longest that Vault lets a token live by default.
const loginsKept = 40 * 24 * time.Hour

// entryNotebook counts refused logins to Vault in the database, for all nodes and commands.
type entryNotebook struct {
	platform *store.Tenant
	now      func() time.Time
}

func (n entryNotebook) Update(ctx context.Context, name string, change func([]byte) ([]byte, error)) error {
	for key := store.NewKey("vault-logins", name); ; {
		entry, err := n.platform.Entry(ctx, key)
		write := n.platform.ReplaceEntry
		if errors.Is(err, store.ErrNotFound) {
			entry, write = &store.Entry{Key: key}, n.platform.AddEntry
		} else if err != nil {
			return err
		}
		if entry.Value, err = change(entry.Value); err != nil {
			return err
		}
		entry.ExpiresAt = n.now().Add(loginsKept)
		if err := write(ctx, entry); !errors.Is(err, store.ErrStale) && !errors.Is(err, store.ErrDuplicate) {
			return err
		}
	}
}

// folderNotebook is for a command that has no database to write to, and that a person runs.
type folderNotebook string

// usersNotebook returns nil if the user has no cache folder that can be written.
func usersNotebook(v VaultConfig) vault.Notebook {
	cache, err := os.UserCacheDir()
	dir := filepath.Join(cache, "grantkeep", "vault-logins")
	if v.RoleID+v.RoleIDFile == "" || err != nil || os.MkdirAll(dir, 0o700) != nil {
		return nil
	}
	return folderNotebook(dir)
}

func (dir folderNotebook) Update(_ context.Context, name string, change func([]byte) ([]byte, error)) error {
	path := filepath.Join(string(dir), name)
	note, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if note, err = change(note); err != nil {
		return err
	}
	return os.WriteFile(path, note, 0o600)
}
