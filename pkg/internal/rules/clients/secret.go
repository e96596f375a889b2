package clients

import (
	"context"
	"crypto/rand"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// GenerateSecret returns a new client secret and the record to store for it.
func GenerateSecret(now time.Time) (tenants.ClientSecret, string) {
	value := secret.Token(secret.PrefixClientSecret)
	return tenants.ClientSecret{ID: secret.ID(), Hash: secret.Hash(value), CreatedAt: now.UTC().Truncate(time.Millisecond)}, value
}

// FitSecret is for a client whose metadata has changed. One that has come to
// need a secret is given one, which is returned; one that no longer does loses them.
func (reg *Registry) FitSecret(client *tenants.Client, usedSecret bool) string {
	switch {
	case !client.UsesSecret():
		client.Secrets = nil
	case !usedSecret:
		record, value := GenerateSecret(reg.Now())
		client.Secrets = []tenants.ClientSecret{record}
		return value
	}
	return ""
}

// secretMemory remembers which supplied secrets have been verified, and from
// which network. Were the network left out, a throttled stranger could go on
// guessing against the memory.
type secretMemory struct {
	salt     string
	verified *cache.Cache[store.Key, struct{}]
	checking singleflight.Group
}

func newSecretMemory() *secretMemory {
	return &secretMemory{salt: rand.Text(), verified: cache.New[store.Key, struct{}](50_000)}
}

func (m *secretMemory) key(stored, offered, source string) store.Key {
	return store.NewKey(m.salt, stored, offered, source)
}

// checkSecret lets a right secret through without a query if it is a generated
// one, which cannot be guessed, or has been verified before. So the throttle
// on everything else never locks out a client that is working.
func (reg *Registry) checkSecret(ctx context.Context, r *oauthreq.Request, client *tenants.Client, offered []string) error {
	now := reg.Now()
	var supplied []tenants.ClientSecret
	for _, s := range client.Secrets {
		switch {
		case s.Expired(now):
		case secret.IsSlowHash(s.Hash):
			supplied = append(supplied, s)
		default:
			for _, o := range offered {
				if secret.Equal(s.Hash, secret.Hash(o)) {
					reg.Activity.Used(r.Tenant.ID, s.ID)
					return nil
				}
			}
		}
	}
	source := throttle.Source(r.Source)
	for _, stored := range supplied {
		for _, o := range offered {
			if _, ok := reg.secrets.verified.Get(reg.secrets.key(stored.Hash, o, source)); ok {
				reg.Activity.Used(r.Tenant.ID, stored.ID)
				return nil
			}
		}
	}

	var match store.Key
	limit := throttle.Limit{Key: store.NewKey("secret", client.ID, strconv.FormatInt(client.Epoch, 10), source), Burst: 10, Every: 6 * time.Second}
	right, err := reg.Throttle.Guess(ctx, r.Tenant.Data, []throttle.Limit{limit}, func() (_ bool, err error) {
		match, err = reg.matchSupplied(ctx, r.Tenant.ID, supplied, offered, source)
		return match != "", err
	})
	// The throttle may have refused a supplied secret that is right.
	if !right && (err == nil || (len(supplied) == 0 && throttle.Refused(err))) {
		reg.explainSecret(ctx, client, offered, source)
	}
	if err != nil {
		return err
	}
	if !right {
		return errClientAuth
	}
	reg.secrets.verified.Set(match, struct{}{})
	return nil
}

// matchSupplied returns the memory's key for the pair that matches, if any.
// Requests that offer the same secret at once share one hash.
func (reg *Registry) matchSupplied(ctx context.Context, tenant tenants.ID, supplied []tenants.ClientSecret, offered []string, source string) (store.Key, error) {
	for _, stored := range supplied {
		for _, o := range offered {
			key := reg.secrets.key(stored.Hash, o, source)
			right, err, _ := reg.secrets.checking.Do(string(key), func() (any, error) {
				ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
				defer cancel()
				return reg.Hasher.Verify(ctx, tenant, stored.Hash, o)
			})
			if err != nil {
				return "", err
			}
			if right.(bool) {
				reg.Activity.Used(tenant, stored.ID)
				return key, nil
			}
		}
	}
	return "", nil
}

// explainSecret notes why no secret was accepted. It spends no slow hash on an expired
// secret, so of a supplied one that this node never verified it can only say that there is one.
func (reg *Registry) explainSecret(ctx context.Context, client *tenants.Client, offered []string, source string) {
	note, now := trail.Of(ctx), reg.Now()
	var unchecked time.Time
	for _, s := range client.Secrets {
		for _, o := range offered {
			_, verified := reg.secrets.verified.Get(reg.secrets.key(s.Hash, o, source))
			switch {
			case s.Expired(now) && (verified || secret.Equal(s.Hash, secret.Hash(o))):
				note.Because("the secret expired on %s", trail.Time(s.ExpiresAt))
				return
			case secret.Equal(s.Hash, secret.Hash(strings.Trim(o, " \t\r\n\"'"))):
				note.Because("the secret was sent with white space or quotes around it")
				return
			case s.Expired(now) && secret.IsSlowHash(s.Hash) && s.ExpiresAt.After(unchecked):
				unchecked = s.ExpiresAt
			}
		}
	}
	switch {
	case !unchecked.IsZero():
		note.Because("the secret is wrong, or is the secret that expired on %s", trail.Time(unchecked))
	case len(client.Secrets) == 0:
		note.Because("the client has no secret")
	default:
		note.Because("the secret is wrong")
	}
}
