//go:build unix

package faults

import (
	"context"
	"net/http"
	"net/url"
	"sync"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/internal/mysqld"
)

const deviceGrant = "urn:ietf:params:oauth:grant-type:device_code"

// credentials returns a token request for each kind of credential that is used once.
func (a *app) credentials() map[string]url.Values {
	c := a.on(0)
	device := c.Post("/device_authorization", nil).Want(http.StatusOK)
	c.NewBrowser().Open(c.Base+"/device").Submit("user_code", device.String("user_code")).SignIn(a.user).Allow().Says("Device connected")
	return map[string]url.Values{
		"code":          c.RedeemParams(a.session.Code(c)),
		"refresh token": kit.Form("grant_type", "refresh_token", "refresh_token", a.session.Tokens(c).String("refresh_token")),
		"device code":   kit.Form("grant_type", deviceGrant, "device_code", device.String("device_code")),
	}
}

// stalls is a cluster whose commits a test can interfere with. Each node has a relay of its own.
type stalls struct {
	*cluster
	relays [2]*relay
}

func TestACommitWithoutAnAnswer(t *testing.T) {
	t.Parallel()
	db := mysqld.Start(t)
	s := stalls{relays: [2]*relay{newRelay(t, db.Address), newRelay(t, db.Address)}}
	s.cluster = clusterOn(t, db, s.relays[0].env("root"))
	s.node(1).Kill()
	s.nodes[1].Store(kit.Serve(t, append(s.env, s.relays[1].env("root"))))

	t.Run("that happened is found out, and the client gets its tokens", func(t *testing.T) { s.foundOut(t, true) })
	t.Run("that did not happen is made again", func(t *testing.T) { s.foundOut(t, false) })
	t.Run("that another request beat is no second winner", s.beaten)
	t.Run("for which the client got 503 is undone for its retry", s.givenBack)
	t.Run("for which the client stopped waiting is undone", s.abandoned)
	t.Run("is not undone once the grace has handed out its token", s.keptByGrace)
}

func (s stalls) newApp(t *testing.T, grace int) *app {
	s.awaitReady(t)
	a := s.cluster.newApp(t, grace)
	a.client.Patch(a.client.Path(), kit.JSON{"grant_types": []string{"authorization_code", "refresh_token", deviceGrant}})
	return a
}

// wantUsedOnce shows that a reply's tokens work, and that a replay is still known for one.
func wantUsedOnce(t *testing.T, a *app, kind string, form url.Values, reply *kit.Reply) {
	t.Helper()
	if reply.Status != http.StatusOK {
		t.Fatalf("the %s got %d %s", kind, reply.Status, reply.Body)
	}
	access := a.on(0).Refresh(reply.String("refresh_token")).Want(http.StatusOK).String("access_token")
	a.on(0).Post("/token", form).WantError(http.StatusBadRequest, "invalid_grant")
	if kind != "device code" && a.on(0).Active(access) {
		t.Errorf("a replay of the %s did not end the grant", kind)
	}
}

// atCommit interferes with the first node's next commit. Its result waits until it has.
func (s stalls) atCommit(instead func(l *link, commit []byte)) (await func()) {
	done := make(chan struct{})
	s.relays[0].onCommit.Store(new(func(l *link, commit []byte) {
		instead(l, commit)
		close(done)
	}))
	return func() {
		kit.Eventually(s.t, "the commit comes", func() bool { return s.relays[0].onCommit.Load() == nil })
		<-done
	}
}

func (s stalls) foundOut(t *testing.T, committed bool) {
	a := s.newApp(t, 0)
	for kind, form := range a.credentials() {
		await := s.atCommit(func(l *link, commit []byte) {
			if l.deaf.Store(true); committed {
				_, _ = l.database.Write(commit)
			}
			_ = l.node.Close()
		})
		reply := a.on(0).Post("/token", form)
		await()
		wantUsedOnce(t, a, kind, form, reply)
	}
}

// beaten has no refresh tokens, so both requests write the very same state.
func (s stalls) beaten(t *testing.T) {
	a := s.newApp(t, 0)
	a.client = a.client.NewClient(trusted, kit.JSON{"grant_types": []string{"authorization_code"}})
	code := a.session.Code(a.on(0))
	var rival *kit.Reply
	await := s.atCommit(func(l *link, _ []byte) {
		s.relays[0].dark.Lock()
		defer s.relays[0].dark.Unlock()
		_ = l.database.Close()
		rival = a.on(1).Redeem(code)
	})
	reply := a.on(0).Redeem(code)
	await()
	if rival.Want(http.StatusOK); reply.Status == http.StatusOK {
		t.Error("the code has two winners")
	}
}

// stall sends requests to the first node, whose commits happen but get no answer. Then
// nothing passes any of the relays until end is called.
func (s stalls) stall(t *testing.T, relays []*relay, requests ...*http.Request) (end func()) {
	var unanswered sync.WaitGroup
	for i, req := range requests {
		await := s.atCommit(func(l *link, commit []byte) {
			if l.deaf.Store(true); i == len(requests)-1 {
				for _, r := range relays {
					r.dark.Lock()
				}
			}
			_, _ = l.database.Write(commit)
		})
		unanswered.Go(func() { wantUnavailable(t, req) })
		await()
	}
	unanswered.Wait()
	return func() {
		for _, r := range relays {
			r.dark.Unlock()
		}
	}
}

func (s stalls) givenBack(t *testing.T) {
	a := s.newApp(t, 0)
	forms := a.credentials()
	var requests []*http.Request
	for _, kind := range []string{"device code", "code", "refresh token"} {
		requests = append(requests, a.on(0).Request("/token", forms[kind]))
	}
	s.stall(t, s.relays[:], requests...)()

	// At once, and on the node that knows nothing of the first requests.
	var retrying sync.WaitGroup
	var replies sync.Map
	for kind, form := range forms {
		retrying.Go(func() { replies.Store(kind, untilAnswered(a.on(1), form)) })
	}
	retrying.Wait()
	s.awaitReady(t)
	for kind, reply := range replies.Range {
		wantUsedOnce(t, a, kind.(string), forms[kind.(string)], reply.(*kit.Reply))
	}
}

func untilAnswered(c *kit.Client, form url.Values) (reply *kit.Reply) {
	kit.Eventually(c.T, "the request is answered", func() bool {
		reply = c.Post("/token", form)
		return reply.Status != http.StatusServiceUnavailable
	})
	return reply
}

func (s stalls) abandoned(t *testing.T) {
	a := s.newApp(t, 0)
	form := a.on(0).RedeemParams(a.session.Code(a.on(0)))
	const undone = "grants WHERE client_id = ? AND revision = 2 AND NOT issued"
	ctx, giveUp := context.WithCancel(t.Context())
	defer giveUp()
	await := s.atCommit(func(l *link, commit []byte) {
		giveUp()
		// Round trips, in which the node notices that.
		for range 20 {
			kit.Get(t, s.node(0).URL+"/readyz")
		}
		_, _ = l.database.Write(commit)
	})
	if _, err := kit.Try(t, a.on(0).Request("/token", form).WithContext(ctx)); err == nil {
		t.Fatal("the request was answered")
	}
	await()
	kit.Eventually(t, "the code is given back", func() bool { return s.db.Count(undone, a.client.ID) == 1 })
	wantUsedOnce(t, a, "code", form, a.on(1).Post("/token", form))
}

func (s stalls) keptByGrace(t *testing.T) {
	a := s.newApp(t, 300)
	forms := a.credentials()
	// The code is there to show when the first node has done its giving back.
	end := s.stall(t, s.relays[:1], a.on(0).Request("/token", forms["refresh token"]), a.on(0).Request("/token", forms["code"]))
	successor := a.on(1).Post("/token", forms["refresh token"])
	end()
	s.awaitReady(t)
	kit.Eventually(t, "the code is given back", func() bool {
		return s.db.Count("grants WHERE client_id = ? AND revision = 2 AND NOT issued", a.client.ID) == 1
	})
	a.on(1).Refresh(successor.Want(http.StatusOK).String("refresh_token")).Want(http.StatusOK)
}
