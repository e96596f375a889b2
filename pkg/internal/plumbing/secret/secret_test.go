package secret

import (
	"context"
	"encoding/base64"
	"errors"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/grantkeep/grantkeep/tenants"
)

func TestEveryBitOfATokenIsRandom(t *testing.T) {
	var ones, zeros [32]byte
	for range 128 {
		encoded, _ := strings.CutPrefix(Token(PrefixCode), PrefixCode)
		raw, err := base64.RawURLEncoding.DecodeString(encoded)
		if err != nil || len(raw) != 32 || len(encoded) != TokenLength {
			t.Fatalf("got %q: %v", encoded, err)
		}
		for i, b := range raw {
			ones[i], zeros[i] = ones[i]|b, zeros[i]|^b
		}
	}
	for i := range ones {
		if ones[i]&zeros[i] != 0xff {
			t.Errorf("a bit of byte %d never changes", i)
		}
	}
}

func TestIDsAreUnique(t *testing.T) {
	seen := map[string]bool{}
	for range 10_000 {
		id := ID()
		if seen[id] || len(id) != IDLength {
			t.Fatalf("got %q", id)
		}
		seen[id] = true
	}
}

func TestAPasswordMatchesOnlyItsSaltedHash(t *testing.T) {
	h := NewHasher(1)
	hash, err := h.Hash(t.Context(), "t", "correct horse")
	again, _ := h.Hash(t.Context(), "t", "correct horse")
	if err != nil || hash == again || !strings.HasPrefix(hash, "$argon2id$v=19$m=19456,t=2,p=1$") || !IsSlowHash(hash) || IsSlowHash(Hash("x")) {
		t.Fatalf("got %s and %s, %v", hash, again, err)
	}
	for _, row := range []struct {
		stored, password string
		want             bool
	}{{hash, "correct horse", true}, {hash, "Correct horse", false}, {hash, hash, false}, {"", "", false}} {
		if got, err := h.Verify(t.Context(), "t", row.stored, row.password); got != row.want || err != nil {
			t.Errorf("%q against %q: got %v, %v", row.password, row.stored, got, err)
		}
	}
	for _, stored := range []string{"plain", hash[:strings.LastIndex(hash, "$")+1], strings.Replace(hash, "t=2", "t=0", 1), strings.Replace(hash, "p=1", "p=0", 1)} {
		if got, err := h.Verify(t.Context(), "t", stored, "correct horse"); got || !errors.Is(err, errMalformedHash) {
			t.Errorf("%q: got %v, %v", stored, got, err)
		}
	}
}

func TestAFloodWaitsBehindItselfAndIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewHasher(1)
		ctx, giveUp := context.WithCancel(t.Context())
		entered := make(chan tenants.ID, maxWaiting)
		hold := func(tenant tenants.ID) {
			if leave, err := g.enter(ctx, tenant, false); err == nil {
				entered <- tenant
				<-ctx.Done()
				leave()
			}
		}
		leave, _ := g.enter(ctx, "flood", false)
		for range maxWaiting - 1 {
			go hold("flood")
		}
		synctest.Wait()
		if _, err := g.enter(ctx, "flood", false); !errors.Is(err, busyError{}) {
			t.Errorf("past the bound: %v", err)
		}
		go hold("quiet")
		synctest.Wait()
		leave()
		synctest.Wait()
		if len(entered) != 1 || <-entered != "quiet" {
			t.Error("the quiet tenant did not get the one slot")
		}
		giveUp()
		synctest.Wait()
		if !g.cores.Idle() {
			t.Error("a lane or a slot is still taken")
		}
	})
}
