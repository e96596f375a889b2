package server

import (
	"context"

	"github.com/labstack/echo/v4"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/mail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/outbox"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
)

// outboxJob names the outbox among the jobs. It keeps its own time.
const outboxJob = "send the outbox"

func (s *Server) mail() outbox.Mail { return outbox.Mail{DB: s.db, Keys: s.backend, Relay: s.relay} }

func (s *Server) openMail(context.Context) (err error) {
	if s.cfg.SMTPURL == "" {
		return nil
	}
	if s.relay, err = mail.NewRelay(s.cfg.SMTPURL, s.cfg.SMTPFrom); err == nil {
		s.mailer = mail.NewSender(s.mail().Queue)
	}
	return err
}

func (s *Server) openOutbox(kinds ...outbox.Kind) {
	outcomes := prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "grantkeep_outbox_total", Help: "Attempts to send webhooks, mail and logout notices, and those dropped.",
	}, []string{"kind", "outcome"})
	s.telemetry.Collect(outcomes)
	count := func(kind, outcome string, n int) { outcomes.WithLabelValues(kind, outcome).Add(float64(n)) }
	for _, kind := range kinds {
		for _, outcome := range outbox.Outcomes() {
			count(kind.Name, outcome, 0) // so that a rate sees the first step
		}
	}
	s.outbox = outbox.New(outbox.Dependencies{DB: s.db, Logger: s.cfg.Logger, Now: s.cfg.Now, Count: count}, kinds...)
	s.closers = append(s.closers, s.outbox.Close)
}

// hintOutbox lets a request wake the outbox, and spares one for a tenant without
// webhooks the statement that would look for them.
func (s *Server) hintOutbox(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		r, hints := c.Request(), store.OutboxHints{Wake: s.outbox.Wake}
		if t := edge.Tenant(r.Context()); t != nil && len(t.Catalog.Webhooks) == 0 {
			hints.Unheard = t.ID
		}
		c.SetRequest(r.WithContext(store.WithOutboxHints(r.Context(), hints)))
		return next(c)
	}
}
