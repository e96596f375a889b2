package store

import (
	"context"
	"maps"
	"strings"
	"time"
	"unicode"

	"gorm.io/gorm"

	"github.com/grantkeep/grantkeep/tenants"
)

// searchKeys are the indexed beginnings of what a user's search column holds. A search
// checks that column too, so a key that is missing or out of date only makes it slower.
type searchKeys struct{ LoginKey, NameKey, SurnameKey string }

func keysOf(authenticator string, search []byte) (k searchKeys) {
	_, rest, _ := strings.Cut(string(search), "\n") // after the id
	username, rest, _ := strings.Cut(rest, "\n")
	name, _, _ := strings.Cut(rest, "\n")
	if authenticator != tenants.LocalAuthenticator { // who have username_key
		k.LoginKey = clipKey(username)
	}
	if words := strings.FieldsFunc(name, unicode.IsSpace); len(words) > 1 {
		k.SurnameKey = clipKey(words[len(words)-1])
	}
	k.NameKey = clipKey(name)
	return k
}

func clipKey(text string) string { return strings.ToValidUTF8(text[:min(len(text), 255)], "") }

func (k searchKeys) addTo(values columns) columns {
	maps.Copy(values, columns{"login_key": nullString(k.LoginKey), "name_key": nullString(k.NameKey), "surname_key": nullString(k.SurnameKey)})
	return values
}

// keying is how far KeyUsers has followed the changes to users.
type keying struct {
	UpdatedAt    int64
	TenantID, ID string
	// CaughtUp is set once it has been through the users that were there before it.
	CaughtUp bool
}

var keyingKey = NewKey("user-keying")

func (db *DB) keying(ctx context.Context) (k keying, _ error) {
	entry, err := db.Platform().Entry(ctx, keyingKey)
	if err != nil {
		return k, Absent(err)
	}
	err = entry.Decode(&k)
	return k, err
}

const (
	// keyingLag lets a change commit, also by a clock that is behind, before KeyUsers passes its time.
	keyingLag   = 30 * time.Second
	keyingBatch = 200
	// keyingTime bounds one call, half of which is rest.
	keyingTime = 10 * time.Second
)

// KeyUsers gives search keys to some of the users that a release without them has saved,
// before the upgrade or during it. It reads each change once.
func (db *DB) KeyUsers(ctx context.Context) error {
	at, err := db.keying(ctx)
	for start := time.Now(); err == nil && time.Since(start) < keyingTime; {
		began := time.Now()
		var done bool
		if done, err = db.keySomeUsers(ctx, &at); done {
			break
		}
		select {
		case <-time.After(time.Since(began)):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return err
}

func (db *DB) keySomeUsers(ctx context.Context, at *keying) (done bool, _ error) {
	var rows []struct {
		TenantID, ID, Authenticator string
		Search                      []byte
		Version, UpdatedAt          int64
		Keys                        searchKeys `gorm:"embedded"`
	}
	err := db.reader.WithContext(ctx).Table(db.indexed("users", "users_changed")).
		Select("tenant_id, id, authenticator, search, version, updated_at, login_key, name_key, surname_key").
		Where("updated_at >= ? AND updated_at <= ?", at.UpdatedAt, db.now().Add(-keyingLag).UnixMilli()).
		Where("(updated_at > ? OR tenant_id > ? OR (tenant_id = ? AND id > ?))", at.UpdatedAt, at.TenantID, at.TenantID, at.ID).
		Order("updated_at, tenant_id, id").Limit(keyingBatch).Scan(&rows).Error
	if err != nil || (len(rows) == 0 && at.CaughtUp) {
		return true, wrap(err)
	}
	done = len(rows) < keyingBatch
	at.CaughtUp = at.CaughtUp || done
	return done, db.transaction(ctx, func(g *gorm.DB) error {
		of := func(id tenants.ID) *Tenant { return &Tenant{db: db, id: id, tx: &txState{db: g}} }
		for _, r := range rows {
			at.UpdatedAt, at.TenantID, at.ID = r.UpdatedAt, r.TenantID, r.ID
			if keys := keysOf(r.Authenticator, r.Search); keys != r.Keys {
				if err := of(tenants.ID(r.TenantID)).updateAny(ctx, "users", keys.addTo(columns{}), "id = ? AND version = ?", r.ID, r.Version); err != nil {
					return err
				}
			}
		}
		return of(PlatformID).PutEntry(ctx, NewEntry(keyingKey, at, time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)))
	})
}
