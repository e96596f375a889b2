package oauth

import (
	"context"
	"encoding/json"
	"maps"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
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
	return append([]string{"sub", "iss", "auth_time", "acr", "amr", "sid", "groups", "roles"}, claimsOfScope(slices.Sorted(maps.Keys(scopeClaims)))...)
}

// maySee keeps those of some standard claims whose scope the client could have for this user.
func (s *subject) maySee(ctx context.Context, names []string) ([]string, error) {
	if len(names) == 0 {
		return nil, nil
	}
	scope, err := s.mayHave(ctx, slices.Collect(maps.Keys(scopeClaims)))
	return sets.Intersect(names, claimsOfScope(scope)), err
}

// standardClaims returns those of the named claims that the user has and the
// client may still see.
func (s *subject) standardClaims(ctx context.Context, names []string) (map[string]any, error) {
	names, err := s.maySee(ctx, names)
	if err != nil || len(names) == 0 || !s.isUser() {
		return nil, err
	}
	user, err := s.person(ctx)
	if err != nil {
		return nil, err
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
	maps.DeleteFunc(claims, func(name string, value any) bool { return value == "" || !slices.Contains(names, name) })
	return claims, nil
}
