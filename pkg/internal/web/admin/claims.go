package admin

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

var claimRules = definitions[tenants.ClaimRule]{
	kind: store.KindClaim, plural: "claim rules", most: 100,
	name: func(r *tenants.ClaimRule) string { return r.Name },
	check: func(c *call, tx *store.Tenant, r, before *tenants.ClaimRule) error {
		r.Scope, r.Clients = strings.Join(tenants.SplitScope(r.Scope), " "), append([]string{}, r.Clients...)
		if err := r.Validate(); err != nil {
			return err
		}
		if err := oauth.CheckRule(r); err != nil {
			return err
		}
		for i, id := range r.Clients {
			if _, err := tx.Client(c.ctx, id); err != nil && !slices.Contains(before.Clients, id) {
				return cmp.Or(store.Absent(err), invalid(fmt.Sprintf("clients[%d]", i), "is %q, which is no client's id; create the client first", id))
			}
		}
		return c.checkScopesDefined(tx, r.Scope, before.Scope)
	},
}

// checkInheritsNoRule refuses the id of a deleted client that a rule still lists. The id
// stays there, however the client went, since a rule without clients is for all of them.
func (c *call) checkInheritsNoRule(tx *store.Tenant, clientID string) error {
	return editEach(c, tx, store.KindClaim, func(r *tenants.ClaimRule) (bool, error) {
		if slices.Contains(r.Clients, clientID) {
			return false, problem(http.StatusConflict, "client_id", "was a deleted client's, and the rule for the claim %s still lists it; change or delete that rule first, or choose another id", r.Name)
		}
		return false, nil
	})
}

// ListClaimRules lists claim rules.
func (*API) ListClaimRules(e echo.Context, _ api.Slug, p api.ListClaimRulesParams) error {
	return claimRules.list(callOf(e), p.Q, p.Cursor, p.Limit)
}

// CreateClaimRule creates a claim rule.
func (*API) CreateClaimRule(e echo.Context, _ api.Slug) error { return claimRules.create(callOf(e)) }

// GetClaimRule reads a claim rule.
func (*API) GetClaimRule(e echo.Context, _ api.Slug, name api.Name) error {
	return claimRules.get(callOf(e), name)
}

// UpdateClaimRule changes a claim rule.
func (*API) UpdateClaimRule(e echo.Context, _ api.Slug, name api.Name, _ api.UpdateClaimRuleParams) error {
	return claimRules.update(callOf(e), name)
}

// DeleteClaimRule deletes a claim rule.
func (*API) DeleteClaimRule(e echo.Context, _ api.Slug, name api.Name, _ api.DeleteClaimRuleParams) error {
	return claimRules.delete(callOf(e), name)
}

// PreviewClaims shows the claims that a client would get.
func (a *API) PreviewClaims(e echo.Context, _ api.Slug, p api.PreviewClaimsParams) error {
	c := callOf(e)
	t, err := a.assemble(c)
	if err != nil {
		return err
	}
	client, err := c.data.Client(c.ctx, p.ClientID)
	if err != nil {
		return cmp.Or(store.Absent(err), invalid("client_id", "is no client's id"))
	}
	var user *tenants.User
	if p.UserID != nil {
		if user, err = c.data.User(c.ctx, *p.UserID); err != nil {
			return cmp.Or(store.Absent(err), invalid("user_id", "is no user's id"))
		}
	}
	preview, err := a.Provider.Preview(c.ctx, t, client, user, value(p.Scope))
	if err != nil {
		return err
	}
	view := api.Preview{Scope: strings.Join(preview.Scope, " ")}
	if preview.Refusal != "" {
		view.Refusal = &preview.Refusal
	}
	for place, into := range map[string]**[]api.PreviewClaim{tenants.InAccessToken: &view.AccessToken, tenants.InIDToken: &view.IDToken, tenants.InUserInfo: &view.Userinfo} {
		if claims, given := preview.Claims[place]; given {
			shown := make([]api.PreviewClaim, len(claims))
			for i, claim := range claims {
				shown[i] = api.PreviewClaim{Name: claim.Name, Source: claim.Source, Value: claim.Value}
			}
			*into = &shown
		}
	}
	return c.JSON(http.StatusOK, view)
}
