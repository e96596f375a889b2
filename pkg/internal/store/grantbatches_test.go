package store

import (
	"fmt"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
)

func (h *household) anotherGrant(t *testing.T) *Grant {
	g := *h.grant
	g.ID = secret.ID()
	is(t, h.data.CreateGrant(t.Context(), &g), nil)
	return &g
}

func testBatchedAdvances(t *testing.T, b *bench, h *household) {
	ctx, first, second := t.Context(), h.grant, h.anotherGrant(t)
	next := func(g *Grant, revision int64, hash string) advance {
		return advance{
			id: g.ID, revision: revision, issued: g == first, expiresAt: g.ExpiresAt.UnixMilli() + int64(len(hash)),
			credentials: toJSON(GrantCredentials{Code: &Code{Hash: hash}}), deadline: time.Now().Add(time.Minute),
		}
	}
	run := func(advances ...advance) (errs []error) {
		for _, outcome := range must(h.data.advanceGrants(ctx, advances))(t) {
			errs = append(errs, outcome.Err)
		}
		return errs
	}
	state := func(g *Grant) string {
		now := must(h.data.Grant(ctx, g.ID))(t)
		return fmt.Sprint(now.Revision, " ", now.Credentials.Code.Hash, " ", now.Issued, " ", now.ExpiresAt.Sub(g.ExpiresAt))
	}
	same(t, "outcomes", fmt.Sprint(run(next(first, 0, "a"), next(second, 0, "bb"))), fmt.Sprint([]error{nil, nil}))
	same(t, "the first", state(first), "1 a true 1ms")
	same(t, "the second", state(second), "1 bb false 2ms")

	// A stale one, a winner, its rival, and a bystander.
	got := run(next(first, 0, "c"), next(first, 1, "ddd"), next(first, 1, "e"), next(second, 1, "f"))
	same(t, "outcomes", fmt.Sprint(got), fmt.Sprint([]error{ErrStale, nil, ErrStale, nil}))
	same(t, "the first", state(first), "2 ddd true 3ms")
	same(t, "the second", state(second), "2 f false 1ms")

	late := next(first, 2, "g")
	late.deadline = time.Now()
	if _, err := h.data.advanceGrants(ctx, []advance{next(second, 2, "h"), late}); err == nil {
		t.Error("a batch was committed for a caller who had stopped waiting")
	}
	same(t, "the first", state(first), "2 ddd true 3ms")
}

func testBatchedReads(t *testing.T, b *bench, h *household) {
	ctx, revoked, foreign := t.Context(), h.anotherGrant(t), b.household(t)
	is(t, h.data.DeleteGrant(ctx, revoked.ID), nil)
	read := must(h.data.readGrants(ctx, []string{revoked.ID, h.grant.ID, foreign.grant.ID, h.grant.ID, "' OR 1 --\x00"}))(t)
	for i, want := range []error{ErrNotFound, nil, ErrNotFound, nil, ErrNotFound} {
		is(t, read[i].Err, want)
	}
	same(t, "the grant", read[3].Value.ID, h.grant.ID)

	is(t, foreign.data.PutEntry(ctx, &Entry{Key: "foreign", ExpiresAt: h.grant.ExpiresAt}), nil)
	epochs := h.grant.Epochs
	cases := map[AccessToken]bool{
		{GrantID: h.grant.ID}:                                                  true,
		{GrantID: h.grant.ID, Revocation: "foreign"}:                           true,
		{GrantID: h.grant.ID, Revocation: "entry"}:                             false,
		{GrantID: revoked.ID}:                                                  false,
		{GrantID: foreign.grant.ID}:                                            false,
		{GrantID: "app"}:                                                       false,
		{ClientID: "app", Epochs: epochs}:                                      true,
		{ClientID: "app", Epochs: epochs, Revocation: "entry"}:                 false,
		{ClientID: "APP", Epochs: epochs}:                                      false,
		{ClientID: h.grant.ID}:                                                 false,
		{ClientID: "app", Epochs: Epochs{epochs.Tenant + 1, epochs.Client, 0}}: false,
		{ClientID: "app", Epochs: Epochs{epochs.Tenant, epochs.Client + 1, 0}}: false,
	}
	var tokens []AccessToken
	for token := range cases {
		tokens = append(tokens, token)
	}
	before := b.Statements()
	for i, outcome := range must(h.data.checkAccessTokens(ctx, tokens))(t) {
		same(t, fmt.Sprintf("%+v is alive", tokens[i]), outcome.Err == nil, cases[tokens[i]])
	}
	same(t, "statements", b.Statements()-before, 1)
}
