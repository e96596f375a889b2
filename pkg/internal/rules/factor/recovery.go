package factor

import (
	"context"
	"crypto/rand"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

const recoveryCodes = 10

// normalizeCode ignores letter case, width, spaces and hyphens.
func normalizeCode(typed string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return -1
		}
		return unicode.ToUpper(r)
	}, norm.NFKC.String(typed))
}

func (h *Holder) recoveryHash(code string) string { return secret.Hash(h.ID + " " + code) }

// NewRecoveryCodes replaces the holder's recovery codes, and returns them for
// the only time. Each has 80 random bits.
func (h *Holder) NewRecoveryCodes(ctx context.Context) ([]string, error) {
	var codes, hashes []string
	for range recoveryCodes {
		c := rand.Text()[:16]
		codes, hashes = append(codes, c[:4]+"-"+c[4:8]+"-"+c[8:12]+"-"+c[12:]), append(hashes, h.recoveryHash(c))
	}
	if err := h.add(ctx, &store.Factor{Kind: store.FactorRecovery, Secret: []byte(strings.Join(hashes, " "))}); err != nil {
		return nil, err
	}
	return codes, nil
}

// RecoveryCodesLeft returns how many have not been used.
func (h *Holder) RecoveryCodesLeft() (n int) {
	for _, f := range ofKind(h.Factors, store.FactorRecovery) {
		n += len(strings.Fields(string(f.Secret)))
	}
	return n
}

func (h *Holder) spendRecoveryCode(ctx context.Context, code string) (bool, error) {
	if !h.Has(store.FactorRecovery) {
		return false, nil
	}
	f := *ofKind(h.Factors, store.FactorRecovery)[0]
	hashes, offered := strings.Fields(string(f.Secret)), h.recoveryHash(code)
	i := slices.IndexFunc(hashes, func(hash string) bool { return secret.Equal(hash, offered) })
	if i < 0 {
		return false, nil
	}
	f.Secret = []byte(strings.Join(slices.Delete(hashes, i, i+1), " "))
	return h.spend(ctx, &f)
}
