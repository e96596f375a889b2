package secret

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// The accent is a character of its own, so that normalising changes the password.
const decomposed, composed = "cafe\u0301 horse", "caf\u00e9 horse"

func foreignHashes(t testing.TB) map[string]string {
	data, err := os.ReadFile("testdata/hashes.txt")
	if err != nil {
		t.Fatal(err)
	}
	hashes := map[string]string{}
	for line := range strings.Lines(string(data)) {
		if name, hash, _ := strings.Cut(strings.TrimSpace(line), " "); name != "#" {
			hashes[name] = hash
		}
	}
	return hashes
}

func TestOtherSystemsHashesAreCheckedAndUpgraded(t *testing.T) {
	h, hashes := NewHasher(1), foreignHashes(t)
	if len(hashes) != 20 {
		t.Fatalf("read %d hashes", len(hashes))
	}
	upgrade, err := h.Hash(t.Context(), "t", composed)
	if err != nil {
		t.Fatal(err)
	}
	for name, hash := range hashes {
		stored, cost, err := Import(hash)
		if err != nil || cost == (Cost{}) || !LooksLikeHash(hash) {
			t.Errorf("%s: cost %v, %v", name, cost, err)
			continue
		}
		for _, wrong := range []string{"", "cafe horse", hash} {
			if v, err := h.VerifyUser(t.Context(), "t", stored, wrong); v.Right || v.Outdated || err != nil {
				t.Errorf("%s with %q: %+v, %v", name, wrong, v, err)
			}
		}
		v, err := h.VerifyUser(t.Context(), "t", stored, decomposed)
		if !v.Right || !v.Outdated || err != nil {
			t.Errorf("%s: %+v, %v", name, v, err)
		}
	}
	for _, typed := range []string{decomposed, composed} {
		if v, err := h.VerifyUser(t.Context(), "t", upgrade, typed); !v.Right || v.Outdated || err != nil {
			t.Errorf("after the upgrade, %q: %+v, %v", typed, v, err)
		}
	}
}

func TestAbsurdAndDamagedHashesAreRefused(t *testing.T) {
	hashes := foreignHashes(t)
	for _, row := range []struct{ name, old, changed, want string }{
		{"python-bcrypt", "$04$", "$14$", ""},
		{"python-bcrypt", "$04$", "$15$", "too long"},
		{"python-bcrypt", "$04$", "$03$", "damaged"},
		{"python-bcrypt", "$04$", "$04$x", "damaged"},
		{"python-bcrypt", "$2b$", "$2x$", "faulty"},
		{"python-bcrypt", "$2b$", "$6$", "is not a"},
		{"passlib-bcrypt-sha256", "r=4", "r=31", "too long"},
		{"argon2id", "m=64,t=2", "m=262144,t=4", ""},
		{"argon2id", "m=64,t=2", "m=262144,t=5", "too long"},
		{"argon2id", "m=64,t=2", "m=262145,t=1", "too long"},
		{"argon2id", "m=64", "m=4294967360", "too long"},
		{"argon2id", "t=2", "t=65", "too long"},
		{"argon2id", "m=64,t=2,p=2", "m=4096,t=2,p=257", "too long"},
		{"argon2id", "t=2", "t=0", "damaged"},
		{"argon2id", "m=64", "m=0", "damaged"},
		{"argon2id", "p=2", "t=2", "damaged"},
		{"argon2id", "v=19$", "", "version 19"},
		{"argon2id", "argon2id", "argon2d", "argon2d"},
		{"django-pbkdf2_sha256", "$1000$", "$3000000$", ""},
		{"django-pbkdf2_sha256", "$1000$", "$3000001$", "too long"},
		{"django-pbkdf2_sha256", "$1000$", "$18446744073709552616$", "too long"},
		{"django-pbkdf2_sha256", "$1000$", "$0$", "damaged"},
		{"django-pbkdf2_sha256", "sha256", "sha384", "another digest"},
		{"phc-pbkdf2", "i=1000", "i=1500001", "too long"}, // its key has two blocks
	} {
		hash := strings.Replace(hashes[row.name], row.old, row.changed, 1)
		_, _, err := Import(hash)
		if (err == nil) != (row.want == "") || (err != nil && !strings.Contains(err.Error(), row.want)) {
			t.Errorf("%s: got %v, want %q", hash, err, row.want)
		}
	}
	// A key of a few bytes would match many passwords.
	for name, hash := range hashes {
		if _, _, err := Import(hash[:strings.LastIndex(hash, "$")+9]); err == nil {
			t.Errorf("%s is accepted cut short", name)
		}
	}
}

func TestAnImportedHashWaitsItsTurnAndBorrowsNoCore(t *testing.T) {
	h := NewHasher(2)
	stored, _, _ := Import(foreignHashes(t)["htpasswd"])
	leave, _ := h.enter(t.Context(), "other", true)
	defer leave()
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	if v, err := h.VerifyUser(ctx, "t", stored, decomposed); v.Right || !errors.Is(err, busyError{}) {
		t.Errorf("got %+v, %v", v, err)
	}
	if _, err := h.VerifyUser(t.Context(), "t", "", decomposed); err != nil {
		t.Errorf("our own hash, on the second core: %v", err)
	}
}

func TestRefusalsTakeAsLongWhateverTheHash(t *testing.T) {
	cost, h := Cost{Bcrypt: 12}, NewHasher(1)
	synctest.Test(t, func(t *testing.T) {
		h.timings.Set(timing{cost, time.Now().Unix() / 3600}, time.Second)
		for _, took := range []time.Duration{30 * time.Millisecond, time.Second} {
			start := time.Now()
			if h.Stall(t.Context(), "t", cost, took); took+time.Since(start) != 1500*time.Millisecond {
				t.Errorf("after %s it waited %s", took, time.Since(start))
			}
		}
		start := time.Now()
		if h.Stall(t.Context(), "t", Cost{}, 0); time.Since(start) != 0 {
			t.Error("a tenant without imported hashes waits")
		}
	})
}

func FuzzImport(f *testing.F) {
	for _, hash := range foreignHashes(f) {
		f.Add(hash)
	}
	f.Fuzz(func(t *testing.T, text string) {
		stored, cost, err := Import(text)
		most := Cost{maxBcryptCost, maxArgonKiB, maxArgonWork, maxPBKDF2Rounds, maxPBKDF2Rounds, maxPBKDF2Rounds}
		if err == nil && (len(stored) > 512 || cost == (Cost{}) || cost.Max(most) != most) {
			t.Errorf("accepted at cost %v", cost)
		}
	})
}
