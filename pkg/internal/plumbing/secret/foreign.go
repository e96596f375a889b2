package secret

import (
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha1" //nolint:gosec // other systems have hashed with it
	"crypto/sha256"
	"crypto/sha512"
	"crypto/subtle"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/crypto/argon2"
	"golang.org/x/crypto/bcrypt"
)

// Past these costs, one sign-in would hold a core for seconds.
const (
	maxBcryptCost   = 14
	maxArgonKiB     = 256 << 10
	maxArgonWork    = 1 << 20 // KiB times passes
	maxArgonLanes   = 16
	maxPBKDF2Rounds = 3_000_000
	maxForeignHash  = 400
)

// foreign is a password hash that another system has made.
type foreign struct {
	cost    Cost
	matches func(password string) bool
}

var errUnknownHash = errors.New("is not a bcrypt, argon2 or PBKDF2 hash; leave it empty for a user who must reset the password")

func damaged(algorithm string) error {
	return fmt.Errorf("is a damaged %s hash; see that it was not cut short or changed", algorithm)
}

func tooCostly(format string, args ...any) error {
	return fmt.Errorf("would take too long to check; the most is "+format, args...)
}

var foreignStart = regexp.MustCompile(`^(\$2[abxy]?\$|\$bcrypt-sha256\$|bcrypt(_sha256)?\$|\{bcrypt\})|^((argon2)?\$argon2)|^(\$pbkdf2[$-]|pbkdf2[_:]sha\d+[$:])`)

// LooksLikeHash reports whether a text begins as an importable hash does.
func LooksLikeHash(text string) bool {
	return strings.ContainsAny(text, "$") && foreignStart.MatchString(text)
}

// parseForeign never quotes the hash in an error.
func parseForeign(text string) (foreign, error) {
	switch m := foreignStart.FindStringSubmatch(text); {
	case m == nil || len(text) > maxForeignHash:
		return foreign{}, errUnknownHash
	case m[1] != "":
		return parseBcrypt(text)
	case m[3] != "":
		return parseArgon(strings.TrimPrefix(text, "argon2"))
	}
	return parsePBKDF2(text)
}

// number reads digits, and gives a number past every limit for too many.
func number(digits string) int {
	n, _ := strconv.ParseInt(digits, 10, 32)
	return int(n)
}

// decode64 takes base64 with or without padding, and passlib's, which has . for +.
func decode64(text string) ([]byte, error) {
	return base64.RawStdEncoding.DecodeString(strings.ReplaceAll(strings.TrimRight(text, "="), ".", "+"))
}

var (
	plainBcrypt   = regexp.MustCompile(`^(\{bcrypt\}|bcrypt\$|bcrypt_sha256\$)?\$2[aby]\$(\d\d)\$([./A-Za-z0-9]{22})([./A-Za-z0-9]{31})$`)
	passlibBcrypt = regexp.MustCompile(`^\$bcrypt-sha256\$(v=2,t=2b,r=|2[ab],)(\d\d?)\$([./A-Za-z0-9]{22})\$([./A-Za-z0-9]{31})$`)
)

func parseBcrypt(text string) (foreign, error) {
	m := plainBcrypt.FindStringSubmatch(text)
	if m == nil {
		m = passlibBcrypt.FindStringSubmatch(text)
	}
	switch {
	case strings.HasPrefix(text, "$2x$") || strings.HasPrefix(text, "$2$"):
		return foreign{}, errors.New("is of a faulty variant of bcrypt; only 2a, 2b and 2y can be checked")
	case m == nil || number(m[2]) < bcrypt.MinCost:
		return foreign{}, damaged("bcrypt")
	case number(m[2]) > maxBcryptCost:
		return foreign{}, tooCostly("bcrypt cost %d", maxBcryptCost)
	}
	spelling, cost, salt, sum := m[1], number(m[2]), m[3], m[4]
	return foreign{Cost{Bcrypt: cost}, func(password string) bool {
		return matchBcrypt(cost, salt+sum, prehash(spelling, salt, password))
	}}, nil
}

func matchBcrypt(cost int, saltAndSum, password string) bool {
	return bcrypt.CompareHashAndPassword(fmt.Appendf(nil, "$2b$%02d$%s", cost, saltAndSum), []byte(password)) == nil
}

// prehash is how Django and passlib get round bcrypt's limit of 72 bytes.
func prehash(spelling, salt, password string) string {
	sum := sha256.Sum256([]byte(password))
	switch spelling {
	case "bcrypt_sha256$":
		return hex.EncodeToString(sum[:])
	case "2a,", "2b,":
		return base64.StdEncoding.EncodeToString(sum[:])
	case "v=2,t=2b,r=":
		mac := hmac.New(sha256.New, []byte(salt))
		mac.Write([]byte(password))
		return base64.StdEncoding.EncodeToString(mac.Sum(nil))
	}
	return password
}

var argonForm = regexp.MustCompile(`^\$argon2(id|i|d)\$(?:v=(\d+)\$)?([mtp]=\d+,[mtp]=\d+,[mtp]=\d+)\$([^$]+)\$([^$]+)$`)

func parseArgon(text string) (foreign, error) {
	m := argonForm.FindStringSubmatch(text)
	if m == nil {
		return foreign{}, damaged("argon2")
	}
	params := map[byte]int{}
	for param := range strings.SplitSeq(m[3], ",") {
		params[param[0]] = number(param[2:])
	}
	memory, passes, lanes := params['m'], params['t'], params['p']
	salt, saltErr := decode64(m[4])
	want, keyErr := decode64(m[5])
	switch {
	case m[1] == "d" || number(m[2]) != argon2.Version:
		return foreign{}, errors.New("is argon2d, or older than version 19; only argon2i and argon2id of version 19 can be checked")
	case saltErr != nil || keyErr != nil || passes < 1 || lanes < 1 || memory/8 < lanes || len(want) < 16:
		return foreign{}, damaged("argon2")
	case memory > maxArgonKiB || passes > min(maxArgonWork/memory, 64) || lanes > maxArgonLanes:
		return foreign{}, tooCostly("m=%d, t=64, p=%d, and %d for m times t", maxArgonKiB, maxArgonLanes, maxArgonWork)
	}
	derive := argon2.IDKey
	if m[1] == "i" {
		derive = argon2.Key
	}
	return foreign{Cost{ArgonKiB: memory, ArgonWork: memory * passes}, func(password string) bool {
		got := derive([]byte(password), salt, uint32(passes), uint32(memory), uint8(lanes), uint32(len(want)))
		return subtle.ConstantTimeCompare(got, want) == 1
	}}, nil
}

func asIs(text string) ([]byte, error) { return []byte(text), nil }

// pbkdf2Forms each capture the digest, the rounds, the salt and the key.
var pbkdf2Forms = []struct {
	pattern   *regexp.Regexp
	salt, key func(string) ([]byte, error)
}{
	{regexp.MustCompile(`^\$pbkdf2(?:-(\w+))?\$(?:i=)?(\d+)(?:,l=\d+)?\$([^$]+)\$([^$]+)$`), decode64, decode64}, // PHC and passlib
	{regexp.MustCompile(`^pbkdf2_(\w+)\$(\d+)\$([^$]+)\$([^$]+)$`), asIs, decode64},                              // Django
	{regexp.MustCompile(`^pbkdf2:(\w+):(\d+)\$([^$]+)\$([^$]+)$`), asIs, hex.DecodeString},                       // Werkzeug
}

func parsePBKDF2(text string) (foreign, error) {
	for _, form := range pbkdf2Forms {
		if m := form.pattern.FindStringSubmatch(text); m != nil {
			salt, saltErr := form.salt(m[3])
			want, keyErr := form.key(m[4])
			if saltErr == nil && keyErr == nil && number(m[2]) > 0 && len(want) >= 16 {
				return newPBKDF2(m[1], number(m[2]), salt, want)
			}
		}
	}
	return foreign{}, damaged("PBKDF2")
}

func newPBKDF2(digest string, rounds int, salt, want []byte) (f foreign, _ error) {
	var newHash func() hash.Hash
	var work *int
	switch digest {
	case "", "sha1":
		newHash, work = sha1.New, &f.cost.SHA1
	case "sha256":
		newHash, work = sha256.New, &f.cost.SHA256
	case "sha512":
		newHash, work = sha512.New, &f.cost.SHA512
	default:
		return f, errors.New("is PBKDF2 with another digest than SHA-1, SHA-256 or SHA-512")
	}
	// Each block of a key longer than the digest takes all the rounds again.
	size := newHash().Size()
	blocks := (len(want) + size - 1) / size
	if rounds > maxPBKDF2Rounds/blocks {
		return f, tooCostly("%d rounds of PBKDF2 for a key of this length", maxPBKDF2Rounds/blocks)
	}
	*work = rounds * blocks
	f.matches = func(password string) bool {
		got, err := pbkdf2.Key(newHash, password, salt, rounds, len(want))
		return err == nil && subtle.ConstantTimeCompare(got, want) == 1
	}
	return f, nil
}
