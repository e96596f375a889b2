package oauth

import (
	"context"
	"encoding/json"
	"maps"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// scopeClaims follows OpenID Connect Core section 5.4.
var scopeClaims = map[string][]string{
	"profile": {
		"name", "family_name", "given_name", "middle_name", "nickname", "preferred_username",
		"profile", "picture", "website", "gender", "birthdate", "zoneinfo", "locale", "updated_at",
	},
	"email":   {"email", "email_verified"},
	"address": {"address"},
	"phone":   {"phone_number", "phone_number_verified"},
}

func claimsOfScope(scope []string) []string {
	var names []string
	for _, s := range scope {
		names = append(names, scopeClaims[s]...)
	}
	return names
}

func supportedClaims() []string {
	return append([]string{"sub", "iss", "auth_time", "acr", "amr", "sid"}, claimsOfScope(slices.Sorted(maps.Keys(scopeClaims)))...)
}

// userClaims returns those of the named claims that the grant's user has and
// the client may still see.
func userClaims(ctx context.Context, t *directory.Tenant, client *tenants.Client, g *store.Grant, names []string) (map[string]any, error) {
	if len(names) == 0 || g.UserID == "" {
		return map[string]any{}, nil
	}
	user, err := t.Data.User(ctx, g.UserID)
	if store.Absent(err) != nil {
		return nil, err
	}
	if user == nil {
		return nil, invalidGrant("the user has been deleted")
	}
	claims := map[string]any{"name": user.Name, "preferred_username": user.Username, "email": user.Email, "updated_at": user.UpdatedAt.Unix()}
	profile, err := json.Marshal(user.Profile)
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(profile, &claims); err != nil {
		return nil, err
	}
	if user.Email != "" {
		claims["email_verified"] = user.EmailVerified
	}
	if user.Profile.PhoneNumber != "" {
		claims["phone_number_verified"] = user.Profile.PhoneNumberVerified
	}
	names = sets.Intersect(names, claimsOfScope(clients.AllowedScope(t, client)))
	maps.DeleteFunc(claims, func(name string, value any) bool { return value == "" || !slices.Contains(names, name) })
	return claims, nil
}
