package store

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/tenants"
)

// Member is an account as a tenant sees it.
type Member struct {
	ID            string       `json:"id"`
	Email         string       `json:"email"`
	EmailVerified bool         `json:"email_verified"`
	Role          tenants.Role `json:"role"`
	CreatedAt     time.Time    `json:"created_at"`
	Version       int64        `json:"-"`
}

type memberRow struct {
	AccountID, Email, Role string
	EmailVerified          bool
	CreatedAt, Version     int64
}

func (r memberRow) decode() (*Member, error) {
	return &Member{
		ID: r.AccountID, Email: r.Email, EmailVerified: r.EmailVerified, Role: tenants.Role(r.Role), CreatedAt: fromMillis(r.CreatedAt), Version: r.Version,
	}, nil
}

func (t *Tenant) members(ctx context.Context) *gorm.DB {
	return t.read(ctx, "members").Select("account_id, email, email_verified, role, members.created_at, members.version").
		Joins("JOIN accounts ON accounts.tenant_id = ? AND accounts.id = account_id", string(PlatformID))
}

// Member finds a member by the id of the account.
func (t *Tenant) Member(ctx context.Context, accountID string) (*Member, error) {
	return first[memberRow](t.members(ctx).Where("account_id = ?", accountID))
}

// MemberByEmail finds the member whose account has an address.
func (t *Tenant) MemberByEmail(ctx context.Context, email string) (*Member, error) {
	return first[memberRow](withEmail(t.members(ctx), email))
}

// CountMembers returns how many members there are.
func (t *Tenant) CountMembers(ctx context.Context) (int, error) { return count(t.read(ctx, "members")) }

// Members lists the members, oldest account first.
func (t *Tenant) Members(ctx context.Context, query Query) (Page[Member], error) {
	return page[memberRow](t.members(ctx), query, order[Member]{column: "account_id", key: func(m *Member) string { return m.ID }})
}

// CountOwners returns how many members are owners.
func (t *Tenant) CountOwners(ctx context.Context) (int, error) {
	return count(t.read(ctx, "members").Where("role = ?", string(tenants.RoleOwner)))
}

// AddMember returns ErrDuplicate if the account is a member already.
func (t *Tenant) AddMember(ctx context.Context, accountID string, role tenants.Role) error {
	// Versions start at the time, so that one who left and came back repeats none.
	now := t.nowMillis()
	return t.insert(ctx, "members", columns{"account_id": accountID, "role": string(role), "created_at": now, "version": now})
}

// SetMemberRole changes a member's role, or with an empty one removes the
// member. The keys, invitations and links that the member could no longer make go.
func (t *Tenant) SetMemberRole(ctx context.Context, accountID string, role tenants.Role) (err error) {
	if role == "" {
		err = t.remove(ctx, "members", "account_id = ?", accountID)
	} else {
		err = t.updateAny(ctx, "members", columns{"role": string(role), "version": gorm.Expr("version + 1")}, "account_id = ?", accountID)
	}
	if err != nil || role == tenants.RoleOwner {
		return err
	}
	keys := t.read(ctx, "api_keys").Where("maker = ?", accountID)
	if role == tenants.RoleAdmin {
		keys = keys.Where("role = ?", string(tenants.RoleOwner))
	} else if err := t.endTerm(ctx, accountID); err != nil {
		return err
	}
	if _, err := t.revokeKeys(ctx, keys); err != nil {
		return err
	}
	return t.removeFrom(ctx, []string{"invitations"}, "maker = ?", accountID)
}

// Membership is a tenant as an account sees it.
type Membership struct {
	TenantID tenants.ID   `json:"-"`
	Slug     string       `json:"slug"`
	Name     string       `json:"name"`
	Status   string       `json:"status"`
	Role     tenants.Role `json:"role"`
	// SecondFactorRequired is the tenant's rule for its members.
	SecondFactorRequired bool `json:"second_factor_required"`
	// Version is the Member's.
	Version int64 `json:"-"`
}

// Deleted reports whether the tenant is one that can be restored.
func (m *Membership) Deleted() bool { return m.Status == tenants.StatusDeleted }

type membershipRow struct {
	TenantID, Slug, Status, Role string
	Settings                     []byte
	Version                      int64
}

func (r membershipRow) decode() (*Membership, error) {
	var settings struct {
		Name    string
		Console tenants.Console
	}
	err := fromJSON(r.Settings, &settings)
	return &Membership{
		TenantID: tenants.ID(r.TenantID), Slug: r.Slug, Name: settings.Name, Status: r.Status, Role: tenants.Role(r.Role),
		SecondFactorRequired: settings.Console.RequireSecondFactor, Version: r.Version,
	}, err
}

// tenantsOf joins an account's rows of a table to the tenants that still exist.
func (t *Tenant) tenantsOf(ctx context.Context, table, accountID string) *gorm.DB {
	return t.conn(ctx, t.db.reader).Table(table).Joins("JOIN tenants ON tenants.tenant_id = "+table+".tenant_id").
		Where("account_id = ? AND status <> ?", accountID, tenants.StatusDeleting)
}

// Memberships returns the tenants that an account belongs to, by slug. Those that can be
// restored are among them, since what the account could reach there may come back.
func (t *Tenant) Memberships(ctx context.Context, accountID string) ([]*Membership, error) {
	return all[membershipRow](t.tenantsOf(ctx, "members", accountID).Select("tenants.tenant_id, slug, status, settings, role, members.version").Order("slug"))
}

// SetFounder records who created the tenant. It counts against that account
// whoever owns it later.
func (t *Tenant) SetFounder(ctx context.Context, accountID string) error {
	return t.insert(ctx, "founders", columns{"account_id": accountID})
}

// CountFounded returns how many of the tenants that an account created still exist.
func (t *Tenant) CountFounded(ctx context.Context, accountID string) (int, error) {
	return count(t.tenantsOf(ctx, "founders", accountID))
}
