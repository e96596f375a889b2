package pluginhost

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost/child"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// maxQueueWait lets a burst through, while a backlog is refused promptly.
const maxQueueWait = time.Second

// call is one request to a plugin on behalf of one tenant.
type call struct {
	tenant   *extension.Tenant
	settings *settings
	function string
	// params and fields are the request's inputs, some of which are credentials.
	params map[string][]string
	fields map[string]string
	// credentials masks those. It is made when it is first needed.
	credentials     masker
	credentialsOnce sync.Once

	// fault is what the tenant may be told of a failure.
	fault string

	hostCalls, fetches atomic.Int32
	// waiting counts its requests that the host is working on.
	waiting atomic.Int32
	ownCall
}

// exchange sends one request and checks the reply. It returns a gRPC status
// as it is, and any other error for a reply that breaks the protocol.
type exchange func(ctx context.Context, plugin child.Client, header *pluginv1.Call) error

// invoke makes a call with the tenant's stored settings. It returns an *oautherr.Error.
func (b *binding) invoke(ctx context.Context, c *call, do exchange) error {
	c.tenant = b.tenant
	err := b.host.withPlugin(b.tenant, b.offer, func(p *plugin) (err error) {
		if c.settings = b.settings; c.settings == nil {
			if c.settings, err = b.host.openSettings(ctx, b.tenant.ID, p.offer(), b.stored); err != nil {
				return oautherr.From(err)
			}
		}
		if unfit := c.settings.unfit; unfit != nil {
			c.fault = "its configuration " + unfit.Error()
			return oautherr.Internal(p.named(errors.New(c.fault)))
		}
		return p.invoke(ctx, c, do)
	})
	if err != nil {
		b.note(ctx, "failed", cmp.Or(c.fault, "it is not running, is too busy, or its settings cannot be read"))
	}
	return err
}

// note tells the tenant's activity log that the plugin has failed or refused, in its own words.
func (b *binding) note(ctx context.Context, verb, words string) {
	note := trail.Of(ctx)
	if note.Plugin(b.Description.Name); words == "" {
		note.Because("the plugin " + b.Description.Name + " " + verb)
	} else {
		note.Because("the plugin "+b.Description.Name+" "+verb+": %s", words)
	}
}

// withPlugin runs use with o's supervisor or, if an upgrade gets in between, its successor.
func (h *Host) withPlugin(t *extension.Tenant, o offer, use func(*plugin) error) error {
	if o.draft != nil {
		return use(o.draft)
	}
	if o.own != nil {
		return h.runners.with(t, o.own, use)
	}
	for p := o.plugin; ; {
		err := use(p)
		if !errors.Is(err, errRetired) {
			return err
		}
		if p = h.catalog.Load().byName[p.Name]; !mayUse(t, p) {
			return oautherr.Unavailable(err)
		}
	}
}

func (p *plugin) invoke(ctx context.Context, c *call, do exchange) error {
	deadline := time.Now().Add(p.host.cfg.CallTimeout)
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()

	wait, stopWaiting := context.WithTimeout(ctx, maxQueueWait)
	release, ok := p.turns.Enter(wait, c.tenant.ID)
	stopWaiting()
	if !ok {
		return oautherr.Unavailable(p.named(errors.New("too many calls are in flight")))
	}
	defer release()
	proc, err := p.acquire(ctx)
	if errors.Is(err, errRetired) {
		return err
	}
	if err != nil {
		return oautherr.Unavailable(p.named(err))
	}
	defer proc.calls.Done()

	handle := rand.Text()
	proc.entrusted.Store(true)
	proc.handles.Store(handle, c)
	defer proc.handles.Delete(handle)
	header := &pluginv1.Call{
		Handle:       handle,
		Tenant:       &pluginv1.Tenant{Id: string(c.tenant.ID), Slug: c.tenant.Slug, Issuer: c.tenant.Issuer},
		SettingsJson: c.settings.encoded,
	}
	if p.own != nil {
		return proc.callOwn(ctx, c, header, do)
	}
	if err = do(ctx, proc.Plugin, header); err == nil {
		proc.answered()
		return nil
	}
	if status.Code(err) == codes.DeadlineExceeded && !time.Now().Before(deadline) {
		defer proc.timedOut()
	}
	return proc.failure(c, err)
}

// failure turns a failed exchange into the client's error, whose cause is safe to log.
func (p *process) failure(c *call, err error) error {
	s, isStatus := status.FromError(err)
	text := c.maskForLog(s.Message(), maxLogText)
	if !isStatus {
		text = "bad reply: " + text
	}
	firstLine, _, _ := strings.Cut(text, "\n")
	if s.Code() != codes.Canceled {
		p.plugin.noteError(firstLine)
	}
	// An operator's plugin may quote the operator's secrets, or another tenant's affairs.
	switch {
	case s.Code() == codes.DeadlineExceeded:
		c.fault = "it did not answer in time"
	case p.plugin.bundled:
		c.fault = firstLine
	default:
		c.fault = "the operator's log has the cause, under this request id"
	}
	cause := p.plugin.named(errors.New(text))
	switch s.Code() {
	case codes.Unavailable, codes.DeadlineExceeded, codes.Canceled:
		p.probe()
		return oautherr.Unavailable(cause)
	default:
		return oautherr.Internal(cause)
	}
}

func (p *plugin) offer() offer {
	if p.own != nil {
		return offer{Description: p.Description, own: p.own.OwnPlugin}
	}
	return offer{Description: p.Description, plugin: p}
}

func (p *plugin) named(err error) error { return fmt.Errorf("plugin %s: %w", p.Name, err) }
