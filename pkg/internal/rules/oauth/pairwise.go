package oauth

import (
	"cmp"
	"context"
	"maps"
	"strings"

	"github.com/grantkeep/grantkeep/tenants"
)

// Pairwise subjects: OpenID Connect Core section 8. Grants, sessions and plugins
// have a user's own id; it is hidden on its way to a client, and revealed on its way back.

// sub returns the subject as its client knows it.
func (s *subject) sub(ctx context.Context) (string, error) {
	switch {
	case s.grant == nil:
		return s.client.ID, nil
	case !s.isUser():
		return s.grant.Subject, nil
	}
	sector, err := s.sectors.Sector(ctx, s.t.Data, s.client)
	return sector.Hide(s.grant.Subject), err
}

// sid returns the session of the subject's grant as its client knows it. One id for
// all clients would tell them that their users are the same.
func (s *subject) sid(ctx context.Context) (string, error) {
	sector, err := s.sectors.Sector(ctx, s.t.Data, s.client)
	return sector.Hide(s.grant.Login.SessionID), err
}

// grantClaims returns a copy of the grant's claims, as its client may see them.
func (s *subject) grantClaims(ctx context.Context) (map[string]any, error) {
	sector, err := s.sectors.Sector(ctx, s.t.Data, s.client)
	if err != nil {
		return nil, err
	}
	return s.hideUser(ctx, renameActors(s.grant.Claims, sector.Hide))
}

// hideUser renames the subject's user wherever a plugin has put the id. A plugin
// serves every client, and cannot work out a pairwise subject.
func (s *subject) hideUser(ctx context.Context, members map[string]any) (map[string]any, error) {
	if len(members) == 0 || !s.isUser() || s.client.SubjectType != tenants.SubjectPairwise {
		return members, nil
	}
	sub, err := s.sub(ctx)
	if err != nil {
		return nil, err
	}
	return replaceIn(members, s.grant.UserID, sub).(map[string]any), nil
}

// replaceIn copies a JSON value, with a text replaced in its strings and names.
func replaceIn(value any, text, by string) any {
	switch v := value.(type) {
	case string:
		return strings.ReplaceAll(v, text, by)
	case []any:
		items := make([]any, len(v))
		for i, item := range v {
			items[i] = replaceIn(item, text, by)
		}
		return items
	case map[string]any:
		members := make(map[string]any, len(v))
		for name, member := range v {
			members[strings.ReplaceAll(name, text, by)] = replaceIn(member, text, by)
		}
		return members
	}
	return value
}

// renameUsers copies claims, renaming the user in sub and those among the actors.
func renameUsers(claims map[string]any, rename func(string) string) map[string]any {
	claims = renameActors(claims, rename)
	if id, _ := claims["sub"].(string); strings.HasPrefix(id, tenants.UserIDPrefix) {
		claims["sub"] = cmp.Or(rename(id), id)
	}
	return claims
}

// renameActors is for the claims of RFC 8693 sections 4.1 and 4.4.
func renameActors(claims map[string]any, rename func(string) string) map[string]any {
	claims = maps.Clone(claims)
	for _, name := range []string{"act", "may_act"} {
		if actor, ok := claims[name].(map[string]any); ok {
			claims[name] = renameUsers(actor, rename)
		}
	}
	return claims
}

// revealUsers gives a token's claims the ids by which a plugin knows users.
func (s *subject) revealUsers(ctx context.Context, claims map[string]any) (map[string]any, error) {
	sector, err := s.sectors.Sector(ctx, s.t.Data, s.client)
	return renameUsers(claims, sector.Reveal), err
}

// revealWantedUser lets a request name a user only as its client knows them. Else
// prompt=none would tell the client whether another sector's subject is its user.
func (p *Provider) revealWantedUser(ctx context.Context, a *Authorization) error {
	if a.subject == "" {
		return nil
	}
	const nobody = "-"
	sector, err := p.Clients.Sectors.Sector(ctx, a.Tenant.Data, a.Client)
	a.subject = cmp.Or(sector.Reveal(a.subject), nobody)
	return err
}
