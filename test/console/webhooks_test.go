package console

import (
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// receiver takes webhooks, and answers with the status that it holds.
type receiver struct {
	url           string
	status, calls atomic.Int32
}

func newReceiver(t *testing.T) *receiver {
	r := &receiver{}
	r.status.Store(http.StatusOK)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		r.calls.Add(1)
		w.WriteHeader(int(r.status.Load()))
	}))
	t.Cleanup(server.Close)
	r.url = server.URL + "/in"
	return r
}

var signingSecret = regexp.MustCompile(`whsec_[^<]+`)

func TestWebhooks(t *testing.T) {
	s := kit.Start(t)
	t.Run("one is made, tested, changed, given a new secret and deleted", func(t *testing.T) {
		_, tn, v := newOwner(t, s)
		r := newReceiver(t)
		page := v.Open(v.home + "/webhooks").Says("No webhooks yet").Follow("Add webhook")
		page = v.save(t, page, "create", "url", "ftp://example.com", "description", "Billing", "events", "user.create", "events", "scope.*")
		page.Want(422)
		first := signingSecret.FindString(v.save(t, page, "create", "url", r.url).Says("Billing", "not shown again").Body)
		path := "/webhooks/" + tn.Items("/webhooks")[0].String("id")
		wantList(t, tn, path, "events", "scope.*", "user.create")
		page = v.Open(v.home + path)
		silent(t, page, "whsec_")

		v.save(t, page, "test").Says("The test event was delivered", "200")
		r.status.Store(http.StatusTeapot)
		v.save(t, page, "test").Says("was not delivered", "418")

		v.save(t, page, "save", "events", "").Says("Events must have").Want(422)
		changed := v.save(t, page, "save", "events", "*", "disabled", "true").Says("Saved", "This webhook is disabled")
		wantList(t, tn, path, "events", "*")
		v.save(t, page, "save", "description", "Late").Want(412)
		v.save(t, changed, "test").Says("enable it first")

		page = v.save(t, changed, "rotate").Says("signs too")
		if second := signingSecret.FindString(page.Body); first == "" || second == "" || second == first {
			t.Errorf("the secrets are %q and %q", first, second)
		}
		page = v.save(t, page, "rotate", "overlap", "0")
		silent(t, page, "signs too")
		v.save(t, page, "delete").Says("The webhook is deleted", "No webhooks yet")
	})
	t.Run("the log is filtered, and a delivery is replayed even after it has left the page", func(t *testing.T) {
		_, tn, v := newOwner(t, s)
		r := newReceiver(t)
		path := "/webhooks/" + tn.Create("/webhooks", kit.JSON{"url": r.url, "events": []string{"scope.create"}}).String("id") + "/deliveries"
		tn.Create("/scopes", kit.JSON{"name": "<i>first"})
		kit.Eventually(t, "it is delivered", func() bool { return len(tn.Items(path+"?status=delivered")) == 1 })
		page := wantRows(t, v.Open(v.home+path+"?status=delivered"), 1).Says(`"type": "scope.create"`, "first", "answered 200")
		if strings.Contains(page.Body, "<i>") {
			t.Error("a body is markup")
		}
		v.Open(v.home + "/webhooks").Says("Delivered")
		wantRows(t, v.Open(v.home+path+"?status=failed"), 0)
		v.Open(v.home + path + "?status=lost").Says("Status must be").Want(400)
		first := tn.Items(path)[0]
		wantRows(t, v.send(v.home+path+"?status=failed", "replay:"+first.String("id")).Says("queued again"), 2)
		kit.Eventually(t, "it arrives again", func() bool { return r.calls.Load() == 2 })
	})
	t.Run("a viewer reads, and neither changes nor sends", func(t *testing.T) {
		p, tn, _ := newOwner(t, s)
		r := newReceiver(t)
		path := "/webhooks/" + tn.Create("/webhooks", kit.JSON{"url": r.url + "?key=hush", "events": []string{"session.delete"}}).String("id")
		delivery := tn.Call(http.MethodPost, path+"/test", nil).Want(200).String("id")
		v := p.recruit(t, s, "viewer").visit()
		for _, address := range []string{"/webhooks", path, path + "/deliveries"} {
			page := v.Open(v.home + address).Says("127.0.0.1")
			if silent(t, page, "Add webhook", "Send a test", "Replay", "Create new secret", "Delete"); strings.Contains(page.Body, "hush") {
				t.Errorf("%s shows the address's query", address)
			}
		}
		for name, address := range map[string]string{"create": "/new-webhook", "test": path, "save": path, "rotate": path, "delete": path, "replay:" + delivery: path + "/deliveries"} {
			v.send(v.home+address, name, "overlap", "0").Want(403)
		}
	})
}

func TestWebhookJourney(t *testing.T) {
	s := kit.Start(t)
	b, tn, r := newTab(t, s.URL), s.NewTenant(kit.JSON{"slug": "acme", "name": "Acme"}), newReceiver(t)
	b.open(tn.Create("/members", kit.JSON{"email": "owner@example.com", "role": "owner"}).String("link")).fill("Password", password).press("Create account")
	b.press("Webhooks").press("Add webhook").fill("URL", r.url, "Description", "Billing").press("Add webhook").says("Events must have").inspect()
	b.fill("Every event", "on").press("Add webhook").says("whsec_").inspect().press("Send a test event").says("was delivered")
	r.status.Store(http.StatusBadGateway)
	tn.NewUser()
	s.Maintain()
	b.press("Deliveries").inspect().press("Replay").says("queued again").press("Webhooks").inspect()
}
