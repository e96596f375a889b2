package vault

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/vaulttest"
)

// installation starts nodes that share a notebook and a clock.
type installation struct {
	t       *testing.T
	cfg     Config
	elapsed atomic.Int64
}

func install(t *testing.T, cfg Config) *installation {
	in := &installation{t: t, cfg: cfg}
	in.cfg.Logins, in.cfg.Timeout, in.cfg.Logger = &memoryNotebook{notes: map[string][]byte{}}, vaulttest.Patience, slog.New(slog.DiscardHandler)
	in.cfg.Now = func() time.Time { return time.Unix(1_800_000_000, in.elapsed.Load()) }
	return in
}

func (in *installation) start(secretID string) error {
	cfg := in.cfg
	cfg.AppRole.SecretID = secretID
	b, err := New(in.t.Context(), cfg)
	if err != nil {
		return err
	}
	return errors.Join(b.Check(in.t.Context()), b.Close())
}

func TestStartsWithATypoDoNotLockTheRole(t *testing.T) {
	onEachVault(t, func(t *testing.T, d deployment) {
		in := install(t, d.appRole())
		wantError(t, in.start("typo"), "secret id is wrong")
		for range 6 {
			var nodes sync.WaitGroup
			for range 6 {
				nodes.Go(func() { wantError(t, in.start("typo"), "secret id") })
			}
			nodes.Wait()
			in.elapsed.Add(int64(time.Minute))
		}
		wantError(t, in.start("typo"), "does not lock the role")
		ok(t, in.start(in.cfg.AppRole.SecretID))
	})
}

func TestNoNumberOfTyposKeepsOutASecretIDThatWorked(t *testing.T) {
	onEachVault(t, func(t *testing.T, d deployment) {
		in := install(t, d.appRole())
		for i := range 8 {
			ok(t, in.start(in.cfg.AppRole.SecretID))
			wantError(t, in.start(fmt.Sprint("typo", i)), "secret id")
		}
	})
}

func TestFiveRefusalsDoLockTheRole(t *testing.T) {
	onEachVault(t, func(t *testing.T, d deployment) {
		cfg := d.appRole()
		for range 5 {
			wantError(t, install(t, cfg).start("typo"), "secret id is wrong")
		}
		wantError(t, install(t, cfg).start(cfg.AppRole.SecretID), "the role is locked")
	})
}

func TestAWrongSecretIDNeverLocksTheRoleHoweverLongItIsTried(t *testing.T) {
	s := vaulttest.New(t)
	in := install(t, withAppRole(s))
	s.SetClock(in.cfg.Now)
	for minute := range 120 {
		if in.start(fmt.Sprint("typo", minute%7)) == nil || s.RoleLocked() {
			t.Fatalf("after %d minutes a typo worked, or the role is locked", minute)
		}
		in.elapsed.Add(int64(time.Minute))
	}
	in.elapsed.Add(int64(forgetAfter))
	ok(t, in.start(s.SecretID))
}

func TestTheSecretIDFileIsReadAtEachLogin(t *testing.T) {
	s := vaulttest.New(t)
	path := writeFile(t, filepath.Join(t.TempDir(), "secret-id"), s.SecretID)
	f := start(t, Config{Address: s.Address, AppRole: AppRole{RoleID: s.RoleID, SecretIDFile: path}})

	// The old one is withdrawn well before the file has the new.
	next := s.RotateSecretID()
	s.ExpireTokens()
	for range 60 {
		wantTemporary(t, f.Check(t.Context()))
		f.elapsed.Add(int64(10 * time.Second))
	}
	f.wantCalls("/login", 3)
	writeFile(t, path, "\ufeff"+next)
	ok(t, f.Check(t.Context()))

	ok(t, os.Remove(path))
	s.ExpireTokens()
	f.elapsed.Add(int64(time.Minute))
	ok(t, f.Check(t.Context()))
}

func TestACallerWhoHangsUpDoesNotHideARefusal(t *testing.T) {
	s := vaulttest.New(t)
	f := start(t, withAppRole(s))
	s.RotateSecretID()
	f.session.turn <- struct{}{} // keeps the background work out
	defer func() { <-f.session.turn }()
	gone, hangUp := context.WithCancel(t.Context())
	hangUp()
	wantError(t, f.session.logIn(gone), "secret id is wrong")
	wantError(t, f.session.logIn(gone), "does not lock the role")
}

// failingNotebook fails once it has been updated so many times.
type failingNotebook struct {
	Notebook
	left atomic.Int64
}

func (n *failingNotebook) Update(ctx context.Context, name string, change func([]byte) ([]byte, error)) error {
	if n.left.Add(-1) < 0 {
		return errors.New("the database is away")
	}
	return n.Notebook.Update(ctx, name, change)
}

func TestNoLoginIsSentThatCannotBeCounted(t *testing.T) {
	notebook, sent := &failingNotebook{Notebook: &memoryNotebook{notes: map[string][]byte{}}}, 0
	guard := lockGuard{notebook: notebook, now: func() time.Time { return time.Unix(1, 0) }}
	attempt := func() error {
		return guard.attempt(t.Context(), AppRole{RoleID: "r"}, func() error {
			sent++
			return &replyError{status: 400}
		})
	}
	wantTemporary(t, attempt())
	notebook.left.Store(1) // the refusal cannot be written
	wantError(t, attempt(), "400")
	wantTemporary(t, attempt())
	notebook.left.Store(10)
	wantError(t, attempt(), "does not lock the role")
	if sent != 1 {
		t.Errorf("%d logins were sent", sent)
	}
}

func TestAnOutageIsNoRefusal(t *testing.T) {
	s := vaulttest.New(t)
	in := install(t, withAppRole(s))
	s.SetSealed(true)
	for range 6 {
		wantTemporary(t, in.start(s.SecretID))
	}
	s.SetSealed(false)
	ok(t, in.start(s.SecretID))
}
