package store

import (
	"context"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/batch"
)

// creation is a new grant's values for createdColumns, and its session if it ends with one.
type creation struct {
	values    []any
	sessionID string
	size      int
}

var createdColumns = []string{
	"client_id", "user_id", "session_id", "tenant_epoch", "client_epoch", "user_epoch", "issued", "detail", "credentials", "revision", "created_at", "expires_at",
}

func creationOf(g *Grant) creation {
	detail, credentials := toJSON(g.GrantDetail), toJSON(g.Credentials)
	return creation{sessionID: g.SessionID, size: len(detail) + len(credentials), values: []any{
		g.ClientID, g.UserID, nullString(g.SessionID), g.Epochs.Tenant, g.Epochs.Client, g.Epochs.User,
		g.Issued, detail, credentials, g.Revision, g.CreatedAt.UnixMilli(), g.ExpiresAt.UnixMilli(),
	}}
}

// CreateGrant stores a new grant. One that ends with a session cannot slip past a
// logout: if the session has ended, the result is ErrNotFound.
func (t *Tenant) CreateGrant(ctx context.Context, g *Grant) error {
	c := creationOf(g)
	_, err := t.db.shared.creates.do(ctx, t, g.ID, "", c, c.size)
	return err
}

func createGrants(r round, jobs []job[creation]) (outcomes []batch.Outcome[struct{}], err error) {
	sessionOf := func(j job[creation]) rowName { return rowName{tenant: j.row.tenant, id: j.in.sessionID} }
	var sessions []rowName
	for _, j := range jobs {
		if j.in.sessionID != "" {
			sessions = append(sessions, sessionOf(j))
		}
	}
	var held map[rowName]int64
	if len(sessions) > 0 {
		if held, err = r.lock(sessionsByID, "0", sessions); err != nil {
			return nil, err
		}
		if err := r.touch(sessionsByID, held); err != nil {
			return nil, err
		}
	}
	outcomes = make([]batch.Outcome[struct{}], len(jobs))
	var rows []rowValues
	for i, j := range jobs {
		if _, ok := held[sessionOf(j)]; ok || j.in.sessionID == "" {
			rows = append(rows, rowValues{j.row, j.in.values})
		} else {
			outcomes[i].Err = r.missing(ErrNotFound)
		}
	}
	if len(rows) == 0 {
		return outcomes, nil
	}
	return outcomes, r.insert(grantsByID, createdColumns, rows)
}

// advance is the next state of a grant that was read at revision.
type advance struct {
	revision, expiresAt int64
	issued              bool
	credentials         []byte
}

// AdvanceGrant stores the new credentials and expiry of a grant that was read
// with Grant. Of all who read the same revision, one succeeds and the others
// get ErrStale. No commit is begun after ctx's deadline.
func (t *Tenant) AdvanceGrant(ctx context.Context, g *Grant) error {
	return t.advance(ctx, g.ID, advance{revision: g.Revision, expiresAt: g.ExpiresAt.UnixMilli(), issued: g.Issued, credentials: toJSON(g.Credentials)})
}

func (t *Tenant) advance(ctx context.Context, id string, a advance) error {
	_, err := t.db.shared.advances.do(ctx, t, id, "", a, len(a.credentials))
	return err
}

func advanceGrants(r round, jobs []job[advance]) ([]batch.Outcome[struct{}], error) {
	revisions, err := r.lock(grantsByID, "revision", rowsOf(jobs))
	if err != nil {
		return nil, err
	}
	outcomes := make([]batch.Outcome[struct{}], len(jobs))
	var rows []rowValues
	for i, j := range jobs {
		switch revision, locked := revisions[j.row]; {
		case !locked:
			outcomes[i].Err = r.missing(ErrStale)
		case revision != j.in.revision:
			outcomes[i].Err = ErrStale
		default:
			revisions[j.row] = -1 // a rival in this batch loses
			rows = append(rows, rowValues{j.row, []any{revision, j.in.issued, j.in.credentials, j.in.expiresAt}})
		}
	}
	if len(rows) == 0 {
		return outcomes, nil
	}
	return outcomes, r.update(grantsByID, []string{"issued", "credentials", "expires_at"}, rows)
}
