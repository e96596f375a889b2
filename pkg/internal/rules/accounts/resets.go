package accounts

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const resetLifetime = time.Hour

// Resets are the links that set a forgotten password.
type Resets struct {
	deps      *Dependencies
	passwords Passwords
}

// Request mails a link. It answers the same whether or not the address has an account.
func (r Resets) Request(ctx context.Context, who Caller, email string) error {
	email, platform := strings.TrimSpace(email), r.deps.DB.Platform()
	if err := tenants.CheckEmail("email", email); err != nil {
		return err
	}
	if r.deps.Mailer == nil {
		return refuse(Conflict, "this server sends no mail; ask an owner of your tenant or the operator for a reset link")
	}
	fromNetwork := throttle.Limit{Key: store.NewKey("reset-from", who.network()), Burst: 10, Every: 3 * time.Minute}
	if err := r.deps.Throttle.Spend(ctx, platform, mailLimit("reset", email), fromNetwork); err != nil {
		return err
	}
	account, err := platform.AccountByEmail(ctx, email)
	if store.Absent(err) != nil {
		return err
	}
	// Stored even for nobody, so that the time taken tells nothing.
	link, err := resetTicket{Account: refTo(new(value(account))), Mailed: true}.issue(ctx, platform, r.deps.Site, r.deps.Now().Add(resetLifetime))
	if err != nil {
		return err
	}
	return r.deps.mail(ctx, store.PlatformID, r.deps.Now().Add(resetLifetime), value(account).Email, "Reset your Grantkeep password", mailReset, link.URL)
}

// Finish sets a password. It starts no session: that takes signing in.
func (r Resets) Finish(ctx context.Context, who Caller, token, password string) error {
	platform := r.deps.DB.Platform()
	entry, err := platform.Entry(ctx, resetKey(token))
	if err != nil {
		return dead(err)
	}
	var ticket resetTicket
	if err := entry.Decode(&ticket); err != nil {
		return err
	}
	account, err := ticket.opens(ctx, platform)
	if err != nil {
		return dead(err)
	}
	hash, err := r.passwords.hashNext(ctx, who, account, password)
	if err != nil {
		return err
	}
	return dead(r.deps.DB.Tenant(cmp.Or(ticket.Tenant, store.PlatformID)).Transaction(ctx, func(home *store.Tenant) error {
		tx := home.Platform()
		account, err := ticket.opens(ctx, tx)
		if err != nil {
			return err
		}
		if account.EmailVerified, err = ticket.verifies(ctx, tx, account); err != nil {
			return err
		}
		account.PasswordHash, account.Epoch = hash, account.Epoch+1
		if err := tx.ConsumeEntry(ctx, entry); err != nil {
			return err
		}
		if err := tx.UpdateAccount(ctx, account); err != nil {
			return err
		}
		// Whoever copied the link may be the one who uses it.
		if err := home.AddPatron(ctx, account.ID, ticket.Maker); err != nil {
			return err
		}
		return tx.Audit(ctx, who.Event("account.reset_password", account.ID, nil))
	}))
}

// ForOperator makes a link to any account, for the operator to pass on.
func (r Resets) ForOperator(ctx context.Context, who Caller, id string) (Link, error) {
	return r.handOver(ctx, who, r.deps.DB.Platform(), id, "")
}

// ForOwner makes a link to a member's account, for an owner to pass on.
func (r Resets) ForOwner(ctx context.Context, who Caller, data *store.Tenant, id string) (Link, error) {
	if _, err := data.Member(ctx, id); err != nil {
		return Link{}, err
	}
	if r.deps.Mailer != nil {
		return Link{}, refuse(Conflict, "this server sends mail, so the member can reset the password from the sign-in page")
	}
	return r.handOver(ctx, who, data, id, data.ID())
}

func (r Resets) handOver(ctx context.Context, who Caller, data *store.Tenant, id string, confinedTo tenants.ID) (link Link, err error) {
	err = data.Change(ctx, who.Event("account.reset_link", id, nil), func(tx *store.Tenant) error {
		account, err := tx.Platform().Account(ctx, id)
		if err != nil {
			return err
		}
		maker, err := who.Maker(ctx, tx)
		if err != nil {
			return err
		}
		if maker.Account == id {
			return refuse(Forbidden, "this is your own account; change its password with the current one, or ask somebody else for a link")
		}
		if err := checkIndependent(ctx, tx, maker, id); err != nil {
			return err
		}
		ticket := resetTicket{Account: refTo(account), Tenant: confinedTo, Maker: maker.Account, Key: maker.Key, KeyHome: who.Home}
		if ticket.Standing, err = ticket.standing(ctx, tx.Platform(), account); errors.Is(err, store.ErrNotFound) {
			return refuse(Forbidden, "this account is not this tenant's alone; only the operator can reset its password")
		} else if err != nil {
			return err
		}
		link, err = ticket.issue(ctx, tx.Platform(), r.deps.Site, who.Bound(r.deps.Now().Add(resetLifetime)))
		return err
	})
	return link, err
}

// checkIndependent keeps a session from getting round its account's password or
// second factor by way of another account to which it has given rights.
func checkIndependent(ctx context.Context, tx *store.Tenant, maker store.Maker, id string) error {
	lineage, err := tx.Lineage(ctx, maker.Account)
	if err == nil && lineage.Include(id) {
		return refuse(Forbidden, "your own rights go back to this account, so you cannot recover it; ask another owner or operator, or whoever runs the server")
	}
	return err
}
