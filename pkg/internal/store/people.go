package store

import (
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/tenants"
)

// Person is a user with what administrators and directories have given them.
type Person struct {
	*tenants.User
	// Given has the ids of the groups and roles that an administrator gave.
	Given []string
	// Listed has the groups that directories last reported, written as in
	// tenants.Group.DirectoryGroups.
	Listed []string
	// Attributes is a JSON object, or empty.
	Attributes json.RawMessage
	// Revision is that of the tenant's definitions at the time of reading. A list has none.
	Revision int64
}

type personRow struct {
	User                    userRow `gorm:"embedded"`
	Memberships, Attributes []byte
	Revision                *int64
}

const personColumns = `id, authenticator, password_hash, detail, epoch, version, created_at, updated_at, memberships, attributes,
	(SELECT version FROM definitions d WHERE d.tenant_id = users.tenant_id AND kind = '` + KindRevision + `' AND name = '')`

func (r *personRow) fields() []any {
	u := &r.User
	return []any{&u.ID, &u.Authenticator, &u.PasswordHash, &u.Detail, &u.Epoch, &u.Version, &u.CreatedAt, &u.UpdatedAt, &r.Memberships, &r.Attributes, &r.Revision}
}

func (r personRow) decode() (*Person, error) {
	user, err := r.User.decode()
	p := &Person{User: user, Attributes: r.Attributes}
	for line := range strings.SplitSeq(string(r.Memberships), "\n") {
		if strings.Contains(line, "/") {
			p.Listed = append(p.Listed, line)
		} else if line != "" {
			p.Given = append(p.Given, line)
		}
	}
	if r.Revision != nil {
		p.Revision = *r.Revision
	}
	return p, err
}

// membershipText is the content of a memberships column, in which INSTR can find a line.
func membershipText(lines ...string) []byte { return []byte("\n" + strings.Join(lines, "\n") + "\n") }

// People reaches one tenant's users as persons.
type People struct{ t *Tenant }

// People returns the handle for the tenant's, in the same transaction.
func (t *Tenant) People() People { return People{t} }

// Get finds a person by a query that begins after the call.
func (ps People) Get(ctx context.Context, id string) (*Person, error) {
	return readShared(ctx, ps.t, ps.t.db.shared.people, id, "")
}

// Put stores what a person has been given. Call it in the transaction that
// creates or updates the user, which checks the version.
func (ps People) Put(ctx context.Context, p *Person) error {
	return ps.t.updateAny(ctx, "users", columns{
		"memberships": membershipText(slices.Concat(p.Given, p.Listed)...), "attributes": append([]byte{}, p.Attributes...),
	}, "id = ?", p.ID)
}
