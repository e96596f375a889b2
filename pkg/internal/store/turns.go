package store

import (
	"context"
	"sync"

	"github.com/grantkeep/grantkeep/tenants"
)

// turns lets one of a tenant's changes on this node run at a time. On one server they
// queue for the tenant's row. On Galera all would run and all but one be thrown away,
// so that the more were waiting, the fewer would get through.
type turns struct {
	// running has, for each tenant whose turn is taken, a channel that is closed at its end.
	running sync.Map
}

func (ts *turns) take(ctx context.Context, id tenants.ID) (end func(), _ error) {
	for mine := make(chan struct{}); ; {
		other, taken := ts.running.LoadOrStore(id, mine)
		if !taken {
			return func() {
				ts.running.Delete(id)
				close(mine)
			}, nil
		}
		select {
		case <-other.(chan struct{}):
		case <-ctx.Done():
			return nil, wrap(ctx.Err())
		}
	}
}
