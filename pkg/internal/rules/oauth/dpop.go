package oauth

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/dpop"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// proveKey checks the request's DPoP proof (RFC 9449 section 4.3), and returns
// the thumbprint of its key; or nothing if there is no proof.
func (p *Provider) proveKey(ctx context.Context, r *oauthreq.Request, accessToken string) (string, error) {
	if len(r.DPoP) == 0 || !r.Tenant.Features.DPoP {
		return "", nil
	}
	if len(r.DPoP) > 1 {
		return "", oautherr.New(oautherr.InvalidDPoPProof, "the DPoP header is repeated")
	}
	proof, err := dpop.Verify(r.DPoP[0], dpop.Expect{Method: r.Method, URL: r.Base() + r.Path, AccessToken: accessToken, Now: p.Now()})
	if err != nil {
		return "", oautherr.New(oautherr.InvalidDPoPProof, "%s", err)
	}
	if !r.Tenant.Policy.AllowsAlgorithm(proof.Algorithm) {
		return "", oautherr.New(oautherr.InvalidDPoPProof, "the DPoP proof must be signed with PS256, ES256 or EdDSA")
	}
	if err := p.checkNonce(ctx, r.Tenant, proof.Nonce); err != nil {
		return "", err
	}
	used := &store.Entry{Key: store.NewKey("dpop", proof.Thumbprint, proof.ID), ExpiresAt: proof.ExpiresAt.Add(time.Minute)}
	if err = r.Tenant.Data.AddEntry(ctx, used); errors.Is(err, store.ErrDuplicate) {
		return "", oautherr.New(oautherr.InvalidDPoPProof, "the proof has been used before")
	}
	return proof.Thumbprint, err
}

// A tenant has one nonce for each period, which its nodes share through the
// database. It is good in its own period and the next.
const noncePeriod = 2 * time.Minute

type nonceKey struct {
	tenant tenants.ID
	period int64
}

type nonceCache = cache.Cache[nonceKey, string]

func newNonceCache() *nonceCache {
	return cache.New[nonceKey, string](20_000)
}

// DPoPNonce returns the value for the DPoP-Nonce header (RFC 9449 section 8),
// or nothing if the tenant uses none.
func (p *Provider) DPoPNonce(ctx context.Context, t *directory.Tenant) (string, error) {
	if !t.Features.DPoP || !t.Policy.RequireDPoPNonce {
		return "", nil
	}
	return p.nonce(ctx, t, 0)
}

func (p *Provider) checkNonce(ctx context.Context, t *directory.Tenant, offered string) error {
	if !t.Policy.RequireDPoPNonce {
		return nil
	}
	for periodsAgo := range int64(2) {
		nonce, err := p.nonce(ctx, t, periodsAgo)
		if err != nil || secret.Equal(nonce, offered) {
			return err
		}
	}
	return oautherr.New(oautherr.UseDPoPNonce, "put the value of the DPoP-Nonce header in the proof's nonce claim")
}

func (p *Provider) nonce(ctx context.Context, t *directory.Tenant, periodsAgo int64) (string, error) {
	now := p.Now()
	key := nonceKey{t.ID, now.UnixMilli()/noncePeriod.Milliseconds() - periodsAgo}
	if nonce, ok := p.nonces.Get(key); ok {
		return nonce, nil
	}
	entry := &store.Entry{
		Key:   store.NewKey("dpop-nonce", strconv.FormatInt(key.period, 10)),
		Value: []byte(secret.Token("")), ExpiresAt: now.Add(3 * noncePeriod),
	}
	err := t.Data.AddEntry(ctx, entry)
	if errors.Is(err, store.ErrDuplicate) {
		entry, err = t.Data.Entry(ctx, entry.Key)
	}
	if err != nil {
		return "", err
	}
	p.nonces.Set(key, string(entry.Value))
	return string(entry.Value), nil
}
