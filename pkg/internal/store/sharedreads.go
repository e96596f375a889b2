package store

import (
	"context"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/batch"
)

var (
	grantsByID      = sharedTable{"grants", "PRIMARY", []string{"id"}}
	usersByID       = sharedTable{"users", "PRIMARY", []string{"id"}}
	clientsByID     = sharedTable{"clients", "PRIMARY", []string{"id"}}
	entriesByID     = sharedTable{"entries", "PRIMARY", []string{"id"}}
	sessionsByID    = sharedTable{"sessions", "PRIMARY", []string{"id"}}
	sessionsByToken = sharedTable{"sessions", "sessions_token", []string{"token_hash"}}
	consentsByPair  = sharedTable{"consents", "PRIMARY", []string{"user_id", "client_id"}}
)

// sharedStatements are all the kinds that requests share.
type sharedStatements struct {
	grants   reads[grantRow]
	people   reads[personRow]
	sessions reads[sessionRow]
	consents reads[consentRow]
	entries  reads[entryRow]
	checks   *shared[AccessToken, *standing]
	creates  *shared[creation, struct{}]
	advances *shared[advance, struct{}]
}

func newSharedStatements(db *DB) sharedStatements {
	return sharedStatements{
		grants:   shareReads(db, grantsByID, grantColumns, grantIsAlive, (*grantRow).fields),
		people:   shareReads(db, usersByID, personColumns, "", (*personRow).fields),
		sessions: shareReads(db, sessionsByToken, sessionColumns, sessionIsAlive, (*sessionRow).fields),
		consents: shareReads(db, consentsByPair, consentColumns, "", (*consentRow).fields),
		entries:  shareReads(db, entriesByID, entryColumns, "expires_at > ?", (*entryRow).fields),
		checks:   share(db, false, checkAccessTokens),
		creates:  share(db, true, createGrants),
		advances: share(db, true, advanceGrants),
	}
}

// reads finds single rows of a table.
type reads[R any] struct{ *shared[struct{}, *R] }

// shareReads takes in alive, unless that is empty, a condition whose parameter is the time.
func shareReads[R any](db *DB, t sharedTable, columns, alive string, fields func(*R) []any) reads[R] {
	return reads[R]{share(db, false, func(r round, jobs []job[struct{}]) ([]batch.Outcome[*R], error) {
		s := r.selectRows(&statement{}, t, columns, rowsOf(jobs))
		if alive != "" {
			s.add(" AND ").add(alive, r.now().UnixMilli())
		}
		found := make(map[rowName]*R, len(jobs))
		if err := eachRow(r, s, fields, func(name rowName, row *R) { found[name] = row }); err != nil {
			return nil, err
		}
		outcomes := make([]batch.Outcome[*R], len(jobs))
		for i, j := range jobs {
			if outcomes[i].Value = found[j.row]; outcomes[i].Value == nil {
				outcomes[i].Err = ErrNotFound
			}
		}
		return outcomes, nil
	})}
}

// readShared returns one of the tenant's rows, or ErrNotFound.
func readShared[R row[T], T any](ctx context.Context, t *Tenant, from reads[R], id, second string) (*T, error) {
	found, err := from.do(ctx, t, id, second, struct{}{}, 0)
	if err != nil {
		return nil, err
	}
	return (*found).decode()
}

func rowsOf[In any](jobs []job[In]) []rowName {
	rows := make([]rowName, len(jobs))
	for i, j := range jobs {
		rows[i] = j.row
	}
	return rows
}
