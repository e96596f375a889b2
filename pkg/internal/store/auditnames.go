package store

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/tenants"
)

// description is an event's target at one moment. It is zero if there is none.
type description struct {
	name  string
	state State
}

// describers read an event's target, by the noun of its action. One line here gives
// every event with that noun its target's name and its changes.
var describers = map[string]func(context.Context, *Tenant, *AuditEvent) (description, error){
	"tenant": describeTenant, "user": describeUser, "account": describeAccount, "member": describeMember,
	"client": describeClient, "client_secret": describeClient, "scope": describeScope, "resource": describeResource,
	KindGroup: describeDefinition, KindRole: describeDefinition, KindClaim: describeDefinition,
	"api_key": describeAPIKey, "registration_token": describeAPIKey, "invitation": describeInvitation,
	"factor": describeHolder, "session": describeSession, "grant": describeGrant, "key": describeSigningKeys,
	"webhook": describeWebhook,
}

func (e *AuditEvent) noun() string {
	noun, _, _ := strings.Cut(e.Action, ".")
	return noun
}

func (e *AuditEvent) describe(ctx context.Context, t *Tenant) (description, error) {
	read := describers[e.noun()]
	if read == nil || e.Target == "" {
		return description{}, nil
	}
	d, err := read(ctx, t, e)
	if err != nil {
		return description{}, Absent(err)
	}
	return d, nil
}

// ActorName returns an actor in words, or nothing if it does not exist.
func (t *Tenant) ActorName(ctx context.Context, actor string) (string, error) {
	switch kind, id, _ := strings.Cut(actor, ":"); kind {
	case "user":
		return userName(ctx, t, id)
	case "client":
		return clientName(ctx, t, id)
	case "account":
		return id, nil
	case "plugin":
		return "plugin " + id, nil
	case "api-key":
		key, err := first[apiKeyRow](t.everywhere(ctx, "api_keys").Where("tenant_id IN ? AND id = ?", []string{string(t.id), string(PlatformID)}, id))
		if err != nil {
			return "", Absent(err)
		} else if key.TenantID != t.id {
			return "an operator's API key", nil // whose name is not for a tenant to read
		}
		return key.Name, nil
	case "operator-token":
		return "operator token", nil
	}
	return actor, nil
}

func nameOfUser(u *tenants.User) string { return cmp.Or(u.Username, u.Email, u.Name, u.ID) }

func userName(ctx context.Context, t *Tenant, id string) (string, error) {
	user, err := t.User(ctx, id)
	if err != nil {
		return "", Absent(err)
	}
	return nameOfUser(user), nil
}

func clientName(ctx context.Context, t *Tenant, id string) (string, error) {
	client, err := t.Client(ctx, id)
	if err != nil {
		return "", Absent(err)
	}
	return client.DisplayName(), nil
}

func describeTenant(ctx context.Context, t *Tenant, _ *AuditEvent) (description, error) {
	tenant, err := t.Get(ctx)
	if err != nil {
		return description{}, err
	}
	return description{tenant.Name, StateOf(tenant)}, nil
}

func describeUser(ctx context.Context, t *Tenant, e *AuditEvent) (description, error) {
	p, err := t.People().Get(ctx, e.Target)
	if err != nil {
		return description{}, err
	}
	var given []*Definition
	if len(p.Given) > 0 {
		if given, err = all[Definition](t.Definitions().read(ctx).Select("kind, name").Where("id IN ?", p.Given).Order("name")); err != nil {
			return description{}, err
		}
	}
	names := map[string][]string{"directory_groups": p.Listed}
	for _, d := range given {
		names[d.Kind+"s"] = append(names[d.Kind+"s"], d.Name)
	}
	if names["identities"], err = t.LinkedAuthenticators(ctx, p.ID); err != nil {
		return description{}, err
	}
	slices.Sort(names["identities"])
	state := StateOf(p.User, names, struct {
		Attributes json.RawMessage `json:"attributes,omitempty"`
	}{p.Attributes}).withSecret("password", p.PasswordHash)
	return description{nameOfUser(p.User), state}, state.addFactors(ctx, t, p.ID)
}

func (s State) addFactors(ctx context.Context, t *Tenant, holder string) error {
	factors, err := t.Factors(ctx, holder)
	var names []any
	for _, f := range factors {
		if f.Kind == FactorRecovery {
			s.withSecret("recovery_codes", f.ID+string(f.Secret))
		} else {
			names = append(names, strings.TrimSuffix(f.Kind+": "+f.Name, ": "))
		}
	}
	s.add("", map[string]any{"factors": names})
	return err
}

func describeAccount(ctx context.Context, t *Tenant, e *AuditEvent) (description, error) {
	account, err := t.Platform().Account(ctx, e.Target)
	if err != nil {
		return description{}, err
	} else if t.id != PlatformID {
		return description{name: account.Email}, nil // the rest is not the tenant's to know
	}
	state := StateOf(account).withSecret("password", account.PasswordHash)
	return description{account.Email, state}, state.addFactors(ctx, t, account.ID)
}

func describeHolder(ctx context.Context, t *Tenant, e *AuditEvent) (description, error) {
	if t.id == PlatformID {
		return describeAccount(ctx, t, e)
	}
	return describeUser(ctx, t, e)
}

func describeMember(ctx context.Context, t *Tenant, e *AuditEvent) (description, error) {
	member, err := t.Member(ctx, e.Target)
	if err != nil {
		return description{}, err
	}
	return description{member.Email, StateOf(member)}, nil
}

func describeClient(ctx context.Context, t *Tenant, e *AuditEvent) (description, error) {
	client, err := t.Client(ctx, e.Target)
	if err != nil {
		return description{}, err
	}
	state := StateOf(client, map[string]bool{"scope_fixed": client.ScopeFixed}).withSecret("registration_access_token", client.RegistrationHash)
	delete(state, "expires_at") // which moves with use
	for _, s := range client.Secrets {
		if state.withSecret("secrets."+s.ID, s.Hash); !s.ExpiresAt.IsZero() {
			state["secrets."+s.ID+".expires_at"] = s.ExpiresAt.UTC().Format(timeInState)
		}
	}
	return description{client.DisplayName(), state}, nil
}

const timeInState = "2006-01-02T15:04:05.999Z07:00"

func describeScope(ctx context.Context, t *Tenant, e *AuditEvent) (description, error) {
	scope, err := t.Scope(ctx, e.Target)
	if err != nil {
		return description{}, err
	}
	return description{scope.Name, StateOf(scope)}, nil
}

func describeResource(ctx context.Context, t *Tenant, e *AuditEvent) (description, error) {
	r, err := first[resourceRow](t.read(ctx, "resources").Where("uri_hash = ?", secret.Hash(tenants.ResourceKey(e.Target))))
	if err != nil {
		return description{}, err
	}
	return description{r.Name, StateOf(r)}, nil
}

func describeDefinition(ctx context.Context, t *Tenant, e *AuditEvent) (description, error) {
	d, err := t.Definitions().Get(ctx, e.noun(), e.Target)
	if err != nil {
		return description{}, err
	}
	return description{d.Name, StateOf(json.RawMessage(d.Detail))}, nil
}

func describeAPIKey(ctx context.Context, t *Tenant, e *AuditEvent) (description, error) {
	key, err := first[apiKeyRow](t.read(ctx, "api_keys").Where("id = ?", e.Target))
	if err != nil {
		return description{}, err
	}
	return description{key.Name, StateOf(key).withSecret("token", key.ID)}, nil
}

func describeInvitation(ctx context.Context, t *Tenant, e *AuditEvent) (description, error) {
	invitation, err := first[invitationRow](t.read(ctx, "invitations").Where("id = ?", e.Target))
	if err != nil {
		return description{}, err
	}
	return description{cmp.Or(invitation.Email, "set-up link"), StateOf(invitation)}, nil
}

// describeSession goes by the user, whom a user's own event has as its target.
func describeSession(ctx context.Context, t *Tenant, e *AuditEvent) (description, error) {
	name, err := userName(ctx, t, cmp.Or(e.Detail["user_id"], e.Target))
	if name == "" {
		return description{}, err
	}
	return description{name: "session of " + name}, nil
}

func describeGrant(ctx context.Context, t *Tenant, e *AuditEvent) (description, error) {
	subject, clientID := e.Detail["subject"], e.Detail["client_id"]
	if clientID == "" {
		return description{}, nil
	}
	user, userErr := userName(ctx, t, subject)
	client, clientErr := clientName(ctx, t, clientID)
	return description{name: "grant of " + cmp.Or(user, subject) + " to " + cmp.Or(client, clientID)}, cmp.Or(userErr, clientErr)
}

// describeSigningKeys takes a target that is a key's id, or algorithms, or a slug.
func describeSigningKeys(ctx context.Context, t *Tenant, e *AuditEvent) (description, error) {
	keys, err := t.SigningKeys(ctx)
	d := description{state: State{}}
	if e.Action != "key.destroy" {
		d.name = e.Target + " signing keys"
	}
	for _, k := range keys {
		if k.ID == e.Target {
			d.name = k.Algorithm + " signing key"
		}
		if d.state["keys."+k.ID] = k.Algorithm; !k.RetiresAt.IsZero() {
			d.state["keys."+k.ID+".retires_at"] = k.RetiresAt.Format(timeInState)
		}
	}
	return d, err
}

func describeWebhook(ctx context.Context, t *Tenant, e *AuditEvent) (description, error) {
	w, err := t.Webhooks().Get(ctx, e.Target)
	if err != nil {
		return description{}, err
	}
	_, query, _ := strings.Cut(w.URL, "?")
	return description{w.PublicURL(), StateOf(w, map[string]string{"url": w.PublicURL()}).withSecret("url.query", query)}, nil
}
