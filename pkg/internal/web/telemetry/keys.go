package telemetry

import (
	"context"
	"crypto"
	"errors"

	"github.com/prometheus/client_golang/prometheus"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/tenants"
)

// Keys counts and traces the operations of a key back end of some kind.
func (t *Telemetry) Keys(kind string, backend keys.Backend) keys.Backend {
	vec := t.keyOperations
	operation := func(name string) *keyOperation {
		return &keyOperation{
			telemetry: t, span: "keys." + name, backend: attribute.String("grantkeep.keys", kind),
			ok: vec.WithLabelValues(name, "ok"), failed: vec.WithLabelValues(name, "error"),
		}
	}
	operation(unwrap) // so that its counters start at zero
	return &watchedKeys{backend, operation("create"), operation("sign"), operation("destroy"), operation("seal"), operation("open"), operation("check")}
}

const unwrap = "unwrap"

// Unwrapped counts an attempt to open a wrapped key, which may belong to no request.
func (t *Telemetry) Unwrapped(err error) {
	if err == nil {
		t.keyOperations.WithLabelValues(unwrap, "ok").Inc()
	} else if !errors.Is(err, context.Canceled) {
		t.keyOperations.WithLabelValues(unwrap, "error").Inc()
	}
}

type keyOperation struct {
	telemetry  *Telemetry
	span       string
	backend    attribute.KeyValue
	ok, failed prometheus.Counter
}

func (o *keyOperation) begin(ctx context.Context) (context.Context, trace.Span) {
	return o.telemetry.begin(ctx, o.span, o.backend)
}

// end does not count an operation that its caller gave up.
func (o *keyOperation) end(span trace.Span, err error) error {
	if err == nil {
		o.ok.Inc()
	} else if !errors.Is(err, context.Canceled) {
		o.failed.Inc()
	}
	finish(span, err)
	return err
}

type watchedKeys struct {
	inner                                    keys.Backend
	create, sign, destroy, seal, open, check *keyOperation
}

func (w *watchedKeys) Create(ctx context.Context, k keys.Key) ([]byte, crypto.PublicKey, error) {
	ctx, span := w.create.begin(ctx)
	ref, public, err := w.inner.Create(ctx, k)
	return ref, public, w.create.end(span, err)
}

func (w *watchedKeys) Sign(ctx context.Context, k keys.Key, message []byte) ([]byte, error) {
	ctx, span := w.sign.begin(ctx)
	signature, err := w.inner.Sign(ctx, k, message)
	return signature, w.sign.end(span, err)
}

func (w *watchedKeys) Destroy(ctx context.Context, k keys.Key) error {
	ctx, span := w.destroy.begin(ctx)
	return w.destroy.end(span, w.inner.Destroy(ctx, k))
}

func (w *watchedKeys) Seal(ctx context.Context, tenant tenants.ID, purpose keys.Purpose, plaintext []byte) ([]byte, error) {
	ctx, span := w.seal.begin(ctx)
	sealed, err := w.inner.Seal(ctx, tenant, purpose, plaintext)
	return sealed, w.seal.end(span, err)
}

func (w *watchedKeys) Open(ctx context.Context, tenant tenants.ID, purpose keys.Purpose, sealed []byte) ([]byte, error) {
	ctx, span := w.open.begin(ctx)
	plaintext, err := w.inner.Open(ctx, tenant, purpose, sealed)
	return plaintext, w.open.end(span, err)
}

func (w *watchedKeys) DestroySealKey(ctx context.Context, tenant tenants.ID) error {
	ctx, span := w.destroy.begin(ctx)
	return w.destroy.end(span, w.inner.DestroySealKey(ctx, tenant))
}

func (w *watchedKeys) Check(ctx context.Context) error {
	ctx, span := w.check.begin(ctx)
	return w.check.end(span, w.inner.Check(ctx))
}

func (w *watchedKeys) Close() error { return w.inner.Close() }
