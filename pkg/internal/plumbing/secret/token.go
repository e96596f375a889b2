// Package secret makes random identifiers and credentials, and hashes
// credentials and passwords for storage. It imports cache, fair and tenants.
package secret

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base32"
	"encoding/base64"
	"encoding/binary"
	"time"
)

// The prefixes by which secret scanners can match what we issue.
const (
	PrefixCode              = "gk_ac_"
	PrefixRefreshToken      = "gk_rt_"
	PrefixAccessToken       = "gk_at_"
	PrefixDeviceCode        = "gk_dc_"
	PrefixClientSecret      = "gk_cs_"
	PrefixAPIKey            = "gk_ak_"
	PrefixSession           = "gk_se_"
	PrefixInitialToken      = "gk_it_"
	PrefixRegistrationToken = "gk_rg_"
)

// TokenLength is the length of a Token without its prefix.
const TokenLength = 43

// Token returns prefix followed by 256 random bits, URL-safe.
func Token(prefix string) string {
	var b [32]byte
	_, _ = rand.Read(b[:]) // never fails
	return prefix + base64.RawURLEncoding.EncodeToString(b[:])
}

// Hash returns the SHA-256 of a token in base64url: how it is stored.
func Hash(token string) string {
	sum := sha256.Sum256([]byte(token))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}

// Equal compares in a time that does not depend on where the strings differ.
func Equal(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }

// IDLength is the length of an ID.
const IDLength = 26

var idEncoding = base32.NewEncoding("0123456789abcdefghjkmnpqrstvwxyz").WithPadding(base32.NoPadding)

// ID returns a unique identifier that is not secret. Identifiers sort by the
// time of their making, which keeps lists in order and indexes compact.
func ID() string {
	var b [16]byte
	binary.BigEndian.PutUint64(b[:], uint64(time.Now().UnixMicro())<<8)
	_, _ = rand.Read(b[7:]) // never fails
	return idEncoding.EncodeToString(b[:])
}
