package admin

import (
	"context"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

// Probe checks something that the server depends on.
type Probe struct {
	Name, Kind string
	Check      func(context.Context) error
}

// GetHealth runs the probes.
func (a *API) GetHealth(e echo.Context) error {
	c := callOf(e)
	return sendAll(c, a.Probes, func(p *Probe) (api.Health, error) {
		ctx, cancel := context.WithTimeout(c.ctx, 3*time.Second)
		defer cancel()
		start := time.Now()
		err := p.Check(ctx)
		health := api.Health{Name: p.Name, Kind: p.Kind, Healthy: err == nil, Milliseconds: time.Since(start).Milliseconds()}
		if err != nil {
			health.Error = new(err.Error())
		}
		return health, nil
	})
}

// GetUsage counts a tenant's tokens and failures by day.
func (a *API) GetUsage(e echo.Context, _ api.Slug) error {
	c := callOf(e)
	days, err := a.Usage.Days(c.ctx, c.tenant.ID, 14)
	if err != nil {
		return err
	}
	return sendAll(c, days, converter[api.Usage, store.Usage])
}
