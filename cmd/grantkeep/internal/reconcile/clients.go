package reconcile

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/tenantfile"
	"github.com/grantkeep/grantkeep/pkg/adminclient"
	"github.com/grantkeep/grantkeep/tenants"
)

func clientInFile(c *tenants.Client) tenantfile.Client {
	client := tenantfile.Client{ID: c.ID, ClientMetadata: c.ClientMetadata, Scope: &c.Scope, ClientPolicy: c.ClientPolicy, ClientOptions: c.ClientOptions}
	client.GrantTypes, client.Attributes = append([]string{}, c.GrantTypes...), tidyAttributes(c.Attributes)
	if len(c.AllowedGroups) > 0 {
		client.AllowedGroups = &c.AllowedGroups
	}
	return client
}

// tidyAttributes returns attributes as the server shows them after a merge patch:
// 1.0 is 1, and no member is null.
func tidyAttributes(attributes json.RawMessage) json.RawMessage {
	var object remote.Object
	_ = json.Unmarshal(attributes, &object) // they have been checked, or are none
	if dropNulls(object); len(object) == 0 {
		return nil
	}
	return json.RawMessage(show(object))
}

func dropNulls(value any) {
	switch v := value.(type) {
	case []any:
		for _, item := range v {
			dropNulls(item)
		}
	case remote.Object:
		for name, member := range v {
			if dropNulls(member); member == nil {
				delete(v, name)
			}
		}
	}
}

func (p *planner) planClients(ctx context.Context) error {
	p.clients = map[string]bool{}
	for i, c := range p.file.Clients {
		path := fmt.Sprintf("clients[%d]", i)
		have := find(p.have.clients, func(have tenants.Client) bool { return have.ID == c.ID })
		want := &tenants.Client{ID: c.ID, Origin: tenants.OriginAdmin, ClientPolicy: c.ClientPolicy, ClientOptions: c.ClientOptions}
		want.AllowedGroups = p.allowedGroups(path, have, c.AllowedGroups)
		if c.ClientMetadata.Scope = p.defaultScopes(); c.Scope != nil {
			c.ClientMetadata.Scope = *c.Scope
		}
		want.SetMetadata(c.ClientMetadata)
		p.once(p.clients, c.ID, path+".client_id")
		if !p.passes(path, want.Validate()) {
			continue
		}
		dropDerived(want)
		switch {
		case c.Secret != nil && !want.UsesSecret():
			p.failf(path+".client_secret", "cannot be used with token_endpoint_auth_method %s", want.AuthMethod)
		case have == nil:
			p.createClient(path, want, c.Secret)
		case have.SelfRegistered():
			p.failf(path+".client_id", "belongs to a client that registered itself; choose another")
		default:
			if err := p.changeClient(ctx, path, have, want, c.Secret); err != nil {
				return err
			}
		}
	}
	for _, have := range p.have.clients {
		if p.clients[have.ID] {
			continue
		}
		if !have.SelfRegistered() {
			p.unlisted("clients", deletion(p.server.Clients(p.file.Slug), "client "+have.ID, have.ID))
		}
		if have.SelfRegistered() || !p.prunes("clients") {
			p.clients[have.ID] = true
			p.keepsGroups(&have)
		}
	}
	return nil
}

func (p *planner) clientSecret(path string, ref tenantfile.Secret) string {
	secret, ok := p.readSecret(path+".client_secret", ref)
	if ok {
		p.passes(path, tenants.CheckClientSecret(secret))
	}
	return secret
}

// dropGeneratedSecret follows a step for which the server generates a secret.
// That is not printed, for what apply prints ends up in logs; and if it stayed,
// a later plan would take it for the file's.
func (p *planner) dropGeneratedSecret(after step, client string) {
	in := p.server.Secrets(p.file.Slug, client)
	p.notef("The client %s will have no secret; set client_secret in the file, or run grantkeep client add-secret.", client)
	p.add(step{
		sign: update, title: "secret of client " + client, path: after.path, lasting: after.lasting, details: []string{"- client_secret: generated, and never shown"},
		do: func(ctx context.Context) error {
			var secrets []adminclient.ClientSecret
			if err := list(ctx, in.List, &secrets); err != nil || len(secrets) != 1 {
				return err
			}
			return in.Delete(ctx, secrets[0].ID)
		},
	})
}

func (p *planner) createClient(path string, want *tenants.Client, secret *tenantfile.Secret) {
	p.checkScopesDefined(path, want.Scope, "")
	body := p.object(clientInFile(want))
	s := creation(p.server.Clients(p.file.Slug), "client "+want.ID, path, "client_id", body)
	if secret != nil {
		// Only now that the details have been taken from the body.
		body["client_secret"] = p.clientSecret(path, *secret)
		s.details = append(s.details, "+ client_secret: from "+secret.String())
	}
	if p.add(s); secret == nil && want.UsesSecret() {
		p.dropGeneratedSecret(s, want.ID)
	}
}

func (p *planner) changeClient(ctx context.Context, path string, have, want *tenants.Client, secret *tenantfile.Secret) error {
	p.checkScopesDefined(path, want.Scope, have.Scope)
	in, from, to := p.server.Clients(p.file.Slug), p.object(clientInFile(have)), p.object(clientInFile(want))
	// The server may hold as set the response types that we took for derived.
	patch := func(from, to remote.Object) func(context.Context) error {
		body := mergePatch(from, to)
		body["response_types"] = to["response_types"]
		return updating(in, want.ID, body)
	}
	s := step{sign: update, title: "client " + want.ID, path: path, details: diff("", from, to), do: patch(from, to), undo: patch(to, from)}
	switch {
	case have.Sector() != want.Sector():
		s.lasting = "its users get other subjects, and its tokens are revoked"
	case have.UsesSecret() && !want.UsesSecret():
		s.lasting = "its secrets are deleted"
	case !have.Disabled && want.Disabled, !have.Public() && want.Public():
		s.lasting = "its tokens are revoked"
	case have.Public() && !want.Public():
		s.lasting = "making it public again revokes its tokens"
	}
	p.add(s)

	if secret == nil {
		if want.UsesSecret() && !have.UsesSecret() {
			p.dropGeneratedSecret(s, want.ID)
		}
		return nil
	}
	var secrets []adminclient.ClientSecret
	if err := list(ctx, p.server.Secrets(p.file.Slug, want.ID).List, &secrets); err != nil {
		return err
	}
	live := slices.ContainsFunc(secrets, func(s adminclient.ClientSecret) bool { return s.ExpiresAt == nil || s.ExpiresAt.After(time.Now()) })
	if live && !p.UpdateSecrets {
		p.kept++
		return nil
	}
	p.replaceSecret(path, want.ID, *secret)
	return nil
}

// replaceSecret ends the client's other secrets in the request that adds the
// new one, so the client is never without a secret that works.
func (p *planner) replaceSecret(path, client string, ref tenantfile.Secret) {
	body := remote.Object{"client_secret": p.clientSecret(path, ref), "expire_others_at": time.Unix(1, 0).UTC()}
	p.add(step{
		sign: update, title: "secret of client " + client, path: path, details: []string{"~ client_secret: from " + ref.String()},
		lasting: "its other secrets stop working",
		do: func(ctx context.Context) error {
			_, err := p.server.Secrets(p.file.Slug, client).Create(ctx, body)
			return err
		},
	})
}
