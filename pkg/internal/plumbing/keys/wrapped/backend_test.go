package wrapped

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
)

const ttl = 5 * time.Minute

type awayError struct{}

func (awayError) Error() string   { return "Vault is away" }
func (awayError) Temporary() bool { return true }

// fakeVault wraps nothing, and notes when it is asked to unwrap.
type fakeVault struct {
	keys.Backend

	mu             sync.Mutex
	delay          time.Duration
	err            error
	asked          []time.Time
	inFlight, most int
}

func (v *fakeVault) set(delay time.Duration, err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.delay, v.err, v.asked, v.most = delay, err, nil, 0
}

func (v *fakeVault) calls() (asked []time.Time, mostAtOnce int) {
	v.mu.Lock()
	defer v.mu.Unlock()
	return slices.Clone(v.asked), v.most
}

func (v *fakeVault) Wrap(_ context.Context, _ keys.Key, private []byte) ([]byte, error) {
	return bytes.Clone(private), nil
}

func (v *fakeVault) Unwrap(ctx context.Context, k keys.Key) ([]byte, error) {
	v.mu.Lock()
	delay, err := v.delay, v.err
	v.asked = append(v.asked, time.Now())
	v.inFlight++
	v.most = max(v.most, v.inFlight)
	v.mu.Unlock()
	select {
	case <-time.After(delay):
	case <-ctx.Done():
		err = ctx.Err()
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	v.inFlight--
	return bytes.Clone(k.Ref), err
}

func (v *fakeVault) Destroy(context.Context, keys.Key) error { return nil }
func (v *fakeVault) Close() error                            { return nil }

type fixture struct {
	*Backend
	t    *testing.T
	fake *fakeVault
	key  keys.Key
	log  bytes.Buffer
}

// simulate runs a test on a clock that moves only when everything waits.
func simulate(t *testing.T, test func(*testing.T, *fixture)) {
	synctest.Test(t, func(t *testing.T) {
		f := &fixture{t: t, fake: &fakeVault{}, key: keys.Key{Tenant: "acme", ID: "k", Algorithm: keys.EdDSA}}
		f.Backend = New(f.fake, Config{TTL: ttl, Logger: slog.New(slog.NewTextHandler(&f.log, nil))})
		defer f.Close()
		var err error
		if f.key.Ref, _, err = f.Create(t.Context(), f.key); err != nil {
			t.Fatal(err)
		}
		test(t, f)
	})
}

func (f *fixture) sign() error {
	_, err := f.Sign(f.t.Context(), f.key, []byte("m"))
	return err
}

func (f *fixture) mustSign() {
	f.t.Helper()
	if err := f.sign(); err != nil {
		f.t.Fatal(err)
	}
}

// use asks for each of n keys, and returns how many could not be had.
func (f *fixture) use(n int) (failed int) {
	k := f.key
	for i := range n {
		k.ID = fmt.Sprint("k", i)
		if _, err := f.open.get(f.t.Context(), k); err != nil {
			failed++
		}
	}
	return failed
}

func (f *fixture) inMemory() (n int) {
	synctest.Wait()
	f.open.mu.Lock()
	defer f.open.mu.Unlock()
	for _, e := range f.open.entries {
		if e.signer != nil {
			n++
		}
	}
	return n
}

func (f *fixture) wantCalls(least, most int) {
	f.t.Helper()
	if asked, _ := f.fake.calls(); len(asked) < least || len(asked) > most {
		f.t.Errorf("Vault was asked %d times, want %d to %d", len(asked), least, most)
	}
}

func TestRequestsShareOneOpeningWhichOutlivesTheFirstOfThem(t *testing.T) {
	simulate(t, func(t *testing.T, f *fixture) {
		f.fake.set(time.Second, nil)
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		if _, err := f.Sign(ctx, f.key, nil); !keys.Temporary(err) {
			t.Errorf("at its deadline a request got %v", err)
		}
		var wg sync.WaitGroup
		for range 100 {
			wg.Go(func() {
				if err := f.sign(); err != nil {
					t.Error(err)
				}
			})
		}
		wg.Wait()
		f.wantCalls(1, 1)
	})
}

func TestAKeyInUseNeverWaitsForVaultAgain(t *testing.T) {
	simulate(t, func(t *testing.T, f *fixture) {
		f.mustSign()
		f.fake.set(2*time.Second, nil)
		for end := time.Now().Add(4 * ttl); time.Now().Before(end); time.Sleep(time.Second) {
			began := time.Now()
			if f.mustSign(); time.Since(began) > 0 {
				t.Fatalf("a request waited for %s", time.Since(began))
			}
		}
		f.wantCalls(7, 16)
	})
}

func TestAnIdleKeyLeavesMemory(t *testing.T) {
	simulate(t, func(t *testing.T, f *fixture) {
		f.mustSign()
		f.mustSign()
		time.Sleep(ttl*3/2 + 2*time.Second)
		if f.inMemory() > 0 || f.HasOpenKey() {
			t.Error("the key is still open")
		}
		f.wantCalls(2, 2)
		f.mustSign()
	})
}

func TestWithoutVaultAKeySignsUntilItsTimeEndsAndNoLonger(t *testing.T) {
	for name, delay := range map[string]time.Duration{"refusing": 0, "hanging": 2 * ttl} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(t *testing.T, f *fixture) {
				asked := time.Now()
				f.fake.set(ttl/5, nil) // a slow reply must not add to the time
				f.mustSign()
				f.fake.set(delay, awayError{})
				for ; time.Since(asked) < ttl*9/10; time.Sleep(time.Second) {
					if f.mustSign(); !f.HasOpenKey() {
						t.Fatal("it signs, and says that no key is open")
					}
				}
				f.wantCalls(1, 35)
				time.Sleep(time.Until(asked.Add(ttl)))
				if f.inMemory() > 0 || f.HasOpenKey() {
					t.Error("the key is still open")
				}
				if err := f.sign(); !keys.Temporary(err) {
					t.Errorf("after its time: %v", err)
				}
				if synctest.Wait(); !strings.Contains(f.log.String(), "cannot open signing keys again") {
					t.Errorf("the log has %q", &f.log)
				}
				f.fake.set(0, nil)
				f.mustSign()
			})
		})
	}
}

func TestTheTimeHoldsWithoutASweep(t *testing.T) {
	simulate(t, func(t *testing.T, f *fixture) {
		f.mustSign()
		f.stop()
		f.fake.set(time.Second, awayError{})
		if time.Sleep(ttl); f.sign() == nil {
			t.Error("the key signed after its time")
		}
	})
}

func TestAKeyThatVaultHasLostGoesAtOnce(t *testing.T) {
	simulate(t, func(t *testing.T, f *fixture) {
		f.mustSign()
		f.mustSign()
		gone := errors.New("no such key")
		f.fake.set(0, gone)
		time.Sleep(ttl/2 + 2*time.Second)
		if err := f.sign(); !errors.Is(err, gone) {
			t.Errorf("got %v", err)
		}
	})
}

func TestKeysOpenedTogetherAreReopenedAndExpireApart(t *testing.T) {
	simulate(t, func(t *testing.T, f *fixture) {
		const n = 1000
		f.use(n)
		f.fake.set(100*time.Millisecond, nil)
		f.use(n)
		time.Sleep(ttl * 6 / 10)
		asked, mostAtOnce := f.fake.calls()
		inSecond := map[int64]int{}
		busiest := 0
		for _, at := range asked {
			inSecond[at.Unix()]++
			busiest = max(busiest, inSecond[at.Unix()])
		}
		if len(asked) != n || mostAtOnce > reopeners || busiest > n/20 {
			t.Errorf("%d calls, %d at once and %d in one second", len(asked), mostAtOnce, busiest)
		}

		time.Sleep(2 * ttl)
		f.fake.set(0, nil)
		f.use(n)
		f.fake.set(0, awayError{})
		time.Sleep(ttl * 95 / 100)
		if failed := f.use(n); failed < n/4 || failed > n*3/4 {
			t.Errorf("%d of %d keys have expired", failed, n)
		}
	})
}

func TestDestroyAndCloseLeaveNothingOpen(t *testing.T) {
	simulate(t, func(t *testing.T, f *fixture) {
		f.mustSign()
		if err := f.Destroy(t.Context(), f.key); err != nil || f.inMemory() > 0 {
			t.Errorf("a destroyed key is open: %v", err)
		}
		f.fake.set(time.Second, nil)
		go func() { _ = f.sign() }()
		synctest.Wait()
		err := f.Destroy(t.Context(), f.key)
		if time.Sleep(2 * time.Second); err != nil || f.inMemory() > 0 {
			t.Errorf("a key that was destroyed while it was being opened is open: %v", err)
		}
		f.mustSign()
		if err := f.Close(); err != nil || f.inMemory() > 0 {
			t.Errorf("a key is open after Close: %v", err)
		}
	})
}

func TestOpenKeysAreBounded(t *testing.T) {
	simulate(t, func(t *testing.T, f *fixture) {
		for i := range maxOpenKeys {
			f.open.mu.Lock()
			f.open.add(handle{id: fmt.Sprint(i)})
			f.open.mu.Unlock()
		}
		if failed := f.use(10); failed > 0 || len(f.open.entries) != maxOpenKeys {
			t.Errorf("%d failed, and %d keys are kept", failed, len(f.open.entries))
		}
	})
}
