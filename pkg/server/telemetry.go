package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/pkg/internal/web/telemetry"
)

func (s *Server) openTelemetry(ctx context.Context) (err error) {
	s.telemetry, err = telemetry.New(ctx, telemetry.Config{Logger: s.cfg.Logger, OTLPEndpoint: s.cfg.OTLPEndpoint, TracePercent: s.cfg.TracePercent})
	if err == nil {
		s.closers = append(s.closers, s.telemetry.Close)
	}
	return err
}

func (s *Server) listenForMetrics(ctx context.Context) (err error) {
	if s.cfg.MetricsListen == "" {
		return nil
	}
	if s.metrics, err = s.bind(ctx, s.cfg.MetricsListen); err != nil {
		return fmt.Errorf("metrics: %w", err)
	}
	return nil
}

// watch adds the metrics of the services.
func (s *Server) watch(plugins *pluginhost.Host) {
	s.telemetry.Collect(s.db.PoolMetrics()...)
	s.telemetry.WatchCache(s.directory.Age)
	s.telemetry.WatchPlugins(plugins.Restarts)
	names := []string{outboxJob}
	for _, j := range s.jobs() {
		names = append(names, j.name)
	}
	s.jobFailed = s.telemetry.JobFailures(names)
}

// serveMetrics returns a function that stops it.
func (s *Server) serveMetrics() (stop func()) {
	if s.metrics == nil {
		return func() {}
	}
	server := s.httpServer(s.telemetry.Metrics())
	go func() {
		if err := server.Serve(s.metrics); !errors.Is(err, http.ErrServerClosed) && !errors.Is(err, net.ErrClosed) {
			s.cfg.Logger.Error("metrics are no longer served", "cause", err)
		}
	}()
	s.cfg.Logger.Info("serving metrics", "address", s.metrics.Addr().String())
	return func() { _ = server.Close() } // a scrape is not worth waiting for
}
