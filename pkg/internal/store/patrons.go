package store

import (
	"context"
	"slices"
	"strings"

	"gorm.io/gorm"
)

// Patrons are the ids of the accounts that somebody's rights go back to: those
// who gave them or copied a link that set the password, and their patrons in turn.
// They are copied at that moment, so that removing a go-between hides nothing.
type Patrons []string

const (
	// everybody stands for more than maxPatrons.
	everybody  = "*"
	maxPatrons = 100
)

// Include reports whether an account is, or may be, among them.
func (p Patrons) Include(accountID string) bool {
	return slices.Contains(p, accountID) || slices.Contains(p, everybody)
}

func readPatrons(q *gorm.DB) (Patrons, error) {
	var rows []struct{ Patrons []byte }
	if err := q.Select("patrons").Find(&rows).Error; err != nil || len(rows) == 0 {
		return nil, wrap(err)
	}
	return strings.Fields(string(rows[0].Patrons)), nil
}

// Lineage returns an account, if the id is not empty, with its patrons on the
// platform and in this tenant.
func (t *Tenant) Lineage(ctx context.Context, accountID string) (Patrons, error) {
	if accountID == "" {
		return nil, nil
	}
	everywhere, err := readPatrons(t.Platform().read(ctx, "accounts").Where("id = ?", accountID))
	if err != nil {
		return nil, err
	}
	here, err := readPatrons(t.read(ctx, "members").Where("account_id = ?", accountID))
	return slices.Concat(Patrons{accountID}, everywhere, here), err
}

// AddPatron records that an account owes something to another: as a member of
// this tenant or, on the platform, everywhere. It needs a transaction.
func (t *Tenant) AddPatron(ctx context.Context, accountID, patronID string) error {
	added, err := t.Lineage(ctx, patronID)
	if err != nil || len(added) == 0 {
		return err
	}
	table, where := "members", "account_id = ?"
	if t.id == PlatformID {
		table, where = "accounts", "id = ?"
	}
	patrons, err := readPatrons(t.locking(t.read(ctx, table).Where(where, accountID)))
	if err != nil {
		return err
	}
	patrons = append(patrons, added...)
	slices.Sort(patrons)
	if patrons = slices.Compact(patrons); len(patrons) > maxPatrons {
		patrons = Patrons{everybody}
	}
	return t.updateAny(ctx, table, columns{"patrons": []byte(strings.Join(patrons, " "))}, where, accountID)
}
