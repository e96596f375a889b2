package secret

import (
	"context"
	"strings"
	"time"

	"golang.org/x/crypto/argon2"

	"github.com/grantkeep/grantkeep/tenants"
)

// importedPrefix marks a stored hash as another system's. Even one that looks
// like ours was made of the password as typed, not normalised.
const importedPrefix = "imported:"

// Import checks another system's password hash, and returns it in the form to
// store. The error continues a sentence, and quotes nothing of the hash.
func Import(text string) (stored string, cost Cost, err error) {
	f, err := parseForeign(text)
	if err != nil {
		return "", Cost{}, err
	}
	return importedPrefix + text, f.cost, nil
}

// Cost is the most work that any of some imported hashes takes, by algorithm.
type Cost struct{ Bcrypt, ArgonKiB, ArgonWork, SHA1, SHA256, SHA512 int }

// Max returns the cost of the hashes of both.
func (c Cost) Max(o Cost) Cost {
	return Cost{
		max(c.Bcrypt, o.Bcrypt), max(c.ArgonKiB, o.ArgonKiB), max(c.ArgonWork, o.ArgonWork),
		max(c.SHA1, o.SHA1), max(c.SHA256, o.SHA256), max(c.SHA512, o.SHA512),
	}
}

// Verdict is the outcome of VerifyUser.
type Verdict struct {
	Right bool
	// Outdated is set if a right password's hash is an imported one, to be replaced.
	Outdated bool
	// Took leaves out the wait for a turn.
	Took time.Duration
}

// VerifyUser is Verify for a user's password as it was typed, whose hash may be
// an imported one.
func (h *Hasher) VerifyUser(ctx context.Context, tenant tenants.ID, stored, typed string) (v Verdict, err error) {
	text, imported := strings.CutPrefix(stored, importedPrefix)
	leave, err := h.enter(ctx, tenant, imported)
	if err != nil {
		return v, err
	}
	defer leave()
	start := time.Now()
	if !imported {
		v.Right, err = verifyArgon(stored, tenants.NormalizePassword(typed))
	} else if f, parseErr := parseForeign(text); parseErr != nil {
		err = errMalformedHash
	} else {
		v.Right = f.matches(typed) && typed != ""
		v.Outdated = v.Right
	}
	v.Took = time.Since(start)
	return v, err
}

// timing names a measurement, which is made again each hour.
type timing struct {
	cost Cost
	hour int64
}

// Stall holds a refusal until a hash of the given cost would have been checked
// too. Otherwise the time would tell an imported user from no user.
func (h *Hasher) Stall(ctx context.Context, tenant tenants.ID, cost Cost, took time.Duration) {
	if cost == (Cost{}) {
		return
	}
	slowest, err := h.timings.Load(ctx, timing{cost, time.Now().Unix() / 3600}, func(ctx context.Context) (time.Duration, error) {
		leave, err := h.enter(ctx, tenant, true)
		if err != nil {
			return 0, err
		}
		defer leave()
		return measure(cost), nil
	})
	if err != nil {
		return // under such load the queue decides the time
	}
	select {
	case <-time.After(slowest*3/2 - took):
	case <-ctx.Done():
	}
}

// measure times the slowest of our own hash and those of a cost.
func measure(c Cost) (slowest time.Duration) {
	run := func(work func()) {
		start := time.Now()
		work()
		slowest = max(slowest, time.Since(start))
	}
	blank := make([]byte, 16)
	run(func() { hashArgon("") })
	if c.Bcrypt > 0 {
		run(func() { matchBcrypt(c.Bcrypt, strings.Repeat(".", 53), "x") })
	}
	if c.ArgonKiB > 0 {
		run(func() {
			argon2.IDKey(nil, blank, uint32((c.ArgonWork+c.ArgonKiB-1)/c.ArgonKiB), uint32(c.ArgonKiB), 1, 16)
		})
	}
	for digest, rounds := range map[string]int{"sha1": c.SHA1, "sha256": c.SHA256, "sha512": c.SHA512} {
		if f, err := newPBKDF2(digest, rounds, blank, blank); err == nil && rounds > 0 {
			run(func() { f.matches("x") })
		}
	}
	return slowest
}
