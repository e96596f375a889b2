//go:build unix

package cluster

import (
	"context"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// clientPatience is a little over the time in which a node answers a tenant's request.
const clientPatience = 12 * time.Second

// try returns nil if no definite answer came.
func try(a *app, req *http.Request) *kit.Reply {
	ctx, cancel := context.WithTimeout(req.Context(), clientPatience)
	defer cancel()
	reply, err := kit.Try(a.T, req.WithContext(ctx))
	if err != nil || reply.Status > http.StatusInternalServerError {
		return nil
	}
	return reply
}

// token is a code or a token, with the code that names its grant.
type token struct{ value, grant string }

// worker sends a seeded mix of requests, and records each.
type worker struct {
	record *record
	random *rand.Rand
	// strict has no grace for refresh tokens, and lenient has.
	strict, lenient *app

	// living has the newest refresh token of some of lenient's grants.
	living []token
	// tokens, things and codes are all that the audit is to ask about.
	tokens []token
	things []string
	codes  []string
	// retried counts the codes that were sent again for want of an answer, and burnt those that were then refused.
	retried, burnt int
}

// send records a request. The reply is nil unless the answer was yes.
func (w *worker) send(e event, req *http.Request) (answer, *kit.Reply) {
	e.began = time.Now()
	reply := try(w.lenient, req)
	e.ended = time.Now()
	switch {
	case reply == nil || (reply.Status/100 == 3 && kit.CodeIn(reply) == "" && redirectError(reply) == "temporarily_unavailable"):
		e.answer = unknown
	case reply.Get("active") == false || reply.String("error") == "invalid_grant" || (reply.Status == http.StatusNotFound && e.act == look):
		e.answer = no
	case reply.Status/100 == 2 || kit.CodeIn(reply) != "":
		e.answer, e.successor = yes, reply.String("refresh_token")
	default:
		e.answer = unknown
		w.lenient.T.Errorf("%s %s: got %d %s %.300s", req.Method, req.URL.Path, reply.Status, reply.Header.Get("Location"), reply.Body)
	}
	if w.record.add(e); e.answer == unknown {
		time.Sleep(100 * time.Millisecond)
	}
	if e.answer != yes {
		reply = nil
	}
	return e.answer, reply
}

func redirectError(reply *kit.Reply) string {
	location, _ := (&http.Response{Header: reply.Header}).Location()
	if location == nil {
		return ""
	}
	return location.Query().Get("error")
}

// insist repeats a request until it is answered, as a client would.
func (w *worker) insist(e event, req func() *http.Request) (reply *kit.Reply, tries int) {
	for got, began := unknown, time.Now(); got == unknown; tries++ {
		if got, reply = w.send(e, req()); got == unknown && (time.Since(began) > 3*time.Minute || w.lenient.T.Failed()) {
			w.lenient.T.Errorf("no answer to the %s of %.20s", e.act, e.subject)
			break
		}
	}
	return reply, tries
}

// race sends a request three times at once, which HAProxy spreads over the nodes.
func (w *worker) race(e event, req func() *http.Request) {
	var racing sync.WaitGroup
	for range 3 {
		racing.Go(func() { w.send(e, req()) })
	}
	racing.Wait()
}

func (w *worker) step() {
	switch n := w.random.IntN(20); {
	case n < 2:
		w.addThing("/clients", "client_id", kit.JSON{"grant_types": []string{"client_credentials"}})
	case n < 3:
		w.addThing("/users", "id", kit.JSON{"username": kit.RandomName("user")})
	case n < 5:
		if code := w.authorize(w.strict); code != "" {
			w.race(event{act: use, subject: code}, func() *http.Request { return w.strict.Request("/token", w.strict.RedeemParams(code)) })
		}
	case n < 7:
		if t, ok := w.redeem(w.strict, w.authorize(w.strict)); ok {
			w.race(event{act: use, subject: t.value}, func() *http.Request { return w.strict.refreshing(t.value) })
		}
	case n < 10 || len(w.living) == 0:
		w.grant(w.authorize(w.lenient))
	case n < 12:
		w.revokeGrant(w.random.IntN(len(w.living)))
	default:
		w.refresh(w.random.IntN(len(w.living)), n == 12, n == 13)
	}
}

// addThing creates a client or a user, and deletes every other one again.
func (w *worker) addThing(collection, id string, body kit.JSON) {
	_, reply := w.send(event{act: create}, w.lenient.admin(http.MethodPost, collection, body))
	if reply == nil {
		return
	}
	path := collection + "/" + reply.String(id)
	w.things = append(w.things, path)
	if w.lookAtThing(path); w.random.IntN(2) == 0 {
		w.send(event{act: end, subject: path}, w.lenient.admin(http.MethodDelete, path, nil))
		w.lookAtThing(path)
	}
}

func (w *worker) lookAtThing(path string) {
	w.insist(event{act: look, subject: path}, func() *http.Request { return w.lenient.admin(http.MethodGet, path, nil) })
}

func (w *worker) lookAtToken(t token) {
	w.insist(event{act: look, subject: t.value, grant: t.grant}, func() *http.Request { return w.lenient.Request("/introspect", kit.Form("token", t.value)) })
}

// authorize returns a code, or nothing.
func (w *worker) authorize(a *app) string {
	if _, reply := w.send(event{act: create}, a.session.Authorize(a.Client)); reply != nil {
		return kit.CodeIn(reply)
	}
	return ""
}

func (w *worker) offerCode(a *app, code string) (*kit.Reply, int) {
	return w.insist(event{act: use, subject: code}, func() *http.Request { return a.Request("/token", a.RedeemParams(code)) })
}

func (w *worker) redeem(a *app, code string) (refresh token, ok bool) {
	if code == "" {
		return token{}, false
	}
	reply, tries := w.offerCode(a, code)
	if tries > 1 {
		if w.retried++; reply == nil {
			w.burnt++
		}
	}
	if reply == nil {
		return token{}, false
	}
	if tries > 1 { // an earlier try may yet arrive, as a replay
		w.record.add(event{act: end, subject: code, answer: unknown, began: time.Now()})
	}
	return token{reply.String("refresh_token"), code}, a == w.lenient || tries == 1
}

func (w *worker) grant(code string) {
	if t, ok := w.redeem(w.lenient, code); ok {
		w.living, w.codes = append(w.living, t), append(w.codes, code)
	}
}

func (w *worker) refresh(i int, raced, revokeAccess bool) {
	old := w.living[i]
	e := event{act: use, subject: old.value, grant: old.grant, repeatable: true}
	req := func() *http.Request { return w.lenient.refreshing(old.value) }
	if raced {
		w.race(e, req)
	}
	reply, _ := w.insist(e, req)
	if reply == nil {
		w.living = slices.Delete(w.living, i, i+1)
		return
	}
	if w.living[i].value = reply.String("refresh_token"); revokeAccess {
		access := token{reply.String("access_token"), old.grant}
		w.revoke(access.value, access)
	}
}

func (w *worker) revokeGrant(i int) {
	t := w.living[i]
	w.living = slices.Delete(w.living, i, i+1)
	w.revoke(t.grant, t)
}

// revoke looks at once, when a node that lags would not have heard.
func (w *worker) revoke(subject string, t token) {
	w.send(event{act: end, subject: subject}, w.lenient.Request("/revoke", kit.Form("token", t.value)))
	w.tokens = append(w.tokens, t)
	w.lookAtToken(t)
}

// audit asks once more about all that the worker was told. It ends the grants.
func (w *worker) audit() {
	for _, path := range w.things {
		w.lookAtThing(path)
	}
	for _, t := range slices.Concat(w.tokens, w.living) {
		w.lookAtToken(t)
	}
	for _, code := range w.codes {
		w.offerCode(w.lenient, code)
	}
}
