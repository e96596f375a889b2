package admin

import (
	"errors"
	"maps"
	"net/http"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/accounts"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// problemNeedsFactor is the type of the refusal, by which a client can lead on to enrolment.
const problemNeedsFactor = "urn:grantkeep:second-factor-required"

// withoutFactor are the routes that stay open to whoever lacks a required second
// factor: what it takes to add one, to sign out, or to leave the tenant that asks.
var withoutFactor = map[string]bool{
	"/whoami": true, "/account": true, "/account/session": true, "/account/password": true,
	"/account/enrolment": true, "/account/factors": true, "/account/tenants/:slug": true,
}

func (a *API) checkSecondFactor(c *call) error {
	if withoutFactor[strings.TrimPrefix(c.Path(), "/admin/v1")] {
		return nil
	}
	return a.Accounts.Demands.Check(c.ctx, c.data, c.who(), c.tenant)
}

// checkConsoleChange leaves the rules for members to owners, and keeps an owner from
// shutting themselves out, or the key that they are using.
func (a *API) checkConsoleChange(c *call, tx *store.Tenant, old tenants.Console, t *tenants.Tenant) error {
	const field = "console.require_second_factor"
	if t.Console == old {
		return nil
	}
	if !c.role().Covers(tenants.RoleOwner) {
		return problem(http.StatusForbidden, field, "can be changed only by an owner")
	}
	err := a.Accounts.Demands.Check(c.ctx, tx, c.who(), t)
	if r, ok := errors.AsType[*accounts.Refusal](err); ok && r.Reason == accounts.NeedsFactor {
		return problem(http.StatusConflict, field, "would shut you out; add a second factor to your account first")
	}
	return err
}

// withFactors wraps the search for a page of accounts or members. The map says, once
// that has run, which of them have a second factor.
func withFactors[V any](c *call, id func(*V) string, find func(store.Query) (store.Page[V], error)) (func(store.Query) (store.Page[V], error), map[string]bool) {
	protected := map[string]bool{}
	return func(q store.Query) (store.Page[V], error) {
		page, err := find(q)
		if err != nil || len(page.Items) == 0 {
			return page, err
		}
		ids := make([]string, len(page.Items))
		for i, item := range page.Items {
			ids[i] = id(item)
		}
		found, err := c.data.Platform().WithSecondFactor(c.ctx, ids...)
		maps.Copy(protected, found)
		return page, err
	}, protected
}
