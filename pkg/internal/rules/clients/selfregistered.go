package clients

import (
	"context"
	"encoding/json"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// What dynamic registration and metadata documents have in common.

// probation is how long a self-registered client is kept if it never gets a token.
const probation = 24 * time.Hour

func probationIn(t *tenants.Tenant) time.Duration {
	return min(probation, t.Registration.UnusedLifetime.Duration())
}

func badMetadata(format string, args ...any) error {
	return oautherr.New(oautherr.InvalidClientMetadata, format, args...)
}

// adoptMetadata sets a client's metadata from its own document, cut down to
// what the tenant opens to such clients (RFC 7591 section 2).
func (reg *Registry) adoptMetadata(t *directory.Tenant, client *tenants.Client, document []byte, defaultAuth string) error {
	metadata := tenants.ClientMetadata{AuthMethod: defaultAuth}
	if err := json.Unmarshal(document, &metadata); err != nil {
		if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && e.Field != "" {
			return badMetadata("%s has the wrong type", e.Field)
		}
		return badMetadata("the metadata must be a JSON object")
	}
	// A null decodes as "", and these lists are cut down before they are checked.
	if slices.Contains(slices.Concat(metadata.GrantTypes, metadata.ResponseTypes, metadata.RequestURIs), "") {
		return badMetadata("grant_types, response_types and request_uris can hold no null and no empty string")
	}
	before, sector := client.ClientMetadata, client.Sector()
	fitSubjectType(client, &metadata)
	metadata.PolicyURI, metadata.TermsURI = linkable(metadata.PolicyURI), linkable(metadata.TermsURI)
	client.SetMetadata(metadata)
	if !slices.Contains(t.AuthMethods(), client.AuthMethod) {
		return badMetadata("token_endpoint_auth_method must be one of %s", strings.Join(t.AuthMethods(), ", "))
	}
	if client.RequireDPoP && !t.Features.DPoP {
		return badMetadata("dpop_bound_access_tokens needs DPoP, which this issuer has turned off")
	}
	if client.CertificateBound && t.Alias == "" {
		return badMetadata("tls_client_certificate_bound_access_tokens needs mutual TLS, which this issuer has turned off")
	}
	if client.RequirePAR && !t.Features.PAR {
		return badMetadata("require_pushed_authorization_requests needs PAR, which this issuer has turned off")
	}
	if err := fitMessages(t, client, &before); err != nil {
		return err
	}
	open := sets.Intersect(t.Registration.GrantTypes, t.GrantTypes(reg.Extensions))
	if client.GrantTypes = sets.Intersect(open, client.GrantTypes); len(client.GrantTypes) == 0 {
		return badMetadata("grant_types needs one of: %s", strings.Join(open, ", "))
	}
	client.ResponseTypes = sets.Keep(sets.Intersect(t.ResponseTypes(), client.ResponseTypes), func(rt string) bool { return client.MissingGrant(rt) == "" })
	scope := sets.Intersect(strings.Fields(t.Registration.Scope), t.ScopeNames())
	if client.ScopeFixed {
		scope = strings.Fields(before.Scope)
	} else if client.Scope != "" {
		scope = sets.Intersect(strings.Fields(client.Scope), scope)
	}
	client.Scope = strings.Join(scope, " ")
	// An administrator who waived consent did so for the client as it was.
	if len(sets.Subtract(client.RedirectURIs, before.RedirectURIs))+len(sets.Subtract(scope, strings.Fields(before.Scope))) > 0 || client.Sector() != sector {
		client.SkipConsent = false
	}
	if err := checkAdopted(client); err != nil || client.Origin == tenants.OriginDocument { // which is refused when it calls
		return err
	}
	return CheckProfile(t, client, oautherr.InvalidClientMetadata)
}

// linkable leaves out an address that no page should link to. The client works without it.
func linkable(address string) string {
	if tenants.CheckLink(address) != nil {
		return ""
	}
	return address
}

// asMetadataError puts a broken rule in the terms of RFC 7591 section 3.2.2. A
// client with a metadata document is at another endpoint, which has no such codes.
func asMetadataError(client *tenants.Client, err error) error {
	e, ok := errors.AsType[*tenants.FieldError](err)
	switch {
	case !ok:
		return err
	case client.Origin == tenants.OriginDocument:
		return oautherr.New(oautherr.InvalidClient, "%s", e)
	case strings.HasPrefix(e.Field, "redirect_uris"):
		return oautherr.New(oautherr.InvalidRedirectURI, "%s", e)
	}
	return badMetadata("%s", e)
}

func checkAdopted(client *tenants.Client) error {
	if err := client.Validate(); err != nil {
		return asMetadataError(client, err)
	}
	if slices.ContainsFunc(client.RedirectURIs, InsecureURI) {
		return oautherr.New(oautherr.InvalidRedirectURI, "redirect_uris may be plain http only on loopback")
	}
	return nil
}

// spendAnonymous limits what a stranger can make us store or fetch.
func (reg *Registry) spendAnonymous(ctx context.Context, t *directory.Tenant, kind string, from netip.Addr) error {
	return reg.Throttle.Spend(ctx, t.Data, throttle.Limit{Key: store.NewKey(kind, throttle.Source(from)), Burst: 50, Every: 30 * time.Second})
}

func selfEvent(action string, client *tenants.Client, from netip.Addr) *store.AuditEvent {
	return &store.AuditEvent{Actor: "client:" + client.ID, Address: from.String(), Action: action, Target: client.ID}
}

// prepare does what comes between adopting a client's metadata and storing it.
func (reg *Registry) prepare(ctx context.Context, t *directory.Tenant, client *tenants.Client) error {
	if err := reg.checkAddresses(ctx, client); err != nil {
		return asMetadataError(client, err)
	}
	return reg.PrepareKeys(ctx, t.Tenant, client)
}

// admit stores a new self-registered client, within the tenant's quota.
func (reg *Registry) admit(ctx context.Context, t *directory.Tenant, client *tenants.Client, from netip.Addr) error {
	if err := reg.prepare(ctx, t, client); err != nil {
		return err
	}
	client.ExpiresAt = reg.Now().Add(probationIn(t.Tenant))
	return t.Data.Change(ctx, selfEvent("client.register", client, from), func(tx *store.Tenant) error {
		if err := checkRoomToRegister(ctx, tx, t.Tenant); err != nil {
			return err
		}
		return asMetadataError(client, tx.CreateClient(ctx, client))
	})
}

// storeAdopted stores a self-registered client's new metadata.
func (reg *Registry) storeAdopted(ctx context.Context, t *directory.Tenant, client *tenants.Client, from netip.Addr) error {
	if err := reg.prepare(ctx, t, client); err != nil {
		return err
	}
	return t.Data.Change(ctx, selfEvent("client.update", client, from), func(tx *store.Tenant) error {
		return asMetadataError(client, tx.UpdateClient(ctx, client))
	})
}

// KeepInUse puts off the expiry of a self-registered client that is getting a
// token. It writes once in each tenth of the lifetime.
func (reg *Registry) KeepInUse(ctx context.Context, t *directory.Tenant, client *tenants.Client) error {
	now, lifetime := reg.Now(), t.Registration.UnusedLifetime.Duration()
	if client.ExpiresAt.IsZero() || !client.ExpiresAt.Before(now.Add(lifetime)) {
		return nil
	}
	return t.Data.KeepClient(ctx, client.ID, now.Add(lifetime+lifetime/10))
}

// DeleteUnused deletes the self-registered clients that have expired.
func (reg *Registry) DeleteUnused(ctx context.Context) error {
	refs, err := reg.DB.UnusedClients(ctx)
	if err != nil {
		return err
	}
	for _, ref := range refs {
		if err := reg.expireClient(ctx, reg.DB.Tenant(ref.TenantID), ref.ID); store.Absent(err) != nil {
			return err
		}
	}
	return nil
}

// restricted reports whether an administrator has taken something from a client.
func restricted(c *tenants.Client) bool {
	return c.Disabled || c.ScopeFixed || len(c.AllowedGroups) > 0 || c.Lifetimes != tenants.ClientLifetimes{}
}

// errBarred spares a client that its document would register again, free of an
// administrator's restrictions.
var errBarred = errors.New("the client is kept so that it stays restricted")

func (reg *Registry) expireClient(ctx context.Context, data *store.Tenant, id string) error {
	event := &store.AuditEvent{Actor: store.SystemActor, Action: "client.expire", Target: id}
	err := data.Change(ctx, event, func(tx *store.Tenant) error {
		client, err := tx.Client(ctx, id)
		switch {
		case err != nil:
			return err
		case client.ExpiresAt.IsZero() || client.ExpiresAt.After(reg.Now()):
			return store.ErrNotFound // it was used meanwhile
		case restricted(client) && client.Origin == tenants.OriginDocument:
			return errBarred
		}
		return tx.DeleteClient(ctx, id)
	})
	if errors.Is(err, errBarred) {
		return data.KeepClient(ctx, id, reg.Now().Add(probation))
	}
	return err
}
