package owner

import (
	"path/filepath"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

func TestAnImportedHashIsUpgradedOnlyOnceTheThrottleHasAccepted(t *testing.T) {
	ctx, check := t.Context(), func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	db, err := store.Open(ctx, store.Config{File: filepath.Join(t.TempDir(), "test.db")})
	check(err)
	defer db.Close()
	_, err = db.Migrate(ctx)
	check(err)
	const typed = "cafe\u0301 horse"
	foreign, err := bcrypt.GenerateFromPassword([]byte(typed), bcrypt.MinCost)
	check(err)
	user := &tenants.User{Authenticator: tenants.LocalAuthenticator, UserDetails: tenants.UserDetails{Username: "user"}}
	user.PasswordHash, _, err = secret.Import(string(foreign))
	check(err)
	data, hasher := db.Tenant(tenants.NewID()), secret.NewHasher(1)
	check(data.CreateUser(ctx, user))

	for _, accepted := range []bool{false, true} {
		l := &local{data: data, hasher: hasher}
		right, err := l.verify(ctx, user, typed)
		check(err)
		l.finish(ctx, accepted)
		now, err := data.User(ctx, user.ID)
		check(err)
		verdict, err := hasher.VerifyUser(ctx, data.ID(), now.PasswordHash, typed)
		check(err)
		if !right || !verdict.Right || verdict.Outdated == accepted {
			t.Errorf("accepted %t: right %t, and afterwards %+v", accepted, right, verdict)
		}
	}
}
