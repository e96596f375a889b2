package store

import (
	"cmp"
	"context"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/tenants"
)

// Activity is a row of a tenant's activity log: one request, or several alike.
type Activity struct {
	TenantID tenants.ID `json:"-"`
	ID       string     `json:"id"`
	// Latest orders the rows, and is unique. See ActivityOrder.
	Latest    string    `json:"-"`
	Time      time.Time `json:"time"`
	FirstTime time.Time `json:"first_time"`
	Count     int64     `json:"count"`
	Type      string    `json:"type"`
	Outcome   string    `json:"outcome"`
	Reason    string    `json:"reason"`
	Error     string    `json:"error,omitempty"`
	ClientID  string    `json:"client_id,omitempty"`
	UserID    string    `json:"user_id,omitempty"`
	Plugin    string    `json:"plugin,omitempty"`
	Address   string    `json:"address,omitempty"`
	RequestID string    `json:"request_id"`
	// Requests are the marks of the request ids that find the row. They are not read back.
	Requests  []RequestMark `json:"-"`
	ExpiresAt time.Time     `json:"-"`
}

// RequestMark stands for a request id, which may be eight times as long.
type RequestMark [8]byte

// MarkRequest returns the mark of a request id. It starts with a character that
// is nowhere else in a mark, so that no search matches across two.
func MarkRequest(id string) RequestMark {
	mark := RequestMark{' '}
	copy(mark[1:], secret.Hash(id))
	return mark
}

type activityRow struct {
	Latest string
	Detail []byte
}

func (r activityRow) decode() (*Activity, error) {
	a := &Activity{Latest: r.Latest}
	return a, fromJSON(r.Detail, a)
}

// PutActivity stores rows of several tenants, each in place of any with its id. So
// doing it twice counts nothing twice.
func (db *DB) PutActivity(ctx context.Context, activity []Activity) error {
	var rows []columns
	for _, a := range slices.SortedFunc(slices.Values(activity), func(a, b Activity) int {
		return cmp.Or(cmp.Compare(a.TenantID, b.TenantID), cmp.Compare(a.ID, b.ID))
	}) {
		requests := []byte{}
		for _, mark := range a.Requests {
			requests = append(requests, mark[:]...)
		}
		rows = append(rows, columns{
			"tenant_id": string(a.TenantID), "id": a.ID, "latest": a.Latest, "type": a.Type, "outcome": a.Outcome,
			"client_id": a.ClientID, "user_id": a.UserID, "plugin": a.Plugin, "repeats": a.Count, "last_at": a.Time.UnixMilli(),
			"requests": requests, "reason": searchText(a.Reason), "detail": toJSON(a), "expires_at": a.ExpiresAt.UnixMilli(),
			"search": searchText(a.Type, a.Reason, a.Error, a.ClientID, a.UserID, a.Plugin, a.Address, a.RequestID),
		})
	}
	update := columns{}
	for _, name := range []string{"latest", "plugin", "repeats", "last_at", "requests", "reason", "search", "detail", "expires_at"} {
		update[name] = gorm.Expr(db.engine.proposed(name))
	}
	return db.writeCounts(ctx, "activity", rows, []string{"id"}, update)
}

// TrimActivity deletes some of the rows of one outcome that are older than the
// latest keep. It returns how many requests they stood for, and zero once none is left.
func (t *Tenant) TrimActivity(ctx context.Context, outcome string, keep int) (requests int64, err error) {
	var cut []string
	of := func(tx *Tenant) *gorm.DB { return tx.read(ctx, "activity").Where("outcome = ?", outcome) }
	if err := of(t).Order("latest DESC").Offset(keep).Limit(1).Pluck("latest", &cut).Error; err != nil || len(cut) == 0 {
		return 0, wrap(err)
	}
	err = t.Transaction(ctx, func(tx *Tenant) error {
		var old []struct {
			ID      string
			Repeats int64
		}
		requests = 0
		if err := tx.locking(of(tx)).Select("id", "repeats").Where("latest <= ?", cut[0]).Order("latest").Limit(batchSize).Find(&old).Error; err != nil || len(old) == 0 {
			return wrap(err)
		}
		ids := make([]string, len(old))
		for i, row := range old {
			ids[i], requests = row.ID, requests+row.Repeats
		}
		return tx.remove(ctx, "activity", "id IN ?", ids)
	})
	if err != nil {
		return 0, err
	}
	return requests, nil
}

// UserNames returns the username, or else the address, of each user who exists.
func (t *Tenant) UserNames(ctx context.Context, ids []string) (map[string]string, error) {
	names := map[string]string{}
	err := scan[userRow](t.read(ctx, "users").Where("id IN ?", ids), func(u *tenants.User, _ int) bool {
		names[u.ID] = cmp.Or(u.Username, u.Email)
		return true
	})
	return names, err
}
