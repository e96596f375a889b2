package admin

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/userfile"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	importBatch     = 500
	maxImportErrors = 1000
)

// importJob stores a file's rows, a transaction for each batch, so that the
// tenant's other changes never wait long.
type importJob struct {
	*call
	report api.ImportReport
	names  importNames
	// waited is the time that sending progress has taken.
	waited time.Duration
}

// run calls before ahead of each batch, and after behind it.
func (j *importJob) run(file *userfile.File, before, after func() error) error {
	var rows []userfile.Row
	left := file.Len
	for row := range file.Rows() {
		rows, left = append(rows, row), left-1
		if len(rows) < importBatch && left > 0 {
			continue
		}
		if err := before(); err != nil {
			return err
		}
		b, err := j.store(rows)
		if err != nil {
			return err
		}
		j.count(b)
		if err := after(); err != nil {
			return err
		}
		rows = rows[:0]
	}
	return nil
}

// batch is what becomes of some rows.
type batch struct {
	fresh    []*store.Person
	cost     secret.Cost
	existing int
	failed   []userfile.Row
}

var errNothingNew = errors.New("no user is new")

func (j *importJob) store(rows []userfile.Row) (b batch, err error) {
	if j.report.DryRun {
		return j.sort(j.data, rows, j.report.Created)
	}
	event := j.event("user.import", "", nil)
	save := func(tx *store.Tenant) (err error) {
		if b, err = j.sort(tx, rows, 0); err != nil {
			return err
		} else if len(b.fresh) == 0 {
			return errNothingNew // and so nothing to audit
		}
		if err := tx.CreateUsers(j.ctx, b.fresh); err != nil {
			return err
		}
		event.Target = b.fresh[0].ID
		usernames := make([]string, len(b.fresh))
		for i, user := range b.fresh {
			usernames[i] = user.Username
		}
		if event.TargetName = usernames[0]; len(usernames) > 1 {
			event.TargetName += fmt.Sprintf(" and %d more", len(usernames)-1)
		}
		event.Compare(nil, store.StateOf(object{"usernames": usernames}))
		event.Detail = map[string]string{
			"created": strconv.Itoa(len(b.fresh)), "last": b.fresh[len(b.fresh)-1].ID,
			"lines": fmt.Sprintf("%d-%d", rows[0].Line, rows[len(rows)-1].Line),
		}
		return tx.RaiseImportedCost(j.ctx, b.cost)
	}
	if err = j.data.Change(j.ctx, event, save); errors.Is(err, errNothingNew) {
		err = nil
	}
	return b, taken("username", err)
}

// sort decides on each row. imagined is how many users a dry run has made so far.
func (j *importJob) sort(data *store.Tenant, rows []userfile.Row, imagined int) (b batch, _ error) {
	keys := make([]string, len(rows))
	for i, row := range rows {
		keys[i] = row.Key
	}
	existing, err := data.TakenUsernames(j.ctx, keys)
	if err != nil {
		return b, err
	}
	if err := j.names.refresh(j.ctx, data, rows); err != nil {
		return b, err
	}
	room, quota := len(rows), j.tenant.Quota.Users
	if quota > 0 {
		users, err := data.CountUsers(j.ctx)
		if err != nil {
			return b, err
		}
		room = quota - users - imagined
	}
	for _, row := range rows {
		person, unknown := j.names.person(row)
		switch {
		case row.Err != nil:
			b.failed = append(b.failed, row)
		case slices.Contains(existing, row.Key):
			b.existing++
		case unknown != nil:
			row.Err = unknown
			b.failed = append(b.failed, row)
		case len(b.fresh) >= room:
			row.Err = fmt.Errorf("this tenant may have at most %d users; ask the operator for more", quota)
			b.failed = append(b.failed, row)
		default:
			b.fresh, b.cost = append(b.fresh, person), b.cost.Max(row.Cost)
		}
	}
	return b, nil
}

func (j *importJob) count(b batch) {
	r := &j.report
	r.Created, r.Existing, r.Failed = r.Created+len(b.fresh), r.Existing+b.existing, r.Failed+len(b.failed)
	for _, user := range b.fresh {
		if user.PasswordHash == "" {
			r.WithoutPassword++
		}
	}
	for _, row := range b.failed[:min(len(b.failed), maxImportErrors-len(r.Errors))] {
		e := api.ImportError{Line: row.Line, Detail: row.Err.Error()}
		if f, ok := errors.AsType[*tenants.FieldError](row.Err); ok {
			e.Field = &f.Field
		}
		r.Errors = append(r.Errors, e)
	}
}
