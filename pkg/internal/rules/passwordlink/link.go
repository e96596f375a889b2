package passwordlink

import (
	"context"
	"errors"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/accounts"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/usermail"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// separator follows the user's id in a token. The record is found by that id,
// so a user has one link at most.
const separator = "."

func keyFor(userID string) store.Key { return store.NewKey("password-link", userID) }

// epochs change with a suspension, a new password, disabling and a new address.
type epochs struct{ Tenant, User, Email int64 }

func epochsOf(t *tenants.Tenant, user *tenants.User) epochs {
	return epochs{t.Epoch, user.Epoch, user.EmailEpoch}
}

// record is what a link stands for.
type record struct {
	TokenHash string
	// Mailed is set if the link went to the user's address and to nobody else.
	Mailed  bool
	Epochs  epochs
	Warrant store.Warrant
}

// Link is one that works.
type Link struct {
	Kind string
	User *tenants.User

	mailed bool
	entry  *store.Entry
}

// Open returns a token's link, or store.ErrNotFound if it is dead.
func Open(ctx context.Context, data *store.Tenant, token string) (*Link, error) {
	userID, _, _ := strings.Cut(token, separator)
	entry, err := data.Entry(ctx, keyFor(userID))
	if err != nil {
		return nil, err
	}
	var r record
	if err := entry.Decode(&r); err != nil {
		return nil, err
	}
	if !secret.Equal(r.TokenHash, secret.Hash(token)) {
		return nil, store.ErrNotFound
	}
	t, user, err := recipient(ctx, data, userID)
	if _, refused := errors.AsType[*accounts.Refusal](err); refused || (err == nil && epochsOf(t, user) != r.Epochs) {
		return nil, store.ErrNotFound
	} else if err != nil {
		return nil, err
	}
	kind, _ := kindFor(user)
	return &Link{Kind: kind, User: user, mailed: r.Mailed, entry: entry}, data.WarrantStands(ctx, r.Warrant)
}

// Use uses a link up, sets the password and ends the user's sessions and grants.
// It signs nobody in, so it is no way round a second factor.
func Use(ctx context.Context, users usermail.Notifier, token, passwordHash string, event *store.AuditEvent) error {
	var link *Link
	err := users.Data.Change(ctx, event, func(tx *store.Tenant) (err error) {
		if link, err = Open(ctx, tx, token); err != nil {
			return err
		}
		if err := tx.ConsumeEntry(ctx, link.entry); err != nil {
			return err
		}
		event.Detail = map[string]string{"link": link.Kind}
		link.User.PasswordHash, link.User.EmailVerified = passwordHash, link.User.EmailVerified || link.mailed
		return tx.UpdateUser(ctx, link.User, true)
	})
	// A first password is no news to the mailbox that was invited. A copied link may be in other hands.
	if err == nil && (link.Kind != Invitation || !link.mailed) {
		users.Tell(ctx, usermail.Notice{Kind: usermail.PasswordChanged, User: link.User})
	}
	return err
}
