package keyring

import (
	"context"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Keyring joins the key records in the database to the private keys in a back end.
type Keyring struct {
	db       *store.DB
	backend  keys.Backend
	now      func() time.Time
	creating singleflight.Group
	// Remote says that the back end keeps keys outside the database, where one can be left behind.
	Remote bool
}

// New returns a Keyring.
func New(db *store.DB, backend keys.Backend, now func() time.Time) *Keyring {
	return &Keyring{db: db, backend: backend, now: now}
}

func handle(tenant tenants.ID, k *store.SigningKey) keys.Key {
	return keys.Key{Tenant: tenant, ID: k.ID, Algorithm: keys.Algorithm(k.Algorithm), Ref: k.Ref}
}

// Load reads a tenant's keys from the database.
func Load(ctx context.Context, data *store.Tenant) (Set, error) {
	stored, err := data.SigningKeys(ctx)
	if err != nil {
		return nil, err
	}
	return NewSet(stored)
}

// Sign returns a JWT of the given typ, or of none, over claims, which are JSON. If
// the set has no key for the algorithm, one is made.
func (r *Keyring) Sign(ctx context.Context, tenant *tenants.Tenant, set Set, algorithm, typ string, claims []byte) (string, error) {
	key, ok := set.Active(algorithm, r.now())
	if !ok {
		var err error
		if key, err = r.Ensure(ctx, tenant, algorithm); err != nil {
			return "", err
		}
	}
	b64 := base64.RawURLEncoding
	// None of the three values has a character that JSON would escape.
	header := `{"alg":"` + algorithm + `","kid":"` + key.ID + `","typ":"` + typ + `"}`
	if typ == "" {
		header = `{"alg":"` + algorithm + `","kid":"` + key.ID + `"}`
	}
	const signatureRoom = 96
	token := make([]byte, 0, b64.EncodedLen(len(header)+len(claims))+signatureRoom)
	token = b64.AppendEncode(append(b64.AppendEncode(token, []byte(header)), '.'), claims)
	signature, err := r.backend.Sign(ctx, handle(tenant.ID, key.SigningKey), token)
	if err != nil {
		return "", r.excuse(key, err)
	}
	return string(b64.AppendEncode(append(token, '.'), signature)), nil
}

// youngKeyError is a failure to sign that may only mean that a replica of the back end lags.
type youngKeyError struct{ error }

func (e youngKeyError) Unwrap() error { return e.error }
func (youngKeyError) Temporary() bool { return true }

func (r *Keyring) excuse(key Key, err error) error {
	if r.Remote && r.now().Sub(key.CreatedAt) < time.Minute {
		return youngKeyError{err}
	}
	return err
}

// generationTimeout allows for an RSA key on a busy machine.
const generationTimeout = 30 * time.Second

var errKeyExists = errors.New("another node has made the key")

// Ensure returns the tenant's active key for an algorithm, and makes the first
// one if there is none.
func (r *Keyring) Ensure(ctx context.Context, tenant *tenants.Tenant, algorithm string) (Key, error) {
	key, err, _ := r.creating.Do(string(tenant.ID)+algorithm, func() (any, error) {
		// Others may be waiting for this result, so it outlives the caller.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), generationTimeout)
		defer cancel()
		return r.ensure(ctx, tenant, algorithm)
	})
	return key.(Key), err
}

func (r *Keyring) ensure(ctx context.Context, tenant *tenants.Tenant, algorithm string) (Key, error) {
	var key Key
	lookFor := func(data *store.Tenant) error {
		set, err := Load(ctx, data)
		if active, ok := set.Active(algorithm, r.now()); ok {
			key = active
			return errKeyExists
		}
		return err
	}
	data := r.db.Tenant(tenant.ID)
	err := lookFor(data)
	if err == nil {
		err = r.WithNewKeys(ctx, tenant, []string{algorithm}, func(made Set) error {
			event := &store.AuditEvent{Actor: store.SystemActor, Action: "key.create", Target: made[0].ID}
			return data.Change(ctx, event, func(tx *store.Tenant) error {
				if err := lookFor(tx); err != nil {
					return err
				}
				key = made[0]
				return tx.PutSigningKey(ctx, key.SigningKey)
			})
		})
	}
	if errors.Is(err, errKeyExists) {
		return key, nil
	}
	return key, err
}

// clockSkew backdates a key that is to sign at once, for nodes whose clocks lag.
const clockSkew = time.Minute

// WithNewKeys makes a key for each algorithm, active at once, and passes them
// to keep, which stores them. If it does not, they are destroyed again.
func (r *Keyring) WithNewKeys(ctx context.Context, tenant *tenants.Tenant, algorithms []string, keep func(Set) error) error {
	var made Set
	for _, algorithm := range algorithms {
		key, err := r.generate(ctx, tenant, algorithm)
		if key.SigningKey != nil {
			made = append(made, key)
		}
		if err != nil {
			r.discard(ctx, tenant.ID, made)
			return err
		}
	}
	err := keep(made)
	if err != nil {
		r.discard(ctx, tenant.ID, made)
	}
	return err
}

// generate returns the key's record even with an error, if the back end
// may have made the key before it failed.
func (r *Keyring) generate(ctx context.Context, tenant *tenants.Tenant, algorithm string) (key Key, err error) {
	now := r.now().UTC().Truncate(time.Millisecond)
	key.SigningKey = &store.SigningKey{ID: secret.ID(), Algorithm: algorithm, CreatedAt: now, ActivatesAt: now.Add(-clockSkew)}
	key.DueAt = rotationDue(tenant, key.SigningKey)
	if key.Loose, err = r.note(ctx, tenant.ID, key.ID); err != nil {
		return Key{}, err
	}
	key.Ref, key.public, err = r.backend.Create(ctx, handle(tenant.ID, key.SigningKey))
	if key.Loose != nil && errors.Is(err, keys.ErrNotMade) {
		return Key{}, errors.Join(err, r.db.ForgetLooseKey(ctx, *key.Loose))
	} else if err != nil {
		return key, err
	}
	key.PublicKey, err = x509.MarshalPKIXPublicKey(key.public)
	return key, err
}

// DestroyAll destroys every key of a deleted tenant in the back end. Their
// records stay, so that it can be called again after an interruption.
func (r *Keyring) DestroyAll(ctx context.Context, tenant tenants.ID) error {
	stored, err := r.db.Tenant(tenant).SigningKeys(ctx)
	if err != nil {
		return err
	}
	for _, k := range stored {
		if err := r.backend.Destroy(ctx, handle(tenant, k)); err != nil {
			return err
		}
	}
	if err := r.backend.DestroySealKey(ctx, tenant); err != nil || !r.Remote {
		return err
	}
	// A request that is still under way may seal something, which makes that key again.
	return r.db.NoteLooseKey(ctx, store.LooseKey{Tenant: tenant, DueAt: r.now().Add(looseFor).UnixMilli(), Doomed: true})
}
