package store

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"time"
)

// maxEventData keeps a body within the 20 KB that Standard Webhooks recommends.
const maxEventData = 19_000

// Event is something that webhooks may be told of.
type Event struct {
	ID, Type string
	// Time is the present unless it is set.
	Time time.Time
	// Data is sent in its JSON form, which is an object.
	Data any
	// Routine marks what users and strangers cause, which must leave room for the rest.
	Routine bool
}

// Message is an event as it is sent.
type Message struct {
	ID, Type, Body string
	routine        bool
}

// Message encodes the event. Data that is too large loses its largest members,
// which the member "omitted" names.
func (e Event) Message() Message {
	data := toJSON(e.Data)
	if len(data) > maxEventData {
		var members map[string]json.RawMessage
		_ = json.Unmarshal(data, &members) // we encoded it
		names := slices.SortedFunc(maps.Keys(members), func(a, b string) int { return len(members[b]) - len(members[a]) })
		for i := 0; len(data) > maxEventData && i < len(names); i++ {
			delete(members, names[i])
			members["omitted"] = toJSON(names[:i+1])
			data = toJSON(members)
		}
	}
	return Message{ID: e.ID, Type: e.Type, routine: e.Routine, Body: string(toJSON(struct {
		Type      string          `json:"type"`
		Timestamp time.Time       `json:"timestamp"`
		Data      json.RawMessage `json:"data"`
	}{e.Type, e.Time.UTC(), data}))}
}

// Announce queues an event for each webhook that takes it.
func (ws Webhooks) Announce(ctx context.Context, e Event) error {
	if ws.t.id == PlatformID || ws.t.id == hintsOf(ctx).Unheard {
		return nil
	}
	// In one order, so that no two transactions wait for each other's lanes.
	hooks, err := all[webhookRow](ws.read(ctx).Order("name"))
	if hooks = slices.DeleteFunc(hooks, func(w *Webhook) bool { return !w.Takes(e.Type) }); len(hooks) == 0 {
		return err
	}
	if e.Time.IsZero() {
		e.Time = fromMillis(ws.t.nowMillis())
	}
	message := e.Message()
	return ws.t.Transaction(ctx, func(tx *Tenant) error {
		for _, w := range hooks {
			if _, err := tx.Deliveries(w.ID).Queue(ctx, message); err != nil {
				return err
			}
		}
		return nil
	})
}
