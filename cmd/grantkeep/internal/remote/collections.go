package remote

import (
	"context"
	"io"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// Caller says whose the token is.
func (s *Server) Caller(ctx context.Context) (Object, error) { return read(s.api.GetCaller(ctx)) }

// Plugins lists the installed plugins.
func (s *Server) Plugins(ctx context.Context) ([]Object, error) {
	return all(func(*string) (*http.Response, error) { return s.api.ListPlugins(ctx) })
}

// Collection is one kind of thing in the admin API. What the API cannot do
// with that kind is nil.
type Collection struct {
	List   func(ctx context.Context) ([]Object, error)
	Get    func(ctx context.Context, id string) (Object, error)
	Create func(ctx context.Context, body any) (Object, error)
	// Update sends a merge patch or, for a plugin, all of its settings.
	Update  func(ctx context.Context, id string, body any) (Object, error)
	Delete  func(ctx context.Context, id string) error
	Restore func(ctx context.Context, id string) (Object, error)
}

// Tenants are named by slug.
func (s *Server) Tenants() Collection {
	return Collection{
		List: func(ctx context.Context) ([]Object, error) {
			return all(func(cursor *string) (*http.Response, error) {
				return s.api.ListTenants(ctx, &adminclient.ListTenantsParams{Cursor: cursor, Limit: &pageSize})
			})
		},
		Get: func(ctx context.Context, id string) (Object, error) { return read(s.api.GetTenant(ctx, id)) },
		Create: func(ctx context.Context, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) { return s.api.CreateTenantWithBody(ctx, jsonType, r) })
		},
		Update: func(ctx context.Context, id string, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) {
				return s.api.UpdateTenantWithBody(ctx, id, nil, jsonType, r)
			})
		},
		Delete: func(ctx context.Context, id string) error { return discard(s.api.DeleteTenant(ctx, id, nil)) },
	}
}

// DeletedTenants are those that can be restored, named by slug. To delete one is to purge it.
func (s *Server) DeletedTenants() Collection {
	return Collection{
		List: func(ctx context.Context) ([]Object, error) {
			return all(func(cursor *string) (*http.Response, error) {
				return s.api.ListDeletedTenants(ctx, &adminclient.ListDeletedTenantsParams{Cursor: cursor, Limit: &pageSize})
			})
		},
		Restore: func(ctx context.Context, id string) (Object, error) { return read(s.api.RestoreTenant(ctx, id)) },
		Delete:  func(ctx context.Context, id string) error { return discard(s.api.PurgeTenant(ctx, id)) },
	}
}

// Scopes are named by name.
func (s *Server) Scopes(slug string) Collection {
	return Collection{
		List: func(ctx context.Context) ([]Object, error) {
			return all(func(cursor *string) (*http.Response, error) {
				return s.api.ListScopes(ctx, slug, &adminclient.ListScopesParams{Cursor: cursor, Limit: &pageSize})
			})
		},
		Create: func(ctx context.Context, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) { return s.api.CreateScopeWithBody(ctx, slug, jsonType, r) })
		},
		Update: func(ctx context.Context, id string, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) {
				return s.api.UpdateScopeWithBody(ctx, slug, id, nil, jsonType, r)
			})
		},
		Delete: func(ctx context.Context, id string) error { return discard(s.api.DeleteScope(ctx, slug, id, nil)) },
	}
}

// Resources are named by id.
func (s *Server) Resources(slug string) Collection {
	return Collection{
		List: func(ctx context.Context) ([]Object, error) {
			return all(func(cursor *string) (*http.Response, error) {
				return s.api.ListResources(ctx, slug, &adminclient.ListResourcesParams{Cursor: cursor, Limit: &pageSize})
			})
		},
		Create: func(ctx context.Context, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) { return s.api.CreateResourceWithBody(ctx, slug, jsonType, r) })
		},
		Update: func(ctx context.Context, id string, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) {
				return s.api.UpdateResourceWithBody(ctx, slug, id, nil, jsonType, r)
			})
		},
		Delete: func(ctx context.Context, id string) error { return discard(s.api.DeleteResource(ctx, slug, id, nil)) },
	}
}

// Clients are named by client_id.
func (s *Server) Clients(slug string) Collection {
	return Collection{
		List: func(ctx context.Context) ([]Object, error) {
			return all(func(cursor *string) (*http.Response, error) {
				return s.api.ListClients(ctx, slug, &adminclient.ListClientsParams{Cursor: cursor, Limit: &pageSize})
			})
		},
		Get: func(ctx context.Context, id string) (Object, error) { return read(s.api.GetClient(ctx, slug, id)) },
		Create: func(ctx context.Context, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) { return s.api.CreateClientWithBody(ctx, slug, jsonType, r) })
		},
		Update: func(ctx context.Context, id string, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) {
				return s.api.UpdateClientWithBody(ctx, slug, id, nil, jsonType, r)
			})
		},
		Delete: func(ctx context.Context, id string) error { return discard(s.api.DeleteClient(ctx, slug, id, nil)) },
	}
}

// Secrets are a client's, and named by id.
func (s *Server) Secrets(slug, client string) Collection {
	return Collection{
		List: func(ctx context.Context) ([]Object, error) {
			return all(func(*string) (*http.Response, error) { return s.api.ListClientSecrets(ctx, slug, client) })
		},
		Create: func(ctx context.Context, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) {
				return s.api.CreateClientSecretWithBody(ctx, slug, client, jsonType, r)
			})
		},
		Delete: func(ctx context.Context, id string) error {
			return discard(s.api.DeleteClientSecret(ctx, slug, client, id))
		},
	}
}

// PluginSettings are a tenant's, and named by plugin.
func (s *Server) PluginSettings(slug string) Collection {
	return Collection{
		List: func(ctx context.Context) ([]Object, error) {
			return all(func(*string) (*http.Response, error) { return s.api.ListTenantPlugins(ctx, slug) })
		},
		Update: func(ctx context.Context, id string, body any) (Object, error) {
			return send(body, func(r io.Reader) (*http.Response, error) {
				return s.api.PutTenantPluginWithBody(ctx, slug, id, jsonType, r)
			})
		},
		Delete: func(ctx context.Context, id string) error { return discard(s.api.DeleteTenantPlugin(ctx, slug, id)) },
	}
}
