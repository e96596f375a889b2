// Package vault is the key back end on the transit engine of Vault or OpenBao.
// Vault makes every signature; no private key enters this process. It also wraps
// keys for the package wrapped. It imports vault/api and, of ours, only keys, batch
// and tenants.
package vault

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"sync"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/batch"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
)

// Backend implements keys.Backend.
type Backend struct {
	cfg     Config
	session *session
	batcher *batch.Batcher[signingKey, signItem, []byte]
	callers callers

	open    context.Context // done once Close is called
	stop    context.CancelFunc
	running sync.WaitGroup
}

var _ keys.Backend = (*Backend)(nil)

// New logs in and starts renewing the token; ctx bounds only the first attempt.
// Bad settings and refused credentials are errors. A Vault that is down or
// sealed is not: operations fail as temporary until it is back.
func New(ctx context.Context, cfg Config) (*Backend, error) {
	cfg, err := cfg.resolve()
	if err != nil {
		return nil, err
	}
	c, err := newClient(cfg)
	if err != nil {
		return nil, err
	}
	b := &Backend{cfg: cfg}
	b.open, b.stop = context.WithCancel(context.Background())
	b.session = newSession(b.open, cfg, c)
	b.running.Go(func() { c.connections.run(b.open) })
	b.batcher = batch.New("a signature from Vault", b.signBatch)

	ctx, cancel := context.WithTimeout(ctx, cfg.Timeout)
	defer cancel()
	err = b.session.acquire(ctx)
	if err != nil && b.misconfigured(ctx, err) {
		return nil, errors.Join(fmt.Errorf("check the Vault address, CA, namespace and credentials: %w", err), b.Close())
	}
	_ = b.session.record(err) // logs it
	b.running.Go(func() { b.session.run(b.open) })
	return b, nil
}

// misconfigured reports whether waiting will not cure the first login's failure.
func (b *Backend) misconfigured(ctx context.Context, err error) bool {
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok || errors.Is(err, http.ErrSchemeMismatch) {
		return true
	}
	switch {
	case !denied(err):
		return !keys.Temporary(err)
	case b.cfg.logsIn():
		return true
	case b.cfg.TokenFile != "":
		return false // whatever writes the file may yet replace the token
	default:
		// A token may be able to sign without being able to look itself up.
		return denied(b.session.client.do(ctx, b.session.current(), b.probe()))
	}
}

// probe signs or decrypts with a key that never exists. A 400 for that comes from the
// engine, and so proves that Vault is unsealed, the token is alive, transit is mounted
// and the policy allows what a token needs.
func (b *Backend) probe() request {
	if b.cfg.WrapsKeys {
		return request{path: b.path("decrypt", namePrefix+"check"), body: map[string]string{"ciphertext": ciphertextPrefix + "1:AA=="}}
	}
	return request{path: b.path("sign", namePrefix+"check"), body: signItem{}}
}

func (b *Backend) Check(ctx context.Context) error {
	if err := b.do(ctx, b.probe()); !judged(err) {
		return err
	}
	return nil
}

// Close leaves the token to expire, since another process may share it.
func (b *Backend) Close() error {
	b.stop()
	b.running.Wait()
	return nil
}

func (b *Backend) do(ctx context.Context, r request) error {
	ctx, cancel := context.WithTimeout(ctx, b.cfg.Timeout)
	defer cancel()
	return b.session.do(ctx, r)
}

func (b *Backend) path(operation, name string) string {
	return b.cfg.Mount + "/" + operation + "/" + name
}
