package telemetry

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/url"
	"strings"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
	"golang.org/x/time/rate"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
)

func (t *Telemetry) startTracing(ctx context.Context, cfg Config) error {
	u, err := url.Parse(cfg.OTLPEndpoint)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || u.User != nil || u.RawQuery != "" {
		return errors.New("the OTLP endpoint must look like http://collector:4318; put credentials in OTEL_EXPORTER_OTLP_HEADERS")
	}
	if cfg.TracePercent < 1 || cfg.TracePercent > 100 {
		return errors.New("the percentage of requests to trace must be from 1 to 100")
	}
	const tracesPath = "/v1/traces"
	u.Path = strings.TrimSuffix(strings.TrimSuffix(u.Path, "/"), tracesPath) + tracesPath
	exporter, err := otlptracehttp.New(ctx, otlptracehttp.WithEndpointURL(u.String()))
	if err != nil {
		return err
	}
	node, err := resource.New(ctx, resource.WithAttributes(attribute.String("service.name", "grantkeep")), resource.WithHost(), resource.WithFromEnv())
	if err != nil {
		return err
	}
	share := lottery(cfg.TracePercent)
	t.traces = sdktrace.NewTracerProvider(
		sdktrace.WithBatcher(&loggingExporter{SpanExporter: exporter, logger: t.logger, seldom: rate.Sometimes{Interval: time.Minute}}),
		sdktrace.WithResource(node),
		sdktrace.WithSampler(sdktrace.ParentBased(share, sdktrace.WithRemoteParentSampled(share), sdktrace.WithRemoteParentNotSampled(share))),
	)
	t.tracer = t.traces.Tracer("github.com/grantkeep/grantkeep")
	return nil
}

// lottery traces a percentage of requests. Callers are strangers, so neither
// their wish to be traced nor the trace id that they chose counts for anything.
type lottery int

func (lottery) Description() string { return "lottery" }

func (percent lottery) ShouldSample(sdktrace.SamplingParameters) sdktrace.SamplingResult {
	if rand.IntN(100) < int(percent) {
		return sdktrace.SamplingResult{Decision: sdktrace.RecordAndSample}
	}
	return sdktrace.SamplingResult{Decision: sdktrace.Drop}
}

// loggingExporter keeps failures from the SDK, which would print them as plain text.
type loggingExporter struct {
	sdktrace.SpanExporter
	logger *slog.Logger
	seldom rate.Sometimes
}

func (e *loggingExporter) ExportSpans(ctx context.Context, spans []sdktrace.ReadOnlySpan) error {
	if err := e.SpanExporter.ExportSpans(ctx, spans); err != nil {
		e.seldom.Do(func() { e.logger.Warn("spans could not be sent, and were dropped", "cause", err) })
	}
	return nil
}

// begin starts the span of a call that a traced request makes. Otherwise the
// span is nil.
func (t *Telemetry) begin(ctx context.Context, name string, about attribute.KeyValue) (context.Context, trace.Span) {
	if t.tracer == nil || !trace.SpanFromContext(ctx).IsRecording() {
		return ctx, nil
	}
	return t.tracer.Start(ctx, name, trace.WithSpanKind(trace.SpanKindClient), trace.WithAttributes(about))
}

// finish marks a fault, which a refusal is not. Its cause is in the log.
func finish(span trace.Span, err error) {
	if span == nil {
		return
	}
	if err != nil && oautherr.From(err).Cause != nil {
		span.SetStatus(codes.Error, "")
	}
	span.End()
}
