package store

import (
	"context"
	"maps"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
)

// SystemActor is the actor of what the server does by itself.
const SystemActor = "system"

// AuditEvent records who changed what.
type AuditEvent struct {
	ID   string    `json:"id"`
	Time time.Time `json:"time"`
	// Actor is a kind and an id, such as "api-key:01j...".
	Actor string `json:"actor"`
	// ActorID is set if the actor is an account, since several can have its address.
	ActorID string `json:"actor_id,omitempty"`
	Address string `json:"address,omitempty"`
	// Action is a noun and a verb, such as "client.create".
	Action string `json:"action"`
	Target string `json:"target"`
	// Detail never holds a secret.
	Detail map[string]string `json:"detail,omitempty"`
}

type auditRow struct {
	ID, Actor, ActorID, Address, Action, Target string
	Detail                                      []byte
	CreatedAt                                   int64
}

func (r auditRow) decode() (*AuditEvent, error) {
	e := &AuditEvent{ID: r.ID, Time: fromMillis(r.CreatedAt), Actor: r.Actor, ActorID: r.ActorID, Address: r.Address, Action: r.Action, Target: r.Target}
	return e, fromJSON(r.Detail, &e.Detail)
}

type operatorAct struct{ actor, slug string }

type operatorActKey struct{}

// AsOperator marks a context in which an operator acts on the tenant with this
// slug. The actor's events also go to the operator's log, which no owner can delete.
func AsOperator(ctx context.Context, actor, slug string) context.Context {
	return context.WithValue(ctx, operatorActKey{}, operatorAct{actor, slug})
}

type accountKey struct{}

// AsAccount marks a context in which an account acts, whose events then carry
// its id. It need not have one until the first is written.
func AsAccount(ctx context.Context, account *Account) context.Context {
	return context.WithValue(ctx, accountKey{}, account)
}

// Actor is the account's name in the audit log.
func (a *Account) Actor() string { return "account:" + a.Email }

// Audit adds an event to the tenant's log, and gives it an id and a time.
func (t *Tenant) Audit(ctx context.Context, e *AuditEvent) error {
	e.ID, e.Time = secret.ID(), fromMillis(t.nowMillis())
	if account, ok := ctx.Value(accountKey{}).(*Account); ok && account.Actor() == e.Actor {
		e.ActorID = account.ID
	}
	act, marked := ctx.Value(operatorActKey{}).(operatorAct)
	if !marked || act.actor != e.Actor || t.id == PlatformID {
		return t.Transaction(ctx, func(tx *Tenant) error { return tx.addEvent(ctx, e) })
	}
	copied := *e
	copied.Detail = map[string]string{"tenant": act.slug, "tenant_id": string(t.id)}
	maps.Copy(copied.Detail, e.Detail)
	return t.Transaction(ctx, func(tx *Tenant) error {
		if err := tx.addEvent(ctx, e); err != nil {
			return err
		}
		return tx.Platform().insertEvent(ctx, &copied, act.slug)
	})
}

func (t *Tenant) addEvent(ctx context.Context, e *AuditEvent) error {
	if err := t.insertEvent(ctx, e); err != nil {
		return err
	}
	return t.announce(ctx, e)
}

func (t *Tenant) insertEvent(ctx context.Context, e *AuditEvent, alsoFoundBy ...string) error {
	return t.insert(ctx, "audit_events", columns{
		"id": e.ID, "created_at": e.Time.UnixMilli(), "actor": e.Actor, "actor_id": e.ActorID, "address": e.Address, "action": e.Action,
		"target": e.Target, "search": searchText(append([]string{e.Actor, e.Action, e.Target, e.ActorID}, alsoFoundBy...)...), "detail": toJSON(e.Detail),
	})
}

// AuditForOperator adds an event to the operator's log, in the same transaction.
func (t *Tenant) AuditForOperator(ctx context.Context, e *AuditEvent) error {
	return t.Platform().Audit(ctx, e)
}

// AuditFilter narrows the audit log. A zero field matches all.
type AuditFilter struct {
	Action string
	// Actor is an event's Actor or its ActorID.
	Actor        string
	Since, Until time.Time
}

// AuditEvents lists events, newest first.
func (t *Tenant) AuditEvents(ctx context.Context, query Query, filter AuditFilter) (Page[AuditEvent], error) {
	q := t.read(ctx, "audit_events")
	if filter.Action != "" {
		q = q.Where("action = ?", filter.Action)
	}
	if filter.Actor != "" {
		q = q.Where("(actor = ? OR actor_id = ?)", filter.Actor, filter.Actor)
	}
	if !filter.Since.IsZero() {
		q = q.Where("created_at >= ?", filter.Since.UnixMilli())
	}
	if !filter.Until.IsZero() {
		q = q.Where("created_at < ?", filter.Until.UnixMilli())
	}
	return page[auditRow](q, query, order[AuditEvent]{column: "id", descending: true, key: func(e *AuditEvent) string { return e.ID }})
}
