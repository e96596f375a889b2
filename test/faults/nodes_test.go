//go:build unix

package faults

import (
	"net/http"
	"sync"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestTwoNodes(t *testing.T) {
	c := newCluster(t)
	for _, test := range []struct {
		name string
		run  func(*testing.T, *cluster)
	}{
		{"that start together migrate once", migrateOnce},
		{"can take turns at every step of a flow", takeTurns},
		{"let one of 50 concurrent uses of a code win", oneUseWins},
		{"give 50 concurrent refreshes one successor", oneSuccessor},
		{"count wrong passwords together", throttleTogether},
		{"verify every token across a key rotation", verifyAcrossRotation},
		{"rotate and clean up once", maintainOnce},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(t, c) })
	}
}

func migrateOnce(t *testing.T, c *cluster) {
	all, distinct := c.db.Count("schema_versions"), c.db.Count("(SELECT DISTINCT version_id FROM schema_versions) v")
	if all != distinct || all < 2 {
		t.Errorf("%d records of %d schema versions", all, distinct)
	}
	c.awaitReady(t)
}

func takeTurns(t *testing.T, c *cluster) {
	a := c.newApp(t, 0)
	first := a.on(0).NewClient()
	second := first.At(a.on(1).Tenant)

	browser := first.NewBrowser()
	page := browser.Open(first.AuthURL())
	browser.Tenant = second.Tenant
	page = page.SignIn(a.user)
	browser.Tenant = first.Tenant
	tokens := second.Redeem(page.Allow().Code()).Want(http.StatusOK)
	tokens = first.Refresh(tokens.String("refresh_token")).Want(http.StatusOK)
	access := tokens.String("access_token")
	if second.Claims(access).String("sub") != a.user.ID || !second.Active(access) {
		t.Fatal("one node does not accept the other's token")
	}
	first.Post("/revoke", kit.Form("token", tokens.String("refresh_token"))).Want(http.StatusOK)
	if second.Active(access) {
		t.Error("a revocation does not show at once on the other node")
	}
}

// together sends 50 requests at once, half to each node. One that is told to
// come back, as on a machine too busy to serve it, does.
func together(a *app, send func(*kit.Client) *kit.Reply) []*kit.Reply {
	replies, start := make([]*kit.Reply, 50), make(chan struct{})
	var sending sync.WaitGroup
	for i := range replies {
		sending.Go(func() {
			<-start
			for range 5 {
				if replies[i] = send(a.on(i)); replies[i].Status != http.StatusServiceUnavailable {
					return
				}
			}
		})
	}
	close(start)
	sending.Wait()
	return replies
}

func oneUseWins(t *testing.T, c *cluster) {
	a := c.newApp(t, 0)
	for round := range 3 {
		code := a.session.Code(a.on(round))
		var won []string
		for _, reply := range together(a, func(c *kit.Client) *kit.Reply { return c.Redeem(code) }) {
			if reply.Status == http.StatusOK {
				won = append(won, reply.String("access_token"))
			} else {
				reply.WantError(http.StatusBadRequest, "invalid_grant")
			}
		}
		if len(won) != 1 {
			t.Fatalf("%d uses won", len(won))
		}
		if a.on(0).Active(won[0]) {
			t.Error("the replays did not revoke what the code issued")
		}
	}
}

func oneSuccessor(t *testing.T, c *cluster) {
	a := c.newApp(t, 300)
	token := a.session.Tokens(a.on(0)).String("refresh_token")
	replies := together(a, func(c *kit.Client) *kit.Reply { return c.Refresh(token) })
	for _, reply := range replies {
		if reply.Want(http.StatusOK).String("refresh_token") != replies[0].String("refresh_token") {
			t.Fatal("the family has forked")
		}
	}
	a.on(1).Refresh(replies[0].String("refresh_token")).Want(http.StatusOK)
}

func throttleTogether(t *testing.T, c *cluster) {
	const burst = 10
	a := c.newApp(t, 0)
	for i := range burst {
		a.on(i).Password(kit.User{Username: a.user.Username, Password: "not the password"}).WantError(http.StatusBadRequest, "invalid_grant")
	}
	for i := range 2 {
		a.on(i).Password(a.user).Want(http.StatusTooManyRequests)
	}
}

func verifyAcrossRotation(t *testing.T, c *cluster) {
	a := c.newApp(t, 0)
	issue := func(i int) (kid, token string) {
		token = a.on(i).Token("client_credentials").Want(http.StatusOK).String("access_token")
		header, _ := a.on(i + 1).Verify(token)
		if !a.on(i + 1).Active(token) {
			t.Fatalf("the other node does not accept a token of the key %s", header.KeyID)
		}
		return header.KeyID, token
	}
	oldKey, oldToken := issue(0)
	a.on(0).Call(http.MethodPost, "/keys/rotate", kit.JSON{"activate_after": 6}).Want(http.StatusOK)
	kit.Eventually(t, "both nodes sign with the new key", func() bool {
		first, _ := issue(0)
		second, _ := issue(1)
		return first != oldKey && second != oldKey
	})
	for i := range 2 {
		if a.on(i).Verify(oldToken); !a.on(i).Active(oldToken) {
			t.Error("a token of the old key has stopped working")
		}
	}
}

func maintainOnce(t *testing.T, c *cluster) {
	due, retired := c.newApp(t, 0), c.newApp(t, 0)
	retired.on(0).Call(http.MethodPost, "/keys/rotate", kit.JSON{}).Want(http.StatusOK)
	dueID := due.on(0).Call(http.MethodGet, "", nil).String("id")
	retiredID := retired.on(0).Call(http.MethodGet, "", nil).String("id")
	stop := func() {
		check(t, c.node(0).Stop())
		check(t, c.node(1).Stop())
	}
	stop()
	// A real process has no clock to move, so the work is made overdue instead.
	// Without its entries, neither node has had its turn at the work.
	c.db.Do("UPDATE signing_keys SET due_at = 1 WHERE tenant_id = ?", dueID)
	c.db.Do("UPDATE signing_keys SET due_at = 1, retires_at = 1 WHERE tenant_id = ? AND retires_at IS NOT NULL", retiredID)
	c.db.Do("UPDATE grants SET expires_at = 1 WHERE tenant_id = ?", dueID)
	c.db.Do("DELETE FROM entries")
	c.startTogether()
	kit.Eventually(t, "the overdue work is done", func() bool {
		return c.db.Count("signing_keys WHERE due_at = 1")+c.db.Count("grants WHERE expires_at = 1") == 0
	})
	stop()
	for what, counts := range map[string][2]int{
		"rotations":             {c.db.Count("audit_events WHERE tenant_id = ? AND action = 'key.rotate'", dueID), 1},
		"keys after a rotation": {c.db.Count("signing_keys WHERE tenant_id = ?", dueID), 2},
		"destructions":          {c.db.Count("audit_events WHERE tenant_id = ? AND action = 'key.destroy'", retiredID), 1},
		"living grants":         {c.db.Count("grants WHERE tenant_id = ?", retiredID), 1},
	} {
		if counts[0] != counts[1] {
			t.Errorf("%d %s, want %d", counts[0], what, counts[1])
		}
	}
}
