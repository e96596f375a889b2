package store

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/tenants"
)

// Invitation offers a role in a tenant, or on the platform, to whoever has its link.
type Invitation struct {
	TenantID tenants.ID `json:"-"`
	ID       string     `json:"id"`
	// Email is empty in a set-up link, which takes any address.
	Email string       `json:"email"`
	Role  tenants.Role `json:"role"`
	// Mailed is set if the link went to the address and to nobody else.
	Mailed    bool      `json:"-"`
	Maker     Maker     `json:"-"`
	CreatedAt time.Time `json:"created_at"`
	ExpiresAt time.Time `json:"expires_at"`
}

type invitationRow struct {
	TenantID, ID, Email, Role, Maker, MakerKey string
	Mailed                                     bool
	CreatedAt, ExpiresAt                       int64
}

func (r invitationRow) decode() (*Invitation, error) {
	return &Invitation{
		TenantID: tenants.ID(r.TenantID), ID: r.ID, Email: r.Email, Role: tenants.Role(r.Role), Mailed: r.Mailed, Maker: Maker{r.Maker, r.MakerKey},
		CreatedAt: fromMillis(r.CreatedAt), ExpiresAt: fromMillis(r.ExpiresAt),
	}, nil
}

// InvitationByToken finds the unexpired invitation, of whichever tenant, that has this token.
func (db *DB) InvitationByToken(ctx context.Context, token string) (*Invitation, error) {
	return first[invitationRow](db.withToken(db.reader.WithContext(ctx).Table("invitations"), token))
}

func (t *Tenant) openInvitations(ctx context.Context) *gorm.DB {
	return t.read(ctx, "invitations").Where("expires_at > ? AND LENGTH(email) > 0", t.nowMillis())
}

// CountInvitations returns how many Invitations would list.
func (t *Tenant) CountInvitations(ctx context.Context) (int, error) {
	return count(t.openInvitations(ctx))
}

// Invitations lists the open invitations that name an address, oldest first.
func (t *Tenant) Invitations(ctx context.Context, query Query) (Page[Invitation], error) {
	return page[invitationRow](t.openInvitations(ctx), query, order[Invitation]{column: "id", key: func(i *Invitation) string { return i.ID }})
}

// CreateInvitation gives the invitation an id, and stores it with the hash of its token.
func (t *Tenant) CreateInvitation(ctx context.Context, i *Invitation, token string) error {
	i.TenantID, i.ID, i.CreatedAt = t.id, secret.ID(), fromMillis(t.nowMillis())
	i.ExpiresAt = fromMillis(i.ExpiresAt.UnixMilli())
	return t.insert(ctx, "invitations", columns{
		"id": i.ID, "token_hash": secret.Hash(token), "email": i.Email, "role": string(i.Role), "mailed": i.Mailed,
		"maker": i.Maker.Account, "maker_key": i.Maker.Key,
		"search": searchText(i.Email), "created_at": i.CreatedAt.UnixMilli(), "expires_at": i.ExpiresAt.UnixMilli(),
	})
}

// DeleteInvitation withdraws or uses up an invitation. Of concurrent calls one
// succeeds, and the others get ErrNotFound.
func (t *Tenant) DeleteInvitation(ctx context.Context, id string) error {
	return t.remove(ctx, "invitations", "id = ?", id)
}

// DeleteInvitationsTo withdraws the invitations to an address, or with an empty
// one the set-up links.
func (t *Tenant) DeleteInvitationsTo(ctx context.Context, email string) error {
	if email == "" {
		return Absent(t.remove(ctx, "invitations", "LENGTH(email) = 0"))
	}
	// The search text folds more than EmailKey does.
	similar, err := all[invitationRow](t.read(ctx, "invitations").Where("search = ?", searchText(email)))
	for _, i := range similar {
		if err == nil && EmailKey(i.Email) == EmailKey(email) {
			err = Absent(t.DeleteInvitation(ctx, i.ID))
		}
	}
	return err
}
