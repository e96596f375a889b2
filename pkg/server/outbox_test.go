package server

import (
	"encoding/json"
	"net/http"
	"reflect"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/webhook"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Nothing is sent here: no background work runs.
func TestOnlyATenantWithWebhooksPaysForThem(t *testing.T) {
	v, ctx := newVisitor(t, Config{}), t.Context()
	v.call(v.ownToken, http.MethodPost, "/tenants", `{"slug": "acme", "name": "Acme", "registration": {"mode": "open"}}`)
	id := must(v.db.TenantBySlug(ctx, "acme")).ID
	statements := func(do func()) int64 {
		if err := v.directory.Sync(ctx); err != nil {
			t.Fatal(err)
		}
		must(v.directory.ByID(ctx, id))
		before := v.db.Statements()
		do()
		return v.db.Statements() - before
	}
	signIn := func() {
		s := webhook.SignIn{UserID: "u", UserName: "Zoë", ClientID: "app", Address: "127.0.0.1", RequestID: "r", Methods: []string{"pwd"}}
		if err := webhook.SignedIn(ctx, must(v.directory.ByID(ctx, id)), s); err != nil {
			t.Fatal(err)
		}
	}
	// This writes an audit event at one of the tenant's own endpoints.
	register := func() {
		v.send(http.MethodPost, v.URL()+"/t/acme/register", `{"redirect_uris": ["https://app.example/cb"]}`, http.Header{"Content-Type": {"application/json"}})
	}
	register()
	without, quiet := statements(register), statements(signIn)
	v.call(v.ownToken, http.MethodPost, "/tenants/acme/webhooks", `{"url": "https://hooks.example", "events": ["user.create"]}`)
	if with := statements(register); with != without+1 || quiet+statements(signIn) > 0 {
		t.Errorf("registering takes %d statements without a webhook and %d with one; a sign-in that none takes, %d", without, with, statements(signIn))
	}

	v.call(v.ownToken, http.MethodPost, "/tenants/acme/webhooks", `{"url": "https://hooks.example", "events": ["user.signin", "client.register"]}`)
	var woken []string
	ctx = store.WithOutboxHints(ctx, store.OutboxHints{Wake: func(kind string) { woken = append(woken, kind) }})
	statements(register)
	statements(signIn)
	log := must(v.db.Tenant(id).Deliveries(must(v.directory.ByID(ctx, id)).Catalog.Webhooks[1].ID).List(ctx, store.Query{}, "")).Items
	if len(log) != 2 || log[1].Event != "client.register" || len(woken) != 1 {
		t.Fatalf("%d deliveries were queued, and %v woken", len(log), woken)
	}
	var body struct{ Data map[string]any }
	want := map[string]any{"user_id": "u", "user_name": "Zoë", "client_id": "app", "address": "127.0.0.1", "request_id": "r", "methods": []any{"pwd"}}
	if err := json.Unmarshal([]byte(log[0].Body), &body); err != nil || log[0].Event != "user.signin" || !reflect.DeepEqual(body.Data, want) {
		t.Errorf("got %s: %v", log[0].Body, err)
	}
}
