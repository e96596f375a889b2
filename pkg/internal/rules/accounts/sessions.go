package accounts

import (
	"context"
	"errors"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

const (
	// PrefixSession begins every session token.
	PrefixSession = "gk_as_"
	prefixLink    = "gk_ln_"

	sessionLifetime = 12 * time.Hour
)

// accountRef names an account for as long as its password and factors stay the same.
type accountRef struct {
	ID    string
	Epoch int64
}

func refTo(account *store.Account) accountRef { return accountRef{account.ID, account.Epoch} }

func (r accountRef) load(ctx context.Context, platform *store.Tenant) (*store.Account, error) {
	account, err := platform.Account(ctx, r.ID)
	if err == nil && account.Epoch != r.Epoch {
		return nil, store.ErrNotFound
	}
	return account, err
}

// follow returns an entry that holds an accountRef, and that account.
func follow(ctx context.Context, platform *store.Tenant, key store.Key) (*store.Entry, *store.Account, error) {
	entry, err := platform.Entry(ctx, key)
	if err != nil {
		return nil, nil, err
	}
	var ref accountRef
	if err := entry.Decode(&ref); err != nil {
		return nil, nil, err
	}
	account, err := ref.load(ctx, platform)
	return entry, account, err
}

// Pass is the token of a new session or, if Pending, of a sign-in that waits for
// a second factor.
type Pass struct {
	Token     string
	ExpiresAt time.Time
	Pending   bool
	// Tenant is the slug of the one that the account has just made or joined.
	Tenant string
	// RecoveryCodes are set if they are new, and are never shown again.
	RecoveryCodes []string
}

// Sessions are accounts' sessions.
type Sessions struct {
	deps    *Dependencies
	journal *journal
}

func sessionKey(token string) store.Key { return store.NewKey("account-session", token) }

func (s Sessions) start(ctx context.Context, account *store.Account) (Pass, error) {
	pass := Pass{Token: secret.Token(PrefixSession), ExpiresAt: s.deps.Now().Add(sessionLifetime).UTC()}
	return pass, s.deps.DB.Platform().PutEntry(ctx, store.NewEntry(sessionKey(pass.Token), refTo(account), pass.ExpiresAt))
}

// Find returns a token's session and its account, or store.ErrNotFound. It reads
// the account every time, so that a change of its rights holds at once on every node.
func (s Sessions) Find(ctx context.Context, token string) (*store.Entry, *store.Account, error) {
	return follow(ctx, s.deps.DB.Platform(), sessionKey(token))
}

// End ends the caller's session.
func (s Sessions) End(ctx context.Context, who Caller) error {
	// Not in one transaction: a log that cannot be written must keep nobody signed in.
	if err := s.deps.DB.Platform().ConsumeEntry(ctx, who.Session); errors.Is(err, store.ErrStale) {
		return nil
	} else if err != nil {
		return err
	}
	return s.journal.success(ctx, who, "account.logout", who.Account, nil)
}
