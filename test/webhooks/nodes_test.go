package webhooks

import (
	"crypto/rand"
	"encoding/base64"
	"net/url"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func targets(calls []call) map[string]int {
	seen := map[string]int{}
	for _, c := range calls {
		seen[c.String("data.target")]++
	}
	return seen
}

func TestTwoNodesSendEachEventOnce(t *testing.T) {
	first := kit.Start(t)
	second, h := first.Another(), newHook(first.NewTenant(), "scope.create")
	there := *h
	there.Tenant = h.On(&second.Node)
	want := map[string]int{}
	for range 40 {
		want[h.cause()], want[there.cause()] = 1, 1
	}
	first.Maintain()
	second.Maintain()
	equal(t, "calls for each event", targets(h.got()), want)
}

func TestNothingIsLostWhenANodeIsKilledInTheMiddleOfDeliveries(t *testing.T) {
	t.Parallel()
	key, database := make([]byte, 32), kit.MySQL(t)
	must(rand.Read(key))
	env := []string{
		"GRANTKEEP_DATABASE_URL=" + database, "GRANTKEEP_MASTER_KEY=" + base64.StdEncoding.EncodeToString(key),
		"GRANTKEEP_OPERATOR_TOKEN=" + rand.Text(), "GRANTKEEP_PUBLIC_URL=http://localhost", "GRANTKEEP_OUTBOUND_ALLOW=127.0.0.1",
	}
	doomed, survivor := kit.Serve(t, env), kit.Serve(t, env)
	h := newHook(doomed.NewTenant(), "scope.create")
	release := h.hangs()
	const events = 100
	for range events {
		h.cause()
	}
	// A node has at most four under way, so the eighth shows that both are in the middle.
	h.await(8)
	doomed.Kill()
	release()

	h.Tenant = h.On(&survivor.Node)
	kit.Eventually(t, "all are delivered", func() bool { return len(h.Items(h.path+"/deliveries?status=delivered&limit=1000")) == events })
	for _, c := range h.got() {
		equal(t, "signed", c.signedBy(h.secret), true)
	}
	equal(t, "events that came", len(targets(h.got())), events)
	if again := len(h.got()) - events; again < 4 || again > 16 {
		t.Errorf("%d came again; the killed node had 4 under way", again)
	}
	equal(t, "jobs left", count(t, kit.SQL(t, database), "outbox_jobs"), 0)
}

func TestLogoutNoticesThatTheFirstReleaseLeftDueAreSent(t *testing.T) {
	s, r := kit.Start(t), newReceiver(t)
	tenant, db := s.NewTenant(), database(s)
	client := tenant.NewClient(kit.JSON{"scope": "openid", "backchannel_logout_uri": r.URL})
	sid := tenant.Claims(client.Tokens(tenant.NewUser(), "scope", "openid").String("id_token")).String("sid")
	s.Maintain()
	equal(t, "notices while the session lasts", len(r.got()), 0)
	must(db.Exec("UPDATE logout_notices SET attempts = 3, due_at = ?", s.Clock.Now().Add(time.Minute).UnixMilli()))
	later(s, 2*time.Minute)
	equal(t, "notices and rows", []int{len(r.got()), count(t, db, "logout_notices"), count(t, db, "outbox_jobs")}, []int{1, 0, 0})
	equal(t, "sid", tenant.Claims(must(url.ParseQuery(r.await(1).body)).Get("logout_token")).String("sid"), sid)
}
