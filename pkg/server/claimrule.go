package server

import (
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/tenants"
)

// CheckClaimRule checks a rule as saving it would, but for whether its scopes and
// clients exist. It needs no server. The error is a *tenants.FieldError.
func CheckClaimRule(rule *tenants.ClaimRule) error {
	if err := rule.Validate(); err != nil {
		return err
	}
	return oauth.CheckRule(rule)
}
