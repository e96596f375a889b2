package store

import (
	"context"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/batch"
)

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
	id := token.GrantID
	if id == "" {
		id = token.ClientID
	}
	row, err := t.db.shared.checks.do(ctx, t, id, "", token, 0)
	if token.GrantID == "" || err != nil {
		return nil, err
	}
	g := &Grant{ID: id, ClientID: token.ClientID, UserID: row.userID}
	return g, fromJSON(row.detail, &g.GrantDetail)
}

// standing is a row that bears on a token: a revocation, a living grant, or a
// client with its own and the tenant's epoch.
type standing struct {
	kind   int
	epochs Epochs
	userID string
	detail []byte
}

// The kinds of standing, as the statement numbers them.
const (
	ofRevocation = iota
	ofGrant
	ofClient
)

func (s *standing) fields() []any {
	return []any{&s.kind, &s.epochs.Tenant, &s.epochs.Client, &s.userID, &s.detail}
}

func checkAccessTokens(r round, jobs []job[AccessToken]) ([]batch.Outcome[*standing], error) {
	var revocations, grants, clients []rowName
	for _, j := range jobs {
		revocations = append(revocations, rowName{tenant: j.row.tenant, id: string(j.in.Revocation)})
		if j.in.GrantID != "" {
			grants = append(grants, j.row)
		} else {
			clients = append(clients, j.row)
		}
	}
	s := r.selectRows(&statement{}, entriesByID, "0, 0, 0, '', NULL", revocations)
	if len(grants) > 0 {
		r.selectRows(s.add(" UNION ALL "), grantsByID, "1, 0, 0, user_id, detail", grants).add(" AND ").add(grantIsAlive, r.now().UnixMilli())
	}
	if len(clients) > 0 {
		const columns = "2, COALESCE((SELECT epoch FROM tenants t WHERE t.tenant_id = clients.tenant_id), -1), epoch, '', NULL"
		r.selectRows(s.add(" UNION ALL "), clientsByID, columns, clients)
	}
	found := [...]map[rowName]*standing{ofRevocation: {}, ofGrant: {}, ofClient: {}}
	if err := eachRow(r, s, (*standing).fields, func(name rowName, row *standing) { found[row.kind][name] = row }); err != nil {
		return nil, err
	}
	outcomes := make([]batch.Outcome[*standing], len(jobs))
	for i, j := range jobs {
		row := found[ofGrant][j.row]
		if j.in.GrantID == "" {
			if row = found[ofClient][j.row]; row != nil && (row.epochs.Tenant != j.in.Epochs.Tenant || row.epochs.Client != j.in.Epochs.Client) {
				row = nil
			}
		}
		if outcomes[i].Value = row; row == nil || found[ofRevocation][revocations[i]] != nil {
			outcomes[i].Err = ErrNotFound
		}
	}
	return outcomes, nil
}
