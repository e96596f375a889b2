package accounts

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// reservedSlugs would pass for the operator's own, above all as subdomains.
var reservedSlugs = strings.Fields(`account accounts admin administrator api app assets auth autoconfig autodiscover billing cdn
	console dashboard demo docs grantkeep help id login mail mta-sts oauth official operator platform root security signin
	signup smtp sso static status support system wpad www`)

// Founding creates tenants.
type Founding struct{ deps *Dependencies }

// reserved includes the slugs that a plugin is offered to by name: the operator
// had a certain tenant in mind.
func (f Founding) reserved(slug string) bool {
	return slices.Contains(reservedSlugs, slug) || slices.Contains(f.deps.Signup.ReservedSlugs, slug) || strings.HasPrefix(slug, "xn--") ||
		slices.ContainsFunc(f.deps.Plugins.Plugins(), func(p pluginhost.Status) bool { return slices.Contains(p.Tenants, slug) })
}

// Allows reports whether an account may create tenants.
func (f Founding) Allows(account *store.Account) bool {
	mode := f.deps.Signup.Mode
	return account.Operator || mode == SignupOpen || (mode == SignupInvite && account.Founder)
}

// draft checks a tenant that an account asks for.
func (f Founding) draft(ctx context.Context, who Caller, slug, name string) (*tenants.Tenant, error) {
	t := &tenants.Tenant{ID: tenants.NewID(), Slug: slug, Settings: tenants.DefaultSettings()}
	t.Name, t.Status, t.Routing = strings.TrimSpace(name), tenants.StatusActive, f.deps.Site.DefaultRouting()
	if !who.operator() {
		if t.Quota = f.deps.Signup.Quota; f.reserved(slug) {
			return nil, invalid("slug", "is reserved; choose another")
		}
	}
	if err := t.Validate(); err != nil {
		return nil, err
	}
	if err := f.deps.Site.Check(t); err != nil {
		return nil, err
	}
	if err := f.checkNamesFree(ctx, t); err != nil || who.operator() {
		return t, err
	}
	// Whatever still trusts the old issuer would take the new one's tokens.
	freed, err := f.deps.DB.SlugWasFreed(ctx, slug)
	if err == nil && freed {
		err = invalid("slug", "was a deleted tenant's; choose another, or ask the operator")
	}
	return t, err
}

// Owned creates a tenant that the caller's account owns.
func (f Founding) Owned(ctx context.Context, who Caller, slug, name string) (*tenants.Tenant, error) {
	if !f.Allows(who.Account) {
		return nil, errSignupShut
	}
	t, err := f.draft(ctx, who, slug, name)
	if err != nil {
		return nil, err
	}
	most := 0
	if !who.operator() {
		most = f.deps.Signup.TenantsPerAccount
		if err := f.deps.Throttle.Spend(ctx, f.deps.DB.Platform(), signupLimit(who)); err != nil {
			return nil, err
		}
	}
	return t, f.create(ctx, who, t, func(tx *store.Tenant) error {
		account, err := tx.Platform().Account(ctx, who.Account.ID) // the lock keeps the count true
		if err != nil {
			return err
		}
		if n, err := tx.CountFounded(ctx, account.ID); err != nil {
			return err
		} else if most > 0 && n >= most {
			return refuse(Forbidden, "an account may create at most %d tenants, counting any that can still be restored; delete one, or ask the operator", most)
		}
		// A new version ends for good the reset links that an owner copied for it.
		if !account.Operator {
			if err := tx.Platform().UpdateAccount(ctx, account); err != nil {
				return err
			}
		}
		return makeOwner(ctx, tx, account)
	})
}

// Unowned creates a valid tenant as the operator has described it, with no members.
func (f Founding) Unowned(ctx context.Context, who Caller, t *tenants.Tenant) error {
	return f.create(ctx, who, t, func(*store.Tenant) error { return nil })
}

func makeOwner(ctx context.Context, tx *store.Tenant, account *store.Account) error {
	if err := tx.SetFounder(ctx, account.ID); err != nil {
		return err
	}
	return tx.AddMember(ctx, account.ID, tenants.RoleOwner)
}

// create stores a tenant with its first key and what also writes, all or nothing.
func (f Founding) create(ctx context.Context, who Caller, t *tenants.Tenant, also func(tx *store.Tenant) error) error {
	if err := f.checkNamesFree(ctx, t); err != nil {
		return err
	}
	err := f.deps.Keyring.WithNewKeys(ctx, t, []string{t.InEffect().Signing.AccessTokenAlg}, func(made keyring.Set) error {
		return f.deps.DB.Tenant(t.ID).Transaction(ctx, func(tx *store.Tenant) error {
			if err := tx.Create(ctx, t); err != nil {
				return err
			}
			if err := tx.PutSigningKey(ctx, made[0].SigningKey); err != nil {
				return err
			}
			if err := also(tx); err != nil {
				return err
			}
			event := who.Event("tenant.create", t.Slug, map[string]string{"tenant_id": string(t.ID)})
			if err := tx.Audit(ctx, event); err != nil {
				return err
			}
			return tx.AuditForOperator(ctx, event)
		})
	})
	if errors.Is(err, store.ErrDuplicate) {
		return cmp.Or(f.checkNamesFree(ctx, t), taken("slug"))
	}
	return err
}

func taken(field string) error { return &Refusal{Conflict, field, "is taken; choose another"} }

func (f Founding) checkNamesFree(ctx context.Context, t *tenants.Tenant) error {
	db := f.deps.DB
	if err := checkFree(ctx, "slug", t.Slug, db.TenantBySlug, db.Bin().BySlug); err != nil || t.Domain == "" {
		return err
	}
	return checkFree(ctx, "domain", t.Domain, db.TenantByDomain, db.Bin().ByDomain)
}

func checkFree(ctx context.Context, field, name string,
	living func(context.Context, string) (*tenants.Tenant, error), deleted func(context.Context, string) (*store.DeletedTenant, error),
) error {
	if _, err := living(ctx, name); !errors.Is(err, store.ErrNotFound) {
		return cmp.Or(err, taken(field))
	}
	_, err := deleted(ctx, name)
	if err == nil {
		return &Refusal{Conflict, field, "is a deleted tenant's, which can still be restored; choose another, or have the operator purge it"}
	}
	return store.Absent(err)
}
