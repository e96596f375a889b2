package telemetry

import (
	"log/slog"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/labstack/echo/v4"
	"github.com/prometheus/client_golang/prometheus"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
)

// statusCallerGone keeps a request that its caller gave up from counting as our failure.
const statusCallerGone = 499

// requests watches the requests to one Echo.
type requests struct {
	*Telemetry
	// routes holds the label of each of Echo's patterns.
	routes    map[string]string
	counts    *prometheus.CounterVec
	durations *prometheus.HistogramVec
	// resolved is replaced, never changed, so that a request takes no lock.
	resolved atomic.Pointer[map[outcome]series]
}

type outcome struct {
	route  string
	status int
}

type series struct {
	count    prometheus.Counter
	duration prometheus.Observer
}

// Requests returns the outermost middleware of an Echo that has these routes.
func (t *Telemetry) Requests(routes []*echo.Route) echo.MiddlewareFunc {
	w := &requests{
		Telemetry: t, routes: map[string]string{},
		counts: t.counters("http_requests_total", "HTTP requests that have been answered.", "route", "code"),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Namespace: namespace, Name: "http_request_duration_seconds", Help: "Time taken to answer an HTTP request.",
			Buckets: []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10},
		}, []string{"route"}),
	}
	t.Collect(w.durations)
	w.resolved.Store(&map[outcome]series{})
	for _, route := range routes {
		w.routes[route.Path] = strings.Replace(route.Path, edge.TenantPrefix, "/t/:tenant", 1)
	}
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			w.serve(c, next)
			return nil
		}
	}
}

func (w *requests) serve(c echo.Context, next echo.HandlerFunc) {
	began, r := time.Now(), c.Request()
	ctx := r.Context()
	var span trace.Span
	if w.tracer != nil && r.URL.Path != edge.PathHealth && r.URL.Path != edge.PathReady {
		// Not tracestate, which is free text.
		parent := propagation.MapCarrier{"traceparent": r.Header.Get("Traceparent")}
		ctx, span = w.tracer.Start(propagation.TraceContext{}.Extract(ctx, parent), "", trace.WithSpanKind(trace.SpanKindServer))
	}
	request := identify(ctx, r)
	c.Response().Header()[headerRequestID] = request.id[:]
	c.SetRequest(&request.request)

	if err := next(c); err != nil {
		c.Error(err)
	}

	took, o := time.Since(began), outcome{w.routes[c.Path()], c.Response().Status}
	if o.route == "" {
		o.route = other
	}
	if o.status >= http.StatusInternalServerError && r.Context().Err() != nil {
		o.status = statusCallerGone
	}
	s := w.series(o)
	s.count.Inc()
	s.duration.Observe(took.Seconds())
	if span != nil {
		o.describe(span, c, request.id[0])
	}
	if w.logger.Enabled(request, slog.LevelDebug) {
		w.logger.DebugContext(request, "request", "method", method(r), "route", o.route, "status", o.status,
			"tenant", slug(c), "seconds", took.Seconds())
	}
}

// series may lose an entry in a race; the next request then adds it again.
func (w *requests) series(o outcome) series {
	known := *w.resolved.Load()
	s, ok := known[o]
	if !ok {
		s = series{w.counts.WithLabelValues(o.route, strconv.Itoa(o.status)), w.durations.WithLabelValues(o.route)}
		more := maps.Clone(known)
		more[o] = s
		w.resolved.Store(&more)
	}
	return s
}

// describe ends a request's span.
func (o outcome) describe(span trace.Span, c echo.Context, requestID string) {
	defer span.End()
	if !span.IsRecording() {
		return
	}
	span.SetName(method(c.Request()) + " " + o.route)
	span.SetAttributes(
		attribute.String("http.request.method", method(c.Request())), attribute.String("http.route", o.route),
		attribute.Int("http.response.status_code", o.status),
		attribute.String("grantkeep.request_id", requestID), attribute.String("grantkeep.tenant", slug(c)),
	)
	if o.status >= http.StatusInternalServerError {
		span.SetStatus(codes.Error, "")
	}
}

// method is bounded, as a request's own can be any word.
func method(r *http.Request) string {
	switch r.Method {
	case http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions:
		return r.Method
	}
	return "_OTHER"
}

func slug(c echo.Context) string {
	if tenant := edge.Tenant(c.Request().Context()); tenant != nil {
		return tenant.Slug
	}
	return ""
}
