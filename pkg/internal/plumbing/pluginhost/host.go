// Package pluginhost runs plugins as child processes and presents them to the
// server as an extension.Registry. It also keeps the directory of installed
// plugins, for the command line. A tenant's own plugin runs in a runner.
//
// It may import tenants, other plumbing and anything under plugins.
package pluginhost

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/cache"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/confine"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/plugins/sdk"
	"github.com/grantkeep/grantkeep/plugins/sdk/outbound"
	"github.com/grantkeep/grantkeep/tenants"
)

// Config is what a Host needs. Sealer and Services are required.
type Config struct {
	// Dir holds the installed plugins. It need not exist; empty means none.
	Dir string
	// Bundled plugins run as children of this executable, which must pass
	// the same plugins to ServeBundled.
	Bundled []sdk.Plugin
	// Private lists the server's secret files and folders. A confined plugin cannot
	// read them even if they lie among the system's.
	Private []string
	Sealer  keys.Sealer
	// Services is called each time that a plugin uses a host service.
	Services func(t *extension.Tenant, plugin string) extension.Services
	Outbound outbound.Policy
	Logger   *slog.Logger
	Own      OwnConfig

	// CallTimeout bounds a call, with any wait for a turn or a start. Default 5 s.
	CallTimeout time.Duration
	// StartTimeout bounds the start of a process. Default 10 s.
	StartTimeout time.Duration
	// ProbeTimeout is how long a process that missed a deadline has to show
	// that it is alive. Default 1 s.
	ProbeTimeout time.Duration
	// ScanInterval is how often Dir is read. Default 500 ms.
	ScanInterval time.Duration
	// MaxCalls bounds the calls in flight to one plugin. Default 512.
	MaxCalls int
	// MaxTenantCalls bounds one tenant's share of them. Default 32.
	MaxTenantCalls int
	// Now is the clock for restart backoff. Default time.Now.
	Now func() time.Time

	resolverFiles []string
}

// Host supervises the plugins. It starts each when it is first called.
type Host struct {
	cfg      Config
	catalog  atomic.Pointer[catalog]
	settings *cache.Cache[settingsKey, *settings]
	runners  *pool
	fetcher  *http.Client

	scanMu sync.Mutex

	// ctx ends at Close, and every process with it.
	ctx   context.Context
	stop  context.CancelFunc
	tasks sync.WaitGroup
}

var _ extension.Registry = (*Host)(nil)

// New reads cfg.Dir and watches it until Close.
func New(cfg Config) (*Host, error) {
	if os.Getenv(envBundled) != "" {
		return nil, errors.New("this process was started as a bundled plugin, but ServeBundled was not called first")
	}
	if cfg.Sealer == nil || cfg.Services == nil {
		return nil, errors.New("the plugin host needs a Sealer and Services")
	}
	if err := cfg.complete(); err != nil {
		return nil, err
	}
	bundled, err := describeBundled(cfg.Bundled)
	if err != nil {
		return nil, err
	}
	h := &Host{cfg: cfg, settings: newSettingsCache(), fetcher: cfg.Outbound.HTTPClient()}
	h.runners = newPool(h)
	h.ctx, h.stop = context.WithCancel(context.Background())
	h.catalog.Store(h.nextCatalog(&catalog{}, bundled))
	if err := h.scan(); err != nil {
		h.stop()
		return nil, err
	}
	h.tasks.Go(h.watch)
	h.tasks.Go(h.runners.watch)
	return h, nil
}

func (c *Config) complete() (err error) {
	c.Logger = cmp.Or(c.Logger, slog.Default())
	c.CallTimeout = cmp.Or(c.CallTimeout, 5*time.Second)
	c.StartTimeout = cmp.Or(c.StartTimeout, 10*time.Second)
	c.ProbeTimeout = cmp.Or(c.ProbeTimeout, time.Second)
	c.ScanInterval = cmp.Or(c.ScanInterval, 500*time.Millisecond)
	c.MaxCalls = cmp.Or(c.MaxCalls, 512)
	c.MaxTenantCalls = cmp.Or(c.MaxTenantCalls, 32)
	c.Own.Runners = cmp.Or(c.Own.Runners, 128)
	c.Own.Idle = cmp.Or(c.Own.Idle, 5*time.Minute)
	if c.Own.Deleted == nil {
		c.Own.Deleted = func(context.Context, tenants.ID) bool { return false }
	}
	if c.resolverFiles == nil {
		c.resolverFiles = confine.ResolverFiles()
	}
	if c.Now == nil {
		c.Now = time.Now
	}
	for _, dir := range []*string{&c.Dir, &c.Own.CacheDir} {
		if *dir != "" && err == nil {
			*dir, err = filepath.Abs(*dir)
		}
	}
	return err
}

// Close kills every plugin process and waits for it. Calls in flight fail.
func (h *Host) Close() error {
	h.scanMu.Lock()
	h.stop()
	for _, p := range h.catalog.Swap(&catalog{}).byName {
		p.retire()
	}
	h.scanMu.Unlock()
	h.runners.close()
	h.tasks.Wait()
	h.fetcher.CloseIdleConnections()
	h.settings.Clear()
	return nil
}
