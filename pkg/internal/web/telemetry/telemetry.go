// Package telemetry is what a node tells its operator: Prometheus metrics,
// request ids in the log, and OpenTelemetry traces. It wraps what it watches,
// and imports edge, oauth and the packages below them.
//
// No label or attribute holds text from a request, nor an error's message.
package telemetry

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
)

// Config says where telemetry goes.
type Config struct {
	Logger *slog.Logger
	// OTLPEndpoint is a collector's URL. Without it nothing is traced.
	OTLPEndpoint string
	// TracePercent is the share of requests that are traced.
	TracePercent int
}

// Telemetry belongs to one node.
type Telemetry struct {
	logger   *slog.Logger
	registry *prometheus.Registry
	// traces and tracer are nil while tracing is off.
	traces *sdktrace.TracerProvider
	tracer trace.Tracer

	tokens, refusals closedSet
	keyOperations    *prometheus.CounterVec
}

// New returns a Telemetry. It connects to nothing until there is a span to send.
func New(ctx context.Context, cfg Config) (*Telemetry, error) {
	t := &Telemetry{logger: cfg.Logger, registry: prometheus.NewRegistry()}
	t.Collect(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	t.countProtocol()
	t.keyOperations = t.counters("key_operations_total", "Operations of the key back end.", "operation", "outcome")
	if cfg.OTLPEndpoint == "" {
		return t, nil
	}
	return t, t.startTracing(ctx, cfg)
}

// Collect adds metrics that something else keeps.
func (t *Telemetry) Collect(more ...prometheus.Collector) { t.registry.MustRegister(more...) }

// Metrics serves /metrics.
func (t *Telemetry) Metrics() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(t.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 8}))
	return mux
}

// Close sends the last spans, if the collector takes them soon.
func (t *Telemetry) Close() error {
	if t.traces == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	if err := t.traces.Shutdown(ctx); err != nil {
		t.logger.Warn("the last spans were not sent", "cause", err)
	}
	return nil
}
