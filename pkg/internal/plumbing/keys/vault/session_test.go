package vault

import (
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/vaulttest"
)

func TestARevokedTokenIsReplacedByOneLoginWithNoFailure(t *testing.T) {
	for name, method := range map[string]func(deployment) Config{
		"AppRole": deployment.appRole, "Kubernetes": deployment.kubernetes, "namespace": deployment.inNamespace,
	} {
		t.Run(name, func(t *testing.T) {
			onEachVault(t, func(t *testing.T, d deployment) {
				f := start(t, method(d))
				k := f.newKey()
				d.revoke(f.session.current())
				var wg sync.WaitGroup
				for range 10 {
					wg.Go(func() {
						if err := f.Check(t.Context()); err != nil {
							t.Error(err)
						}
					})
				}
				wg.Wait()
				ok(t, f.sign(k))
				f.wantCalls("/login", 2)
			})
		})
	}
}

func TestALoginIsRenewedAndThenReplacedBeforeItEnds(t *testing.T) {
	onEachVault(t, func(t *testing.T, d deployment) {
		f := start(t, d.appRole())
		f.pass(20 * time.Minute)
		f.wantCalls("/renew-self", 0)
		f.pass(20 * time.Minute)
		f.wantCalls("/renew-self", 1)
		f.wantCalls("/login", 1)
		d.nearMaximumLifetime()
		f.pass(40 * time.Minute)
		f.wantCalls("/login", 2)
		ok(t, f.Check(t.Context()))
	})
}

func TestAGivenTokenIsRenewedAndItsEndIsTemporary(t *testing.T) {
	onEachVault(t, func(t *testing.T, d deployment) {
		token := d.token()
		f := start(t, Config{Address: d.address(), Token: token})
		k := f.newKey()
		f.pass(40 * time.Minute)
		f.wantCalls("/renew-self", 1)
		d.revoke(token)
		wantTemporary(t, f.sign(k))
	})
}

func TestATokenFileIsReadAgain(t *testing.T) {
	onEachVault(t, func(t *testing.T, d deployment) {
		first := d.token()
		path := writeFile(t, filepath.Join(t.TempDir(), "token"), first)
		f := start(t, Config{Address: d.address(), TokenFile: path})
		k := f.newKey()
		d.revoke(first)
		wantTemporary(t, f.sign(k))
		writeFile(t, path, d.token())
		ok(t, f.sign(k))

		third := d.token()
		writeFile(t, path, third)
		f.pass(time.Second)
		if f.session.current() != third {
			t.Error("a changed file was not picked up before a refusal")
		}
	})
}

func TestAGapInThePolicyCausesNoLogins(t *testing.T) {
	s := vaulttest.New(t)
	f := start(t, withAppRole(s))
	s.Deny("update", "transit/")
	for range 10 {
		wantError(t, f.Check(t.Context()), "permission denied")
	}
	f.wantCalls("/login", 1)

	s.Deny("read", "auth/token/")
	f.pass(time.Minute)
	for range 20 {
		wantError(t, f.Check(t.Context()), "permission denied")
	}
	f.wantCalls("/login", 1+f.session.recoveries.Burst())
}

func TestAGapInThePolicyDoesNotPutOffRenewal(t *testing.T) {
	s := vaulttest.New(t)
	f := start(t, Config{Address: s.Address, Token: s.IssueToken()})
	s.Deny("update", "transit/")
	for range 8 {
		wantError(t, f.Check(t.Context()), "permission denied")
		f.pass(5 * time.Minute)
	}
	f.wantCalls("/renew-self", 1)
}
