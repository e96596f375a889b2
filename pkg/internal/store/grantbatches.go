package store

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/batch"
	"github.com/grantkeep/grantkeep/tenants"
)

// grantBatches let one tenant's concurrent requests share the statements that
// every refresh and introspection needs. Nothing is remembered between them.
type grantBatches struct {
	reads    *batch.Batcher[tenants.ID, string, *grantRow]
	people   *batch.Batcher[tenants.ID, string, *personRow]
	advances *batch.Batcher[tenants.ID, advance, struct{}]
	checks   *batch.Batcher[tenants.ID, AccessToken, *grantRow]
}

func newGrantBatches(db *DB) grantBatches {
	return grantBatches{
		reads:    newBatcher(db, (*Tenant).readGrants),
		people:   newBatcher(db, (*Tenant).readPeople),
		advances: newBatcher(db, (*Tenant).advanceGrants),
		checks:   newBatcher(db, (*Tenant).checkAccessTokens),
	}
}

func newBatcher[In, Out any](db *DB, run func(*Tenant, context.Context, []In) ([]batch.Outcome[Out], error)) *batch.Batcher[tenants.ID, In, Out] {
	return batch.New("the database", func(ctx context.Context, id tenants.ID, inputs []In) ([]batch.Outcome[Out], error) {
		ctx, cancel := context.WithTimeout(ctx, sharedTimeout)
		defer cancel()
		return run(db.Tenant(id), ctx, inputs)
	})
}

// sharedTimeout bounds a wait for a connection and the statements of one batch.
const sharedTimeout = 5 * time.Second

// Grant finds a living grant. It does not take part in a transaction.
func (t *Tenant) Grant(ctx context.Context, id string) (*Grant, error) {
	// A database may refuse such text, and with it the others in the batch.
	if !utf8.ValidString(id) {
		return nil, ErrNotFound
	}
	ctx, cancel := context.WithTimeout(ctx, sharedTimeout)
	defer cancel()
	row, err := t.db.batches.reads.Do(ctx, t.id, id, 0)
	if err != nil {
		return nil, err
	}
	return row.decode()
}

func (t *Tenant) readGrants(ctx context.Context, ids []string) ([]batch.Outcome[*grantRow], error) {
	return readByID(t.livingGrants(ctx), ids, func(r *grantRow) string { return r.ID })
}

// readByID answers a batch of reads with one query.
func readByID[R any](q *gorm.DB, ids []string, idOf func(*R) string) ([]batch.Outcome[*R], error) {
	var rows []*R
	if err := q.Where("id IN ?", ids).Find(&rows).Error; err != nil {
		return nil, wrap(err)
	}
	outcomes := make([]batch.Outcome[*R], len(ids))
	for i, id := range ids {
		if at := slices.IndexFunc(rows, func(r *R) bool { return idOf(r) == id }); at >= 0 {
			outcomes[i].Value = rows[at]
		} else {
			outcomes[i].Err = ErrNotFound
		}
	}
	return outcomes, nil
}

// advance is the next state of a grant that was read at revision.
type advance struct {
	id                  string
	revision, expiresAt int64
	issued              bool
	credentials         []byte
	// deadline is when the caller stops waiting.
	deadline time.Time
}

// AdvanceGrant stores the new credentials and expiry of a grant that was read
// with Grant. Of all who read the same revision, one succeeds and the others
// get ErrStale. No commit is begun after ctx's deadline.
func (t *Tenant) AdvanceGrant(ctx context.Context, g *Grant) error {
	a := advance{id: g.ID, revision: g.Revision, expiresAt: g.ExpiresAt.UnixMilli(), issued: g.Issued, credentials: toJSON(g.Credentials)}
	if t.tx != nil {
		return t.advanceAll(ctx, a)
	}
	ctx, cancel := context.WithTimeout(ctx, sharedTimeout)
	defer cancel()
	a.deadline, _ = ctx.Deadline()
	_, err := t.db.batches.advances.Do(ctx, t.id, a, len(a.credentials))
	return err
}

// advanceGrants uses a transaction even for one statement: alone, a statement
// that we gave up waiting for would still commit, and spend the credential.
func (t *Tenant) advanceGrants(ctx context.Context, advances []advance) ([]batch.Outcome[struct{}], error) {
	ctx, cancel := context.WithDeadline(ctx, slices.MinFunc(advances, func(a, b advance) int { return a.deadline.Compare(b.deadline) }).deadline)
	defer cancel()
	outcomes := make([]batch.Outcome[struct{}], len(advances))
	err := t.Transaction(ctx, func(tx *Tenant) error { return tx.advanceAll(ctx, advances...) })
	if !errors.Is(err, ErrStale) || len(advances) == 1 {
		return outcomes, err
	}
	// Somebody has lost a race, and all was rolled back. Find out who.
	return outcomes, t.Transaction(ctx, func(tx *Tenant) error {
		for i, a := range advances {
			if outcomes[i].Err = tx.advanceAll(ctx, a); outcomes[i].Err != nil && !errors.Is(outcomes[i].Err, ErrStale) {
				return outcomes[i].Err
			}
		}
		return nil
	})
}

// advanceAll is one conditional update. It returns ErrStale unless each advance
// matched a row of its own.
func (t *Tenant) advanceAll(ctx context.Context, advances ...advance) error {
	ids := make([]string, len(advances))
	for i, a := range advances {
		ids[i] = a.id
	}
	byID := func(value func(advance) any) clause.Expr {
		args := make([]any, 0, 2*len(advances))
		for _, a := range advances {
			args = append(args, a.id, value(a))
		}
		return gorm.Expr("CASE id"+strings.Repeat(" WHEN ? THEN ?", len(advances))+" END", args...)
	}
	matched, err := t.write(ctx, "grants", func(q *gorm.DB) *gorm.DB {
		return q.Where("id IN ? AND revision = ?", ids, byID(func(a advance) any { return a.revision })).Updates(columns{
			"revision":    gorm.Expr("revision + 1"),
			"issued":      byID(func(a advance) any { return a.issued }),
			"credentials": byID(func(a advance) any { return a.credentials }),
			"expires_at":  byID(func(a advance) any { return a.expiresAt }),
		})
	})
	if err == nil && matched != int64(len(advances)) {
		return ErrStale
	}
	return err
}

// AccessToken is what decides whether a well-signed access token is alive.
type AccessToken struct {
	// Revocation is the entry that exists if this one token was revoked.
	Revocation Key
	// GrantID is empty for a token that has no row, and lives by ClientID and Epochs.
	GrantID  string
	ClientID string
	Epochs   Epochs
}

// AccessTokenGrant returns ErrNotFound unless the token is alive, by a query that
// begins after the call. Of its grant, which is nil if it has none, only the
// ids and the detail are read.
func (t *Tenant) AccessTokenGrant(ctx context.Context, token AccessToken) (*Grant, error) {
	ctx, cancel := context.WithTimeout(ctx, sharedTimeout)
	defer cancel()
	row, err := t.db.batches.checks.Do(ctx, t.id, token, 0)
	if row == nil || err != nil {
		return nil, err
	}
	g := &Grant{ID: row.ID, ClientID: token.ClientID, UserID: row.UserID}
	return g, fromJSON(row.Detail, &g.GrantDetail)
}

// standing is a row that bears on a token: a revocation, a living grant, or a
// client with its own and the tenant's epoch.
type standing struct {
	Kind, ID                 string
	TenantEpoch, ClientEpoch int64
	UserID                   string
	Detail                   []byte
}

func (t *Tenant) checkAccessTokens(ctx context.Context, tokens []AccessToken) ([]batch.Outcome[*grantRow], error) {
	var revocations, grants, clients []string
	for _, token := range tokens {
		revocations = append(revocations, string(token.Revocation))
		if token.GrantID != "" {
			grants = append(grants, token.GrantID)
		} else {
			clients = append(clients, token.ClientID)
		}
	}
	queries := []any{t.read(ctx, "entries").
		Select("'revocation' AS kind, id, 0 AS tenant_epoch, 0 AS client_epoch, '' AS user_id, NULL AS detail").Where("id IN ?", revocations)}
	if len(grants) > 0 {
		queries = append(queries, t.livingGrants(ctx).Select("'grant', id, 0, 0, user_id, detail").Where("id IN ?", grants))
	}
	if len(clients) > 0 {
		queries = append(queries, t.read(ctx, "clients").Joins("JOIN tenants t ON t.tenant_id = clients.tenant_id").
			Select("'client', clients.id, t.epoch, clients.epoch, '', NULL").Where("clients.id IN ?", clients))
	}
	var rows []standing
	if err := t.conn(ctx, t.db.reader).Raw("?"+strings.Repeat(" UNION ALL ?", len(queries)-1), queries...).Find(&rows).Error; err != nil {
		return nil, wrap(err)
	}
	find := func(kind, id string) *standing {
		if i := slices.IndexFunc(rows, func(r standing) bool { return r.Kind == kind && r.ID == id }); i >= 0 {
			return &rows[i]
		}
		return nil
	}
	outcomes := make([]batch.Outcome[*grantRow], len(tokens))
	for i, token := range tokens {
		alive := false
		if token.GrantID == "" {
			c := find("client", token.ClientID)
			alive = c != nil && c.TenantEpoch == token.Epochs.Tenant && c.ClientEpoch == token.Epochs.Client
		} else if g := find("grant", token.GrantID); g != nil {
			alive, outcomes[i].Value = true, &grantRow{ID: g.ID, UserID: g.UserID, Detail: g.Detail}
		}
		if !alive || find("revocation", string(token.Revocation)) != nil {
			outcomes[i].Err = ErrNotFound
		}
	}
	return outcomes, nil
}
