package webhooks

import (
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestAnAuditEventArrivesSignedByTheSpecification(t *testing.T) {
	s := kit.Start(t)
	h, all, other := newHook(s.NewTenant(), "user.create"), newHook(s.NewTenant(), "*"), newHook(s.NewTenant(), "user.*")
	h.cause()
	h.NewUser()
	c := h.await(1)
	if err := must(standard.NewWebhook(h.secret)).Verify([]byte(c.body), c.header); err != nil || c.signedBy(all.secret) {
		t.Errorf("its own secret says %v; another's verifies: %t", err, c.signedBy(all.secret))
	}
	event := h.Items("/audit?action=user.create")[0]
	equal(t, "the body", c.JSON, kit.JSON{"type": "user.create", "timestamp": event["time"], "data": map[string]any(event)})
	equal(t, "id, type and URI", []string{c.id(), c.header.Get("Content-Type"), c.uri}, []string{event.String("id"), "application/json", "/in?token=in-the-query"})

	other.cause()
	other.NewUser()
	s.Maintain()
	d := h.wantLatest("delivered", 1)
	equal(t, "the log", []any{d["event_id"], d["event"], d["body"], d.Int("response_status"), d["next_attempt_at"]}, []any{c.id(), "user.create", c.body, int64(200), nil})
	equal(t, "calls", []int{len(h.got()), len(all.got()), len(other.got())}, []int{1, 1, 1})
	equal(t, "what * takes", all.await(1).String("type"), "webhook.create")
	other.Call(http.MethodGet, h.path+"/deliveries", nil).Want(http.StatusNotFound)
	other.Call(http.MethodPost, other.path+"/deliveries/"+d.String("id")+"/replay", nil).Want(http.StatusNotFound)
}

func TestASignInIsAnEvent(t *testing.T) {
	s := kit.Start(t)
	h := newHook(s.NewTenant(), "user.signin")
	client, user := h.NewClient(), h.NewUser()
	client.Password(kit.User{Username: user.Username, Password: "a wrong guess"}).Want(http.StatusBadRequest)
	client.Tokens(user)
	s.Maintain()
	c := h.await(1)
	equal(t, "calls, type, user and client", []any{len(h.got()), c.String("type"), c.String("data.user_id"), c.String("data.client_id")}, []any{1, "user.signin", user.ID, client.ID})
}

func TestAnEventAndItsDeliveriesCommitTogether(t *testing.T) {
	s := kit.Start(t)
	h, db := newHook(s.NewTenant(), "scope.create"), database(s)
	h.Call(http.MethodPost, "/scopes", kit.JSON{"name": "read", "description": "Taken"}).Want(http.StatusConflict)
	events := len(h.Items("/audit"))
	// The last step of a change fails, and then the step that queues.
	for _, table := range []string{"changes", "outbox_jobs"} {
		must(db.Exec("ALTER TABLE " + table + " RENAME TO away"))
		h.Call(http.MethodPost, "/scopes", kit.JSON{"name": "lost", "description": "Lost"}).Want(http.StatusServiceUnavailable)
		must(db.Exec("ALTER TABLE away RENAME TO " + table))
	}
	s.Maintain()
	h.Call(http.MethodGet, "/scopes/lost", nil).Want(http.StatusNotFound)
	equal(t, "calls, deliveries and events", []int{len(h.got()), len(h.log()), len(h.Items("/audit"))}, []int{0, 0, events})
}

func TestAFailingDeliveryIsTriedForADayAndCanBeReplayed(t *testing.T) {
	var log kit.Output
	s := kit.Start(t, func(cfg *server.Config) { cfg.Logger = slog.New(slog.NewTextHandler(&log, nil)) })
	h := newHook(s.NewTenant(), "scope.create")
	h.says(http.StatusInternalServerError)
	h.cause()
	at := func(d kit.JSON, name string) time.Time { return must(time.Parse(time.RFC3339, d.String(name))) }
	var waits []time.Duration
	s.Maintain()
	d := h.log()[0]
	for ; d.String("status") == "pending" && len(waits) < 100; d = h.log()[0] {
		waits = append(waits, at(d, "next_attempt_at").Sub(at(d, "last_attempt_at")))
		later(s, at(d, "next_attempt_at").Sub(s.Clock.Now())+time.Millisecond)
	}
	if span := at(d, "last_attempt_at").Sub(at(d, "created_at")); len(waits) < 20 || len(waits) > 40 || span < 22*time.Hour || span > 24*time.Hour ||
		waits[0] > 10*time.Second || waits[5] < 2*time.Minute || (waits[15]-waits[16]).Abs()+(waits[16]-waits[17]).Abs() < time.Second {
		t.Errorf("over %s, the waits were %v", span, waits)
	}
	h.wantLatest("failed", int64(len(h.got())))
	equal(t, "the error", d["error"], "the reply has status 500")
	first, last := h.await(1), h.await(len(h.got()))
	if first.id() != last.id() || first.body != last.body || first.header.Get("webhook-timestamp") == last.header.Get("webhook-timestamp") || !last.signedBy(h.secret) {
		t.Errorf("the first attempt is %v, and the last %v", first, last)
	}

	h.says(http.StatusNoContent)
	h.Call(http.MethodPost, h.path+"/deliveries/"+d.String("id")+"/replay", nil).Want(http.StatusAccepted)
	s.Maintain()
	h.wantLatest("delivered", 1)
	equal(t, "the replay's id", h.await(len(h.got())).id(), first.id())
	equal(t, "failed deliveries", len(h.Items(h.path+"/deliveries?status=failed")), 1)
	equal(t, "replays in the audit log", len(h.Items("/audit?action=webhook.replay")), 1)
	contains(t, log.String(), "is given up")
	if text := log.String(); strings.Contains(text, "own words") || strings.Contains(text, "in-the-query") || strings.Contains(text, h.secret) {
		t.Errorf("the log tells too much: %s", text)
	}
	later(s, 8*24*time.Hour)
	equal(t, "deliveries after a week", len(h.log()), 0)
}

func TestRetryAfterHoldsBackTheWholeWebhookForAnHourAtMost(t *testing.T) {
	s := kit.Start(t)
	for value, wait := range map[string]time.Duration{"600": 10 * time.Minute, "date": 20 * time.Minute, "99999999999999999999": time.Hour} {
		h := newHook(s.NewTenant(), "scope.create")
		if value == "date" {
			value = s.Clock.Now().Add(wait).UTC().Format(http.TimeFormat)
		}
		h.says(http.StatusTooManyRequests, "Retry-After", value)
		h.cause()
		s.Maintain()
		h.says(http.StatusOK)
		h.cause()
		later(s, wait-time.Minute)
		equal(t, "calls before "+value, len(h.got()), 1)
		later(s, 2*time.Minute)
		equal(t, "calls after "+value, len(h.got()), 3)
	}
}

func TestGoneDisablesAWebhook(t *testing.T) {
	s := kit.Start(t)
	h := newHook(s.NewTenant(), "scope.create")
	h.says(http.StatusGone)
	h.cause()
	later(s, time.Hour)
	equal(t, "its status", h.wantLatest("failed", 1).Int("response_status"), int64(410))
	equal(t, "disabled", h.Call(http.MethodGet, h.path, nil).Get("disabled"), true)
	equal(t, "by whom", h.Items("/audit?action=webhook.update")[0]["actor"], "system")
	h.cause()
	s.Maintain()
	equal(t, "calls", len(h.got()), 1)
}

func TestWhatIsPendingWhenThingsChange(t *testing.T) {
	s := kit.Start(t)
	db := database(s)
	run := func(name string, test func(*testing.T, *hook)) {
		t.Run(name, func(t *testing.T) {
			h := newHook(s.NewTenant().For(t), "scope.create")
			h.says(http.StatusServiceUnavailable, "Retry-After", "600")
			h.cause()
			s.Maintain()
			h.wantLatest("pending", 1)
			h.says(http.StatusOK)
			test(t, h)
			equal(t, "jobs left", count(t, db, "outbox_jobs"), 0)
		})
	}
	run("disabling fails it, to be replayed", func(t *testing.T, h *hook) {
		h.Patch(h.path, kit.JSON{"disabled": true})
		replay := h.path + "/deliveries/" + h.wantLatest("failed", 1).String("id") + "/replay"
		h.Call(http.MethodPost, replay, nil).Want(http.StatusConflict)
		h.Call(http.MethodPost, h.path+"/test", nil).Want(http.StatusConflict)
		h.cause()
		h.Patch(h.path, kit.JSON{"disabled": false})
		later(s, time.Hour)
		equal(t, "calls", len(h.got()), 1)
		h.Call(http.MethodPost, replay, nil).Want(http.StatusAccepted)
		s.Maintain()
		equal(t, "calls after the replay", len(h.got()), 2)
	})
	run("a new URL gets it at once", func(t *testing.T, h *hook) {
		next := newReceiver(t)
		h.Patch(h.path, kit.JSON{"url": next.URL})
		s.Maintain()
		equal(t, "calls", []int{len(h.got()), len(next.got())}, []int{1, 1})
	})
	run("deleting erases it", func(t *testing.T, h *hook) {
		h.Delete(h.path)
		later(s, time.Hour)
		equal(t, "calls and rows", []int{len(h.got()), count(t, db, "webhook_deliveries WHERE webhook_id = ?", h.id), count(t, db, "webhook_secrets WHERE webhook_id = ?", h.id)}, []int{1, 0, 0})
	})
	run("suspending holds it", func(t *testing.T, h *hook) {
		h.Patch("", kit.JSON{"status": "suspended"})
		later(s, time.Hour)
		h.Call(http.MethodPost, h.path+"/test", nil).Want(http.StatusConflict)
		equal(t, "calls", len(h.got()), 1)
		h.Patch("", kit.JSON{"status": "active"})
		later(s, time.Minute)
		h.wantLatest("delivered", 2)
	})
	run("but for no longer than its day", func(t *testing.T, h *hook) {
		h.Patch("", kit.JSON{"status": "suspended"})
		later(s, 25*time.Hour)
		h.wantLatest("failed", 1)
	})
	run("deleting the tenant erases it", func(t *testing.T, h *hook) {
		h.Delete("")
		later(s, time.Hour)
		equal(t, "calls", len(h.got()), 1)
	})
}

func TestBothSecretsSignDuringAnOverlap(t *testing.T) {
	s := kit.Start(t)
	h := newHook(s.NewTenant(), "scope.create")
	secrets := []string{h.secret}
	rotate := func(body any) {
		secrets = append(secrets, h.Call(http.MethodPost, h.path+"/rotate", body).Want(http.StatusOK).String("secret"))
	}
	signers := func(want ...bool) {
		t.Helper()
		h.cause()
		s.Maintain()
		var got []bool
		for _, secret := range secrets {
			got = append(got, h.await(len(h.got())).signedBy(secret))
		}
		equal(t, "the secrets that sign", got, want)
		equal(t, "an overlap is shown", h.Call(http.MethodGet, h.path, nil).Get("old_secret_expires_at") != nil, want[len(want)-2])
	}
	rotate(nil)
	s.Clock.Advance(23 * time.Hour)
	signers(true, true)
	rotate(kit.JSON{"overlap": 60})
	signers(false, true, true)
	s.Clock.Advance(time.Minute)
	signers(false, false, true)
	rotate(kit.JSON{"overlap": 0})
	signers(false, false, false, true)
	equal(t, "stored secrets", count(t, database(s), "webhook_secrets"), 1)
	equal(t, "audit events", len(h.Items("/audit?action=webhook.rotate")), 3)
	for _, overlap := range []int64{-1, 1 << 40} {
		h.Call(http.MethodPost, h.path+"/rotate", kit.JSON{"overlap": overlap}).WantField(http.StatusUnprocessableEntity, "overlap")
	}
}

func TestTheTestButtonReportsInOurOwnWords(t *testing.T) {
	s := kit.Start(t)
	h, elsewhere := newHook(s.NewTenant(), "user.create"), newReceiver(t)
	test := func(status, says string) {
		t.Helper()
		d := h.Call(http.MethodPost, h.path+"/test", nil).Want(http.StatusOK)
		equal(t, "status", d.String("status"), status)
		if contains(t, d.String("error"), says); strings.Contains(d.Body, "own words") || strings.Contains(d.Body, "in-the-query") {
			t.Errorf("the reply tells too much: %s", d.Body)
		}
	}
	test("delivered", "")
	if c := h.await(1); c.String("type") != "webhook.test" || !c.signedBy(h.secret) {
		t.Errorf("got %v", c)
	}
	h.says(http.StatusTemporaryRedirect, "Location", elsewhere.URL)
	test("failed", "redirects are not followed")
	h.does(func(w http.ResponseWriter, _ *http.Request) {
		conn, _, _ := http.NewResponseController(w).Hijack()
		_, _ = conn.Write([]byte("own words\r\n\r\n"))
		_ = conn.Close()
	})
	test("failed", "not HTTP")
	h.does(func(w http.ResponseWriter, _ *http.Request) {
		for err := error(nil); err == nil; _, err = w.Write(make([]byte, 1024)) {
			continue // a reply without an end
		}
	})
	test("delivered", "")
	h.Close()
	test("failed", "refused")
	later(s, time.Hour)
	equal(t, "calls, there and elsewhere, and the log", []int{len(h.got()), len(elsewhere.got()), len(h.log())}, []int{4, 0, 5})
}

func TestDeliveriesPassTheOutboundGuard(t *testing.T) {
	s, r := kit.Start(t, func(cfg *server.Config) { cfg.OutboundAllow = nil }), newReceiver(t)
	tenant := s.NewTenant()
	tenant.Call(http.MethodPost, "/webhooks", kit.JSON{"url": r.URL, "events": []string{"*"}}).WantField(http.StatusUnprocessableEntity, "url")
	path := "/webhooks/" + tenant.Create("/webhooks", kit.JSON{"url": strings.Replace(r.URL, "127.0.0.1", "localhost", 1), "events": []string{"*"}}).String("id")
	s.Maintain()
	contains(t, tenant.Items(path + "/deliveries")[0].String("error"), "outbound policy")
	contains(t, tenant.Call(http.MethodPost, path+"/test", nil).String("error"), "outbound policy")
	equal(t, "calls", len(r.got()), 0)
}
