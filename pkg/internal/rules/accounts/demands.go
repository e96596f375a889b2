package accounts

import (
	"cmp"
	"context"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Demands are the rules that require a second factor: the server's of its operators,
// and a tenant's of its members. They ask only whether an account has one. Every
// change of its factors ends its sessions, so each that is left has shown one.
type Demands struct{ deps *Dependencies }

// OfOperators reports whether the server requires a factor of its operators.
func (d Demands) OfOperators() bool { return d.deps.OperatorFactor }

// Check refuses a caller whose account lacks a factor that the server or the tenant,
// which may be nil, requires. A key stands for the account that it goes back to, or
// it would be a way round. The data are the tenant's, or else the platform's.
func (d Demands) Check(ctx context.Context, data *store.Tenant, who Caller, t *tenants.Tenant) error {
	id, ofMembers := cmp.Or(value(who.Account).ID, who.KeyMaker), t != nil && t.Console.RequireSecondFactor
	if id == "" || (!ofMembers && !d.OfOperators()) {
		return nil
	}
	protected, err := data.Platform().WithSecondFactor(ctx, id)
	if err != nil {
		return err
	}
	// After the factors, so that no session gains by one that has just ended it.
	account, err := data.Platform().Account(ctx, id)
	switch {
	case store.Absent(err) != nil:
		return err
	case err != nil || (who.Account != nil && who.Account.Epoch != account.Epoch):
		return ErrSignedOut
	case protected[id]:
		return nil
	case account.Operator && d.OfOperators():
		return lacksFactor(who, "this server requires a second factor of its operators")
	case !ofMembers:
		return nil
	}
	// An operator who is no member is not the tenant's to keep out.
	if _, err := data.Member(ctx, id); err != nil {
		return store.Absent(err)
	}
	return lacksFactor(who, "this tenant requires a second factor of its members")
}

func lacksFactor(who Caller, rule string) error {
	if who.Account == nil {
		return refuse(NeedsFactor, "%s; this key works again once the account that it goes back to has one", rule)
	}
	return refuse(NeedsFactor, "%s; add one to your account", rule)
}

// checkDispensable refuses to let an account give up its last factor while it needs one.
func (d Demands) checkDispensable(ctx context.Context, account *store.Account) error {
	if account.Operator && d.OfOperators() {
		return refuse(Conflict, "this server requires a second factor of its operators; add another before you remove your last")
	}
	memberships, err := d.deps.DB.Platform().Memberships(ctx, account.ID)
	for _, m := range memberships {
		if m.SecondFactorRequired && !m.Deleted() {
			return refuse(Conflict, "the tenant %s requires a second factor of its members; add another before you remove your last", m.Slug)
		}
	}
	return err
}
