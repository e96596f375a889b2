package secret

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"time"

	"golang.org/x/crypto/argon2"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/fair"
	"github.com/grantkeep/grantkeep/tenants"
)

// The argon2id cost that OWASP recommends.
const (
	argonMemoryKiB = 19 * 1024
	argonPasses    = 2
	argonLanes     = 1
	argonKeyLength = 32
	argonPrefix    = "$argon2id$"
)

// Hasher hashes what people choose: passwords and supplied client secrets.
// It bounds how many hashes run at once, and shares them fairly among tenants.
type Hasher struct {
	cores   *fair.Cores[tenants.ID]
	timings *cache.Cache[timing, time.Duration]
}

// NewHasher returns a Hasher for a number of cores. It uses half of them, and the
// rest while Served reports no other work.
func NewHasher(cores int) *Hasher {
	return &Hasher{cores: fair.NewCores[tenants.ID](cores, maxWaiting), timings: cache.New[timing, time.Duration](1000)}
}

// Served notes that one of a tenant's requests has been answered.
func (h *Hasher) Served(tenant tenants.ID) { h.cores.Served(tenant) }

// maxWaiting bounds one tenant's queue; past it the wait would outlast a request.
const maxWaiting = 256

type busyError struct{}

func (busyError) Error() string   { return "too many passwords are waiting to be checked" }
func (busyError) Temporary() bool { return true }

// enter waits for a core. An imported hash may take many times the time and memory of ours.
func (h *Hasher) enter(ctx context.Context, tenant tenants.ID, imported bool) (leave func(), err error) {
	if leave, ok := h.cores.Enter(ctx, tenant, imported); ok {
		return leave, nil
	}
	return nil, busyError{}
}

// IsSlowHash reports whether a stored hash came from a Hasher, not from Hash.
func IsSlowHash(stored string) bool { return strings.HasPrefix(stored, "$") }

// Hash returns an argon2id hash in PHC string format.
func (h *Hasher) Hash(ctx context.Context, tenant tenants.ID, password string) (string, error) {
	leave, err := h.enter(ctx, tenant, false)
	if err != nil {
		return "", err
	}
	defer leave()
	return hashArgon(password), nil
}

func hashArgon(password string) string {
	salt := make([]byte, 16)
	_, _ = rand.Read(salt) // never fails
	return encodeArgon(salt, argon2.IDKey([]byte(password), salt, argonPasses, argonMemoryKiB, argonLanes, argonKeyLength))
}

func encodeArgon(salt, key []byte) string {
	b64 := base64.RawStdEncoding
	return fmt.Sprintf("%sv=%d$m=%d,t=%d,p=%d$%s$%s", argonPrefix, argon2.Version,
		argonMemoryKiB, argonPasses, argonLanes, b64.EncodeToString(salt), b64.EncodeToString(key))
}

// decoy matches no password, at the cost of a real hash.
var decoy = encodeArgon(make([]byte, 16), make([]byte, argonKeyLength))

// Verify reports whether password matches a stored hash. An empty hash matches
// nothing but takes as long, so that the time does not show whether it exists.
func (h *Hasher) Verify(ctx context.Context, tenant tenants.ID, stored, password string) (bool, error) {
	leave, err := h.enter(ctx, tenant, false)
	if err != nil {
		return false, err
	}
	defer leave()
	return verifyArgon(stored, password)
}

var errMalformedHash = errors.New("a stored password hash is malformed")

func verifyArgon(stored, password string) (bool, error) {
	parts := strings.Split(strings.TrimPrefix(cmp.Or(stored, decoy), argonPrefix), "$")
	if len(parts) != 4 {
		return false, errMalformedHash
	}
	var memory, passes uint32
	var lanes uint8
	_, costErr := fmt.Sscanf(parts[1], "m=%d,t=%d,p=%d", &memory, &passes, &lanes)
	salt, saltErr := base64.RawStdEncoding.DecodeString(parts[2])
	want, keyErr := base64.RawStdEncoding.DecodeString(parts[3])
	if errors.Join(costErr, saltErr, keyErr) != nil || passes == 0 || lanes == 0 || len(want) < 16 {
		return false, errMalformedHash
	}
	got := argon2.IDKey([]byte(password), salt, passes, memory, lanes, uint32(len(want)))
	return subtle.ConstantTimeCompare(got, want) == 1, nil
}
