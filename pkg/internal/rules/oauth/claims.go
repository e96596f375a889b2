package oauth

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/expression"
	"github.com/grantkeep/grantkeep/tenants"
)

// The sources of claims that are no rule, as a preview names them.
const (
	sourcePlugin = "plugin"
	sourceUser   = "user"
	sourceGroups = "groups"
	sourceRule   = "rule"
)

// claimSet is the claims of one token beyond the protocol's own. What is set
// later wins.
type claimSet struct {
	values map[string]any
	// sources is nil but in a preview.
	sources map[string]string
}

func (c *claimSet) set(source, name string, value any) {
	if c.values == nil {
		c.values = map[string]any{}
	}
	// Many JSON decoders ignore letter case.
	maps.DeleteFunc(c.values, func(other string, _ any) bool { return other != name && strings.EqualFold(other, name) })
	// That an address is verified is said of that address alone.
	if old, had := c.values[name].(string); had && value != any(old) && (name == "email" || name == "phone_number") {
		delete(c.values, name+"_verified")
	}
	if c.values[name] = value; c.sources != nil {
		c.sources[name] = source
	}
}

// claims returns the claims for one of the places of tenants.ClaimRule.In. named
// are the standard claims that are wanted there.
func (s *subject) claims(ctx context.Context, place string, scope, named []string) (map[string]any, error) {
	if s.grant == nil && len(s.t.Catalog.Rules) > 0 {
		return s.ownClaims(ctx, place, scope)
	}
	var c claimSet
	err := s.collect(ctx, &c, place, scope, named)
	return c.values, err
}

func (s *subject) collect(ctx context.Context, c *claimSet, place string, scope, named []string) error {
	wantsGroups := slices.Contains(scope, tenants.ScopeGroups) && s.t.GivesGroups()
	if g := s.grant; g != nil && goesIn(g.ClaimsIn, place) {
		given, err := s.grantClaims(ctx)
		if err != nil {
			return err
		}
		// Somebody else's group must not pass for the tenant's of that name.
		if c.values = given; wantsGroups || (g.Login.Authenticator != "" && s.t.Catalog.MapsDirectories()) {
			c.values = withoutReserved(c.values, []string{"groups", "roles"})
		}
		if c.sources != nil {
			for name := range c.values {
				c.sources[name] = sourcePlugin
			}
		}
	}
	standard, err := s.standardClaims(ctx, named)
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(standard)) { // an address before its flag
		c.set(sourceUser, name, standard[name])
	}
	if s.isUser() && wantsGroups {
		person, err := s.person(ctx)
		if err != nil {
			return err
		}
		c.set(sourceGroups, "groups", person.Groups)
		c.set(sourceGroups, "roles", person.Roles)
	}
	return s.applyRules(ctx, c, place, scope)
}

// goesIn reports whether a plugin's claims, for which it named those places, go in this one.
func goesIn(named []string, place string) bool {
	return slices.Contains(named, place) || (len(named) == 0 && place == tenants.InAccessToken)
}

func applies(rule *tenants.ClaimRule, place, clientID string, scope []string) bool {
	return slices.Contains(rule.In, place) && (len(rule.Clients) == 0 || slices.Contains(rule.Clients, clientID)) &&
		(rule.Scope == "" || len(sets.Intersect(strings.Fields(rule.Scope), scope)) > 0)
}

// applyRules fails if a rule does. To leave its claim out could widen a token.
func (s *subject) applyRules(ctx context.Context, c *claimSet, place string, scope []string) (err error) {
	var facts *expression.Facts
	for _, rule := range s.t.Catalog.Rules {
		if !applies(rule, place, s.client.ID, scope) {
			continue
		}
		if facts == nil {
			if facts, err = s.facts(ctx, scope); err != nil {
				return err
			}
		}
		var value any
		program, err := expression.Compile(rule.Expression)
		if err == nil {
			value, err = program.Value(ctx, facts)
		}
		if err != nil {
			// CEL's message can quote a user's data, which is not the client's to see.
			e := oautherr.New(oautherr.ServerError, "the rule for the claim '%s' failed; the console's preview shows why", rule.Name)
			e.Cause = &ruleError{rule.Name, err}
			return e
		}
		// Without a value, what the rule was meant to replace must not go out instead.
		if c.set(sourceRule, rule.Name, value); value == nil {
			delete(c.values, rule.Name)
		}
	}
	return nil
}

// ruleError keeps its cause out of the log, since that can quote an attribute.
type ruleError struct {
	name  string
	cause error
}

func (e *ruleError) Error() string { return fmt.Sprintf("the rule for the claim %q failed", e.name) }

func (s *subject) facts(ctx context.Context, scope []string) (_ *expression.Facts, err error) {
	f := &expression.Facts{Client: s.client, Subject: s.client.ID, Scope: scope, GrantType: tenants.GrantClientCredentials}
	if s.grant == nil {
		return f, nil
	}
	f.GrantType = s.grant.Type
	if f.Subject, err = s.sub(ctx); err != nil {
		return nil, err
	}
	if f.Claims, err = s.grantClaims(ctx); err != nil {
		return nil, err
	}
	if login := s.grant.Login; login.Authenticator != "" {
		f.SignIn = &expression.SignIn{Authenticator: login.Authenticator, Provider: login.Choice, ACR: acr(login), AMR: login.AMR, AuthTime: authTime(login)}
	}
	if s.isUser() {
		person, err := s.person(ctx)
		if err != nil {
			return nil, err
		}
		f.User, f.UserAttributes, f.Groups, f.Roles = person.User, person.Attributes, person.Groups, person.Roles
		if s.client.SubjectType == tenants.SubjectPairwise { // or a rule for every client would give the id away
			f.User = new(*person.User)
			f.User.ID = f.Subject
		}
	}
	return f, nil
}

// delegationClaims are for token exchange to set.
var delegationClaims = []string{"act", "may_act"}

// CheckRule checks what a claim rule's own Validate cannot.
func CheckRule(rule *tenants.ClaimRule) error {
	if slices.ContainsFunc(slices.Concat(reservedClaims, delegationClaims), func(name string) bool { return strings.EqualFold(name, rule.Name) }) {
		return &tenants.FieldError{Field: "name", Problem: "is a reserved claim; choose another"}
	}
	if _, err := expression.Compile(rule.Expression); err != nil {
		return &tenants.FieldError{Field: "expression", Problem: err.Error()}
	}
	return nil
}
