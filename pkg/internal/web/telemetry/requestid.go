package telemetry

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"log/slog"
	"math/rand/v2"
	"net/http"

	"go.opentelemetry.io/otel/trace"
)

const headerRequestID = "X-Request-Id"

// identified is a request, its context and its reply's header in one allocation.
type identified struct {
	context.Context
	id      [1]string
	request http.Request
}

type identifiedKey struct{}

func (i *identified) Value(key any) any {
	if key == (identifiedKey{}) {
		return i
	}
	return i.Context.Value(key)
}

// identify gives a request an id. One that the server makes of itself keeps
// that of the request which it serves.
func identify(ctx context.Context, r *http.Request) *identified {
	i := &identified{Context: ctx}
	if outer, ok := ctx.Value(identifiedKey{}).(*identified); ok {
		i.id = outer.id
	} else if given := r.Header[headerRequestID]; len(given) == 1 && wellFormed(given[0]) {
		i.id[0] = given[0]
	} else {
		var raw [8]byte
		var text [16]byte
		binary.BigEndian.PutUint64(raw[:], rand.Uint64())
		hex.Encode(text[:], raw[:])
		i.id[0] = string(text[:])
	}
	i.request = *r.WithContext(i)
	return i
}

func wellFormed(id string) bool {
	for _, c := range []byte(id) {
		if (c < 'a' || c > 'z') && (c < 'A' || c > 'Z') && (c < '0' || c > '9') && c != '-' && c != '_' && c != '.' {
			return false
		}
	}
	return id != "" && len(id) <= 64
}

// WithRequestIDs returns a logger that adds request_id, and trace_id if the
// request is traced, to what is logged with a request's context.
func WithRequestIDs(logger *slog.Logger) *slog.Logger { return slog.New(idHandler{logger.Handler()}) }

type idHandler struct{ slog.Handler }

func (h idHandler) Handle(ctx context.Context, record slog.Record) error {
	if i, ok := ctx.Value(identifiedKey{}).(*identified); ok {
		record = record.Clone()
		record.AddAttrs(slog.String("request_id", i.id[0]))
		if span := trace.SpanContextFromContext(ctx); span.IsSampled() {
			record.AddAttrs(slog.String("trace_id", span.TraceID().String()))
		}
	}
	return h.Handler.Handle(ctx, record)
}

func (h idHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return idHandler{h.Handler.WithAttrs(attrs)}
}

func (h idHandler) WithGroup(name string) slog.Handler { return idHandler{h.Handler.WithGroup(name)} }
