package store

import (
	"cmp"
	"context"

	"github.com/grantkeep/grantkeep/tenants"
)

// ClientsThat lists the clients that pass a test, by id. It looks at a bounded number
// for one page, so a page can be short, or empty, and still have a next one.
func (t *Tenant) ClientsThat(ctx context.Context, query Query, test func(*tenants.Client) bool) (p Page[tenants.Client], _ error) {
	const mostLookedAt = 2000
	for seen, after := 0, query.After; seen < mostLookedAt; after = p.Next {
		batch, err := t.Clients(ctx, Query{After: after, Limit: scanBatch})
		if err != nil {
			return p, err
		}
		for _, c := range batch.Items {
			if !test(c) {
				continue
			}
			if n := len(p.Items); n > 0 && n >= min(cmp.Or(query.Limit, 50), scanBatch) {
				p.Next = p.Items[n-1].ID
				return p, nil
			}
			p.Items = append(p.Items, c)
		}
		if seen, p.Next = seen+scanBatch, batch.Next; p.Next == "" {
			break
		}
	}
	return p, nil
}
