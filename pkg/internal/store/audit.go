package store

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"strings"
	"time"

	"gorm.io/gorm"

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
	// ActorName and TargetName are in words, as they were then. Left empty, they are looked up.
	ActorName  string `json:"actor_name,omitempty"`
	TargetName string `json:"target_name,omitempty"`
	// ActorID is set if the actor is an account, since several can have its address.
	ActorID string `json:"actor_id,omitempty"`
	Address string `json:"address,omitempty"`
	// Action is a noun and a verb, such as "client.create".
	Action string `json:"action"`
	Target string `json:"target"`
	// Detail never holds a secret.
	Detail map[string]string `json:"detail,omitempty"`
	// Changes come from Compare.
	Changes []AuditChange `json:"changes,omitempty"`
}

type auditStory struct {
	ActorName  string        `json:"actor_name,omitempty"`
	TargetName string        `json:"target_name,omitempty"`
	Changes    []AuditChange `json:"changes,omitempty"`
}

type auditRow struct {
	ID, Actor, ActorID, Address, Action, Target string
	Detail, Story                               []byte
	CreatedAt                                   int64
}

func (r auditRow) decode() (*AuditEvent, error) {
	e := &AuditEvent{ID: r.ID, Time: fromMillis(r.CreatedAt), Actor: r.Actor, ActorID: r.ActorID, Address: r.Address, Action: r.Action, Target: r.Target}
	if len(r.Story) > 0 {
		var story auditStory
		if err := decodeExactly(r.Story, &story); err != nil {
			return nil, fmt.Errorf("a stored audit event is damaged: %w", err)
		}
		e.ActorName, e.TargetName, e.Changes = story.ActorName, story.TargetName, story.Changes
	}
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

// audited runs fn, and logs the event with what fn made of its target. It needs a
// transaction. What it finds out stays in a copy, since fn may be run again.
func (t *Tenant) audited(ctx context.Context, event *AuditEvent, fn func(tx *Tenant) error) error {
	// First, since fn may delete the actor or the target.
	actor, err := t.ActorName(ctx, event.Actor)
	if err != nil {
		return err
	}
	before, err := event.describe(ctx, t)
	if err != nil {
		return err
	}
	if err := fn(t); err != nil {
		return err
	}
	after, err := event.describe(ctx, t)
	if err != nil {
		return err
	}
	e := *event
	e.ActorName, e.TargetName = cmp.Or(e.ActorName, actor), cmp.Or(e.TargetName, after.name, before.name, e.Target)
	if e.Changes == nil {
		e.Compare(before.state, after.state)
	}
	err = t.Audit(ctx, &e)
	event.ID, event.Time = e.ID, e.Time
	return err
}

// complete adds the names that the event lacks, and to a creation what was made.
func (e *AuditEvent) complete(ctx context.Context, t *Tenant) (err error) {
	if e.ActorName == "" {
		if e.ActorName, err = t.ActorName(ctx, e.Actor); err != nil {
			return err
		}
	}
	if e.TargetName == "" {
		target, err := e.describe(ctx, t)
		if err != nil {
			return err
		}
		if e.TargetName = target.name; e.Changes == nil && strings.HasSuffix(e.Action, ".create") {
			e.Compare(nil, target.state)
		}
	}
	if strings.HasPrefix(e.Actor, "client:") {
		e.Changes = shortened(e.Changes)
	}
	e.ActorName, e.TargetName = clipText(cmp.Or(e.ActorName, e.Actor), maxNameBytes), clipText(cmp.Or(e.TargetName, e.Target), maxNameBytes)
	return nil
}

// stamp gives an event an id, a time, and its account's id.
func (t *Tenant) stamp(ctx context.Context, event *AuditEvent) {
	event.ID, event.Time = secret.ID(), fromMillis(t.nowMillis())
	if account, ok := ctx.Value(accountKey{}).(*Account); ok && account.Actor() == event.Actor {
		event.ActorID = account.ID
	}
}

// Audit adds an event to the tenant's log, and gives it an id, a time and names.
// Only Change can tell what an update changed.
func (t *Tenant) Audit(ctx context.Context, event *AuditEvent) error {
	t.stamp(ctx, event)
	return t.Transaction(ctx, func(tx *Tenant) error {
		e := *event
		if err := e.complete(ctx, tx); err != nil {
			return err
		}
		if err := tx.insertEvent(ctx, &e); err != nil {
			return err
		}
		if err := tx.announce(ctx, &e); err != nil {
			return err
		}
		act, marked := ctx.Value(operatorActKey{}).(operatorAct)
		if !marked || act.actor != e.Actor || t.id == PlatformID {
			return nil
		}
		copied := e
		copied.Detail = map[string]string{"tenant": act.slug, "tenant_id": string(t.id)}
		maps.Copy(copied.Detail, e.Detail)
		name, err := tx.Platform().ActorName(ctx, e.Actor)
		if err != nil {
			return err
		}
		copied.ActorName = cmp.Or(name, e.ActorName)
		return tx.Platform().insertEvent(ctx, &copied)
	})
}

func (t *Tenant) insertEvent(ctx context.Context, e *AuditEvent) error {
	return t.insert(ctx, "audit_events", columns{
		"id": e.ID, "created_at": e.Time.UnixMilli(), "actor": e.Actor, "actor_id": e.ActorID, "address": e.Address, "action": e.Action,
		"target": e.Target, "search": e.searchText(), "detail": toJSON(e.Detail), "story": toJSON(auditStory{e.ActorName, e.TargetName, e.Changes}),
	})
}

// searchText holds all that the event shows.
func (e *AuditEvent) searchText() []byte {
	words := []string{e.ID, e.Actor, e.ActorName, e.ActorID, e.Address, e.Action, e.Target, e.TargetName}
	for name, value := range e.Detail {
		words = append(words, name, value)
	}
	for _, c := range e.Changes {
		words = appendWords(appendWords(append(words, c.Field, c.Withheld), c.Old), c.New)
	}
	const columnBytes = 60 << 10
	return []byte(clipText(foldCase(strings.Join(words, "\n")), columnBytes))
}

func appendWords(words []string, value any) []string {
	switch v := value.(type) {
	case nil:
	case []any:
		for _, item := range v {
			words = appendWords(words, item)
		}
	case map[string]any:
		for name, item := range v {
			words = appendWords(append(words, name), item)
		}
	default:
		words = append(words, fmt.Sprint(v))
	}
	return words
}

// foldCase goes through upper case, since a letter can have two lower ones.
func foldCase(text string) string { return strings.ToLower(strings.ToUpper(text)) }

// AuditForOperator adds an event of the tenant's to the operator's log, in the same transaction.
func (t *Tenant) AuditForOperator(ctx context.Context, event *AuditEvent) (err error) {
	e, platform := *event, t.Platform()
	if e.ActorName, err = platform.ActorName(ctx, e.Actor); err != nil {
		return err
	}
	home := t
	if e.noun() == "account" {
		home = platform
	}
	if err := e.complete(ctx, home); err != nil {
		return err
	}
	return platform.Audit(ctx, &e)
}

// TrimAuditEvents deletes all but the newest events with an action.
func (t *Tenant) TrimAuditEvents(ctx context.Context, action string, keep int) error {
	var ids []string
	err := t.read(ctx, "audit_events").Where("action = ?", action).Order("id DESC").Offset(keep).Limit(1).Pluck("id", &ids).Error
	if err != nil || len(ids) == 0 {
		return wrap(err)
	}
	return Absent(t.remove(ctx, "audit_events", "action = ? AND id <= ?", action, ids[0]))
}

// eventMatches finds an event without a story, whose search column is short, also by
// its address, its detail, and the names that its user or client has or was created with.
const eventMatches = `(INSTR(search, @folded) > 0 OR (story IS NULL AND (
	INSTR(search, @lower) > 0 OR INSTR(address, @text) > 0 OR INSTR(detail, @typed) > 0 OR INSTR(LOWER(CAST(detail AS CHAR)), @text) > 0
	OR (SELECT INSTR(u.search, @lower) FROM users u WHERE u.tenant_id = @tenant AND u.id = audit_events.target) > 0
	OR target IN (SELECT id FROM clients c WHERE c.tenant_id = @tenant AND INSTR(c.search, @lower) > 0)
	OR target IN (SELECT target FROM audit_events made WHERE made.tenant_id = @tenant AND made.action IN ('user.create', 'api_key.create')
		AND made.story IS NULL AND INSTR(LOWER(CAST(made.detail AS CHAR)), @text) > 0))))`

// AuditFilter narrows the audit log. A zero field matches all.
type AuditFilter struct {
	Action string
	// Actor is an event's Actor or its ActorID.
	Actor        string
	Since, Until time.Time
}

// AuditEvents lists events, newest first.
func (t *Tenant) AuditEvents(ctx context.Context, query Query, filter AuditFilter) (Page[AuditEvent], error) {
	rows := t.readBy(ctx, "audit_events", primaryKey)
	if filter.Action != "" {
		rows = t.readBy(ctx, "audit_events", "audit_events_action").Where("action = ?", filter.Action)
	}
	if query.Search == "" && filter == (AuditFilter{Action: filter.Action}) {
		return page[auditRow](rows, query, order[AuditEvent]{column: "id", descending: true, key: func(e *AuditEvent) string { return e.ID }})
	}
	wanted := func(q *gorm.DB) *gorm.DB {
		if filter.Actor != "" {
			q = q.Where("(actor = ? OR actor_id = ?)", filter.Actor, filter.Actor)
		}
		if !filter.Since.IsZero() {
			q = q.Where("created_at >= ?", filter.Since.UnixMilli())
		}
		if !filter.Until.IsZero() {
			q = q.Where("created_at < ?", filter.Until.UnixMilli())
		}
		if typed := strings.ToValidUTF8(query.Search, "\ufffd"); typed != "" {
			q = q.Where(eventMatches, map[string]any{
				"tenant": string(t.id), "typed": []byte(typed), "folded": []byte(foldCase(typed)), "lower": searchText(typed), "text": strings.ToLower(typed),
			})
		}
		return q
	}
	return search[auditRow](ctx, t, query, false, route{rows: rows, wanted: wanted, columns: "audit_events.*", id: "id", descending: true})
}
