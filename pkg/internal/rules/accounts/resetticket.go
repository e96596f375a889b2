package accounts

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// resetTicket is what a reset link stands for. Using it changes the account's
// epoch, which kills it and all its like.
type resetTicket struct {
	Account accountRef
	// Mailed is set if the link went to the account's address and to nobody else.
	Mailed bool
	// Tenant is set if one of its owners copied the link.
	Tenant tenants.ID
	// Maker is the account that copied the link, if one did, itself or through a key.
	Maker string
	// Key is the API key that copied it, if one did, and KeyHome whose key that is.
	Key     string
	KeyHome tenants.ID
	// Standing is what standing said when it was copied.
	Standing string
}

// Link is a reset link.
type Link struct {
	URL       string
	ExpiresAt time.Time
}

func resetKey(token string) store.Key { return store.NewKey("account-reset", token) }

func (t resetTicket) issue(ctx context.Context, platform *store.Tenant, site tenants.Site, expiry time.Time) (Link, error) {
	token := secret.Token(prefixLink)
	link := Link{URL: site.Console().URL() + "/console/reset?token=" + token, ExpiresAt: expiry.UTC()}
	return link, platform.PutEntry(ctx, store.NewEntry(resetKey(token), t, link.ExpiresAt))
}

// within returns the account's membership if all that it can reach lies in one
// tenant. If not, an owner there who set its password would gain something.
func within(ctx context.Context, platform *store.Tenant, account *store.Account, id tenants.ID) (*store.Membership, error) {
	memberships, err := platform.Memberships(ctx, account.ID)
	if account.Operator || account.Founder || account.Sponsor != id || len(memberships) != 1 || memberships[0].TenantID != id {
		return nil, cmp.Or(err, store.ErrNotFound)
	}
	return memberships[0], nil
}

// standing returns the versions of all that lets the link's maker copy it, so
// that a right which is lost and regained revives no link. It returns
// store.ErrNotFound if the maker could not copy it now.
func (t resetTicket) standing(ctx context.Context, platform *store.Tenant, account *store.Account) (standing string, err error) {
	if t.Maker == account.ID {
		return "", store.ErrNotFound
	}
	if t.Tenant != "" {
		m, err := within(ctx, platform, account, t.Tenant)
		if err != nil {
			return "", err
		}
		standing = fmt.Sprint("account ", account.Version, m.Version)
	}
	if t.Key != "" { // which goes when its own maker's right does
		return standing, platform.KeyStands(ctx, t.KeyHome, t.Key)
	}
	if t.Maker == "" {
		return standing, nil
	}
	maker, err := platform.Account(ctx, t.Maker)
	if err != nil {
		return "", err
	}
	if maker.Operator {
		return fmt.Sprint(standing, " operator ", maker.Version), nil
	}
	memberships, err := platform.Memberships(ctx, t.Maker)
	for _, m := range memberships {
		if m.TenantID == t.Tenant && m.Role == tenants.RoleOwner {
			return fmt.Sprint(standing, " owner ", maker.Epoch, m.Version), nil
		}
	}
	return "", cmp.Or(err, store.ErrNotFound)
}

// opens returns the link's account, or store.ErrNotFound if the link is dead.
func (t resetTicket) opens(ctx context.Context, platform *store.Tenant) (*store.Account, error) {
	account, err := t.Account.load(ctx, platform)
	if err != nil {
		return nil, err
	}
	standing, err := t.standing(ctx, platform, account)
	if err == nil && t.Standing != "" && standing != t.Standing {
		err = store.ErrNotFound
	}
	return account, err
}

// verifies reports whether the account's address counts as proved once the link is used.
func (t resetTicket) verifies(ctx context.Context, platform *store.Tenant, account *store.Account) (bool, error) {
	if !t.Mailed || account.EmailVerified {
		// With an owner's link, the account may pass to that owner.
		return account.EmailVerified && t.Tenant == "", nil
	}
	// A second factor may be somebody's who does not have the mailbox.
	factors, err := platform.Factors(ctx, account.ID)
	return len(factors) == 0, err
}
