package factor

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/protocol/webauthncbor"
	"github.com/go-webauthn/webauthn/webauthn"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	origin    = "https://auth.example"
	challenge = "the challenge"
	verified  = protocol.FlagUserPresent | protocol.FlagUserVerified
)

var b64 = base64.RawURLEncoding.EncodeToString

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// device is an authenticator whose passkey is enrolled.
type device struct {
	t       *testing.T
	key     ed25519.PrivateKey
	site    Site
	service *Service
	log     strings.Builder
}

func newDevice(t *testing.T) *device {
	db := must(store.Open(t.Context(), store.Config{File: filepath.Join(t.TempDir(), "db"), Now: time.Now}))
	t.Cleanup(func() { _ = db.Close() })
	must(db.Migrate(t.Context()))
	public, private, _ := ed25519.GenerateKey(nil) // never fails
	d := &device{t: t, key: private, site: Site{Data: db.Tenant(tenants.NewID()), URL: origin, Name: "Example"}}
	d.service = &Service{Logger: slog.New(slog.NewTextHandler(&d.log, nil))}
	record := webauthn.Credential{ID: []byte("abc"), PublicKey: must(webauthncbor.Marshal(map[int]any{1: 1, 3: -8, -1: 6, -2: []byte(public)}))}
	if err := errors.Join(
		d.site.Data.Create(t.Context(), &tenants.Tenant{Slug: "acme", Hosting: tenants.Hosting{Status: tenants.StatusActive, Routing: tenants.RoutingPath}}),
		d.site.Data.CreateFactor(t.Context(), &store.Factor{UserID: "usr_1", Kind: store.FactorPasskey, Secret: must(json.Marshal(record))}),
	); err != nil {
		t.Fatal(err)
	}
	return d
}

func (d *device) answer(challenge, origin string, flags protocol.AuthenticatorFlags, counter byte) string {
	client := fmt.Appendf(nil, `{"type":"webauthn.get","challenge":%q,"origin":%q}`, b64(challengeBytes(challenge)), origin)
	host, clientHash := sha256.Sum256([]byte("auth.example")), sha256.Sum256(client)
	data := slices.Concat(host[:], []byte{byte(flags), 0, 0, 0, counter})
	return fmt.Sprintf(`{"id":"YWJj","rawId":"YWJj","type":"public-key","response":{"clientDataJSON":%q,"authenticatorData":%q,"signature":%q}}`,
		b64(client), b64(data), b64(ed25519.Sign(d.key, slices.Concat(data, clientHash[:]))))
}

func (d *device) holder() *Holder {
	return must(d.service.Holder(d.t.Context(), d.site, "usr_1", "user"))
}

func (d *device) check(answer string) error {
	d.log.Reset()
	return d.holder().CheckPasskey(d.t.Context(), challenge, answer, true)
}

func TestAPasskeyMayChangeWhetherItCanBeBackedUp(t *testing.T) {
	d := newDevice(t)
	for _, backup := range []protocol.AuthenticatorFlags{0, protocol.FlagBackupEligible, protocol.FlagBackupEligible | protocol.FlagBackupState, 0} {
		if err := d.check(d.answer(challenge, origin, verified|backup, 0)); err != nil || d.log.Len() > 0 {
			t.Errorf("flags %08b: %v; logged %q", backup, err, d.log.String())
		}
	}
}

func TestTheLogSaysWhyAPasskeyIsRefused(t *testing.T) {
	d := newDevice(t)
	if err := d.check(d.answer(challenge, origin, verified, 5)); err != nil {
		t.Fatal(err)
	}
	for why, answer := range map[string]string{
		"other.example":     d.answer(challenge, "https://other.example", verified, 6),
		"challenge":         d.answer("another", origin, verified, 6),
		"user verification": d.answer(challenge, origin, protocol.FlagUserPresent, 6),
		"backup":            d.answer(challenge, origin, verified|protocol.FlagBackupState, 6),
		"counter":           d.answer(challenge, origin, verified, 4),
		"signature":         newDevice(t).answer(challenge, origin, verified|protocol.FlagBackupEligible, 6),
		"parse":             "{",
	} {
		err, log := d.check(answer), d.log.String()
		if !errors.Is(err, ErrWrong) || !strings.Contains(strings.ToLower(log), why) || !strings.Contains(log, "usr_1") {
			t.Errorf("%s: got %v; logged %q", why, err, log)
		}
		if strings.Contains(log, b64(challengeBytes(challenge))) {
			t.Errorf("%s: the challenge is in the log", why)
		}
	}
	d.log.Reset()
	if _, err := d.holder().Enrol(t.Context(), Enrolment{Challenge: challenge}, store.FactorPasskey, Answer{Credential: new(creation(t, 16384))}, "key"); !errors.Is(err, ErrWrong) || !strings.Contains(d.log.String(), "too large") {
		t.Errorf("enrolling: got %v; logged %q", err, d.log.String())
	}
}
