package remote

import (
	"context"
	"io"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// Groups are named by name.
func (s *Server) Groups(slug string) Collection {
	return Collection{
		List: func(ctx context.Context) ([]Object, error) {
			return noneIfAbsent(all(func(cursor *string) (*http.Response, error) {
				return s.api.ListGroups(ctx, slug, &adminclient.ListGroupsParams{Cursor: cursor, Limit: &pageSize})
			}))
		},
		Create: func(ctx context.Context, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) { return s.api.CreateGroupWithBody(ctx, slug, jsonType, r) })
		},
		Update: func(ctx context.Context, id string, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) {
				return s.api.UpdateGroupWithBody(ctx, slug, id, nil, jsonType, r)
			})
		},
		Delete: func(ctx context.Context, id string) error { return discard(s.api.DeleteGroup(ctx, slug, id, nil)) },
	}
}

// Roles are named by name.
func (s *Server) Roles(slug string) Collection {
	return Collection{
		List: func(ctx context.Context) ([]Object, error) {
			return noneIfAbsent(all(func(cursor *string) (*http.Response, error) {
				return s.api.ListUserRoles(ctx, slug, &adminclient.ListUserRolesParams{Cursor: cursor, Limit: &pageSize})
			}))
		},
		Create: func(ctx context.Context, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) { return s.api.CreateUserRoleWithBody(ctx, slug, jsonType, r) })
		},
		Update: func(ctx context.Context, id string, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) {
				return s.api.UpdateUserRoleWithBody(ctx, slug, id, nil, jsonType, r)
			})
		},
		Delete: func(ctx context.Context, id string) error { return discard(s.api.DeleteUserRole(ctx, slug, id, nil)) },
	}
}

// Claims are named by name.
func (s *Server) Claims(slug string) Collection {
	return Collection{
		List: func(ctx context.Context) ([]Object, error) {
			return noneIfAbsent(all(func(cursor *string) (*http.Response, error) {
				return s.api.ListClaimRules(ctx, slug, &adminclient.ListClaimRulesParams{Cursor: cursor, Limit: &pageSize})
			}))
		},
		Create: func(ctx context.Context, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) {
				return s.api.CreateClaimRuleWithBody(ctx, slug, jsonType, r)
			})
		},
		Update: func(ctx context.Context, id string, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) {
				return s.api.UpdateClaimRuleWithBody(ctx, slug, id, nil, jsonType, r)
			})
		},
		Delete: func(ctx context.Context, id string) error { return discard(s.api.DeleteClaimRule(ctx, slug, id, nil)) },
	}
}

// noneIfAbsent is for a list that an older server does not have.
func noneIfAbsent(items []Object, err error) ([]Object, error) {
	if NotFound(err) {
		return []Object{}, nil
	}
	return items, err
}
