package faults

import (
	"net/http"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// The model counts time in ticks. Each lifetime ends far from any tick, so the
// real time that a history takes does not matter.
const (
	tick = 400 * time.Second

	// The greatest age in ticks at which each thing works.
	codeTicks, accessTicks, refreshTicks, graceTicks = 1, 2, 4, 0
	// maxRotations is how many refresh tokens can be in their grace at once.
	maxRotations = 16
)

var lifetimes = kit.JSON{"code": 600, "access_token": 1000, "refresh_token": 1800, "refresh_grace": 300, "session": 365 * 24 * 3600}

type credential struct {
	value   string
	issued  int
	revoked bool
}

type modelGrant struct {
	code            credential
	access, refresh []credential
	ended           bool
}

// lifeCycle is what RFC 6749, 7009 and 9700 say of one client's grants.
type lifeCycle struct {
	server        *kit.Server
	client, other *kit.Client
	session       kit.Session
	now           int
	grants        []*modelGrant
}

func TestGrantsFollowTheirLifeCycle(t *testing.T) {
	server := kit.Start(t)
	tenant := server.NewTenant(kit.JSON{"lifetimes": lifetimes})
	other := tenant.NewClient(trusted)
	session := other.SignIn(tenant.NewUser())
	rapid.Check(t, func(t *rapid.T) {
		format := rapid.SampledFrom([]string{"jwt", "opaque"}).Draw(t, "format")
		m := &lifeCycle{server: server, other: other, session: session, client: tenant.NewClient(trusted, kit.JSON{"access_token_format": format})}
		m.grant(t)
		t.Repeat(map[string]func(*rapid.T){
			"authorize": m.authorize, "grant": m.grant, "redeem": m.redeem, "refresh": m.refresh, "refresh again": m.refresh,
			"revoke": m.revoke, "wait": m.wait, "misuse": m.misuse, "operate": m.operate, "": m.check,
		})
	})
}

func wantGranted(t *rapid.T, reply *kit.Reply, granted bool) bool {
	t.Helper()
	if (granted && reply.Status != http.StatusOK) || (!granted && reply.String("error") != "invalid_grant") {
		t.Fatalf("got %d %.200s, want granted=%t", reply.Status, reply.Body, granted)
	}
	return granted
}

// recent returns the grants that steps act on, so that they get deep histories.
func (m *lifeCycle) recent() []*modelGrant { return m.grants[max(0, len(m.grants)-2):] }

func (m *lifeCycle) pick(t *rapid.T) *modelGrant {
	return m.recent()[rapid.IntRange(0, len(m.recent())-1).Draw(t, "grant")]
}

func (m *lifeCycle) pickRedeemed(t *rapid.T) *modelGrant {
	g := m.pick(t)
	if len(g.refresh) == 0 {
		t.Skip("no tokens yet")
	}
	return g
}

func (m *lifeCycle) authorize(*rapid.T) {
	m.grants = append(m.grants, &modelGrant{code: credential{value: m.session.Code(m.client), issued: m.now}})
}

func (m *lifeCycle) grant(t *rapid.T) {
	m.authorize(t)
	m.redeemCode(t, m.grants[len(m.grants)-1])
}

func (m *lifeCycle) redeem(t *rapid.T) { m.redeemCode(t, m.pick(t)) }

func (m *lifeCycle) redeemCode(t *rapid.T, g *modelGrant) {
	replay := len(g.access) > 0
	reply := m.client.Redeem(g.code.value)
	if wantGranted(t, reply, !g.ended && !replay && m.now-g.code.issued <= codeTicks) {
		g.access = append(g.access, credential{value: reply.String("access_token"), issued: m.now})
		g.refresh = append(g.refresh, credential{value: reply.String("refresh_token"), issued: m.now})
	}
	g.ended = g.ended || replay
}

func (m *lifeCycle) refreshable(g *modelGrant) bool {
	return !g.ended && m.now-g.refresh[len(g.refresh)-1].issued <= refreshTicks
}

func (m *lifeCycle) refresh(t *rapid.T) {
	g := m.pickRedeemed(t)
	last := len(g.refresh) - 1
	i := last - rapid.IntRange(0, last).Draw(t, "rotations ago")
	replay := i < last && (m.now-g.refresh[i+1].issued > graceTicks || last-i > maxRotations)
	reply := m.client.Refresh(g.refresh[i].value)
	if wantGranted(t, reply, m.refreshable(g) && !replay) {
		g.access = append(g.access, credential{value: reply.String("access_token"), issued: m.now})
		next := reply.String("refresh_token")
		if rotated := next != g.refresh[last].value; rotated != (i == last) {
			t.Fatalf("token %d of %d: rotated=%t", i, last, rotated)
		} else if rotated {
			g.refresh = append(g.refresh, credential{value: next, issued: m.now})
		}
	}
	g.ended = g.ended || replay
}

func (m *lifeCycle) revoke(t *rapid.T) {
	g := m.pickRedeemed(t)
	var token *credential
	if rapid.Bool().Draw(t, "whole grant") {
		token, g.ended = &g.refresh[rapid.IntRange(0, len(g.refresh)-1).Draw(t, "token")], true
	} else {
		token = &g.access[rapid.IntRange(0, len(g.access)-1).Draw(t, "token")]
	}
	token.revoked = true
	m.client.Post("/revoke", kit.Form("token", token.value)).Want(http.StatusOK)
}

func (m *lifeCycle) wait(t *rapid.T) {
	ticks := rapid.IntRange(1, refreshTicks+1).Draw(t, "ticks")
	m.now += ticks
	m.server.Clock.Advance(time.Duration(ticks) * tick)
}

// misuse makes requests that must be refused and change nothing.
func (m *lifeCycle) misuse(t *rapid.T) {
	g := m.pick(t)
	wantGranted(t, m.other.Redeem(g.code.value, "code_verifier", m.client.Verifier), false)
	wantGranted(t, m.client.Redeem(g.code.value, "code_verifier", m.other.Verifier), false)
	if len(g.refresh) > 0 {
		wantGranted(t, m.other.Refresh(g.refresh[0].value), false)
		wantGranted(t, m.client.Refresh(g.refresh[0].value+"x"), false)
		m.other.Post("/revoke", kit.Form("token", g.refresh[0].value))
		m.other.Post("/revoke", kit.Form("token", g.access[0].value))
	}
}

// operate either sweeps, which changes nothing that can be seen, or switches
// the client off and on, which ends its grants for good.
func (m *lifeCycle) operate(t *rapid.T) {
	if rapid.IntRange(0, 3).Draw(t, "operation") < 3 {
		m.server.Maintain()
		return
	}
	m.client.Patch(m.client.Path(), kit.JSON{"disabled": true})
	m.client.Patch(m.client.Path(), kit.JSON{"disabled": false})
	for _, g := range m.grants {
		g.ended = true
	}
}

func (m *lifeCycle) check(t *rapid.T) {
	for n, g := range m.recent() {
		for i, token := range g.access {
			if want := !g.ended && !token.revoked && m.now-token.issued <= accessTicks; m.client.Active(token.value) != want {
				t.Fatalf("grant %d, access token %d: want active=%t", n, i, want)
			}
		}
		if len(g.refresh) > 0 && m.client.Active(g.refresh[len(g.refresh)-1].value) != m.refreshable(g) {
			t.Fatalf("grant %d, refresh token: want active=%t", n, m.refreshable(g))
		}
	}
}
