//go:build unix

package faults

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"sync/atomic"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// ledger sends random requests to random nodes, and keeps what the replies
// have promised. A request without a definite reply may or may not have taken
// effect, so whatever it could have changed is promised no longer.
type ledger struct {
	app    *app
	random *rand.Rand
	// acknowledged counts the writes that succeeded, and lost the requests that
	// got no reply or a 503.
	acknowledged, lost atomic.Int64

	clients, deletedClients []*kit.Client
	// refreshTokens has the newest token of each living grant.
	refreshTokens, revokedTokens, spentCodes []string
}

// send returns nil for a request that was lost to a fault.
func (l *ledger) send(req *http.Request, want int) *kit.Reply {
	t := l.app.client.T
	reply, err := kit.Try(t, req)
	switch {
	case err != nil || reply.Status == http.StatusServiceUnavailable:
		l.lost.Add(1)
		time.Sleep(20 * time.Millisecond)
		return nil
	case reply.Status != want && (want != 0 || reply.Header.Get("Location") == ""):
		t.Errorf("%s %s: got %d %.300s", req.Method, req.URL.Path, reply.Status, reply.Body)
		return nil
	}
	l.acknowledged.Add(1)
	return reply
}

func (l *ledger) anyNode() *kit.Client { return l.app.on(l.random.IntN(2)) }

func (l *ledger) post(path string, form url.Values) *kit.Reply {
	return l.send(l.anyNode().Request(path, form), http.StatusOK)
}

func take[T any](random *rand.Rand, from *[]T) T {
	list := *from
	i := random.IntN(len(list))
	item := list[i]
	*from = slices.Delete(list, i, i+1)
	return item
}

func (l *ledger) step() {
	switch n := l.random.IntN(10); {
	case n == 0 && len(l.clients) > 1:
		client := take(l.random, &l.clients)
		if l.send(adminRequest(l.anyNode(), http.MethodDelete, client.Path(), nil), http.StatusNoContent) != nil {
			l.deletedClients = append(l.deletedClients, client)
		}
	case n <= 2:
		body := kit.JSON{"grant_types": []string{"client_credentials"}}
		if reply := l.send(adminRequest(l.anyNode(), http.MethodPost, "/clients", body), http.StatusCreated); reply != nil {
			l.clients = append(l.clients, l.app.client.Client(reply.String("client_id"), reply.String("client_secret")))
		}
	case n <= 4 || len(l.refreshTokens) < 2:
		l.grant()
	case n == 5:
		l.revoke(take(l.random, &l.refreshTokens))
	default:
		// If the reply is lost, the grace keeps the old token good.
		token := &l.refreshTokens[l.random.IntN(len(l.refreshTokens))]
		if reply := l.post("/token", kit.Form("grant_type", "refresh_token", "refresh_token", *token)); reply != nil {
			if *token = reply.String("refresh_token"); n == 6 {
				l.revoke(reply.String("access_token"))
			}
		}
	}
}

func (l *ledger) grant() {
	reply := l.send(l.app.session.Authorize(l.anyNode()), 0)
	if reply == nil || kit.CodeIn(reply) == "" {
		return
	}
	code := kit.CodeIn(reply)
	if reply = l.post("/token", l.app.client.RedeemParams(code)); reply != nil {
		l.refreshTokens, l.spentCodes = append(l.refreshTokens, reply.String("refresh_token")), append(l.spentCodes, code)
	}
}

func (l *ledger) revoke(token string) {
	if l.post("/revoke", kit.Form("token", token)) != nil {
		l.revokedTokens = append(l.revokedTokens, token)
	}
}

// audit returns each promise that the cluster has broken. It ends the grants.
func (l *ledger) audit() (broken []string) {
	expect := func(what string, reply *kit.Reply, status int) {
		if reply.Status != status {
			broken = append(broken, fmt.Sprintf("%s: %d %.200s", what, reply.Status, reply.Body))
		}
	}
	for i, client := range l.clients {
		expect("a client is lost", client.At(l.app.on(i).Tenant).Token("client_credentials"), http.StatusOK)
	}
	for i, client := range l.deletedClients {
		expect("a deleted client is back", l.app.on(i).Call(http.MethodGet, client.Path(), nil), http.StatusNotFound)
	}
	for i, token := range l.revokedTokens {
		if l.app.on(i).Active(token) {
			broken = append(broken, "a revocation is lost")
		}
	}
	for i, token := range l.refreshTokens {
		expect("a refresh token is lost", l.app.on(i).Refresh(token), http.StatusOK)
	}
	for i, code := range l.spentCodes {
		expect("a spent code works again", l.app.on(i).Redeem(code), http.StatusBadRequest)
	}
	return broken
}
