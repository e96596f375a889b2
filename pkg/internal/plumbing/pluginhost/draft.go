package pluginhost

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/tenants"
)

// Inspect compiles code in a runner, and returns what it says of itself.
//
// The error is an *engine.Failure if the code is at fault, a *TakenError, or an
// *oautherr.Error if it could not be tried just now. Check OwnRefusal first.
func (h *Host) Inspect(ctx context.Context, t *extension.Tenant, name string, code Code) (*pluginv1.Description, error) {
	d, err := h.openDraft(ctx, t, name, code)
	if err != nil {
		return nil, err
	}
	defer d.close()
	return d.describe(ctx, t)
}

// draft is code that is not stored, in a runner of its own.
type draft struct {
	plugin *plugin
	close  func()

	mu  sync.Mutex
	log []LogEntry
}

func (h *Host) openDraft(ctx context.Context, t *extension.Tenant, name string, code Code) (*draft, error) {
	if err := pluginv1.CheckName(name); err != nil {
		return nil, &tenants.FieldError{Field: "name", Problem: "cannot be used: " + err.Error()}
	}
	if refusal := h.OwnRefusal(t); refusal != "" {
		return nil, oautherr.Unavailable(errors.New(refusal))
	}
	if err := h.CheckClaims(t, &pluginv1.Description{Name: name}); err != nil {
		return nil, err
	}
	leave, ok := h.runners.drafts.Enter(ctx, t.ID)
	if !ok {
		return nil, oautherr.Unavailable(errors.New("too many drafts are being compiled"))
	}
	d, sum := &draft{}, sha256.Sum256(code.Bytes)
	own := &extension.OwnPlugin{Name: name, ID: rand.Text(), Language: code.Language, Checksum: hex.EncodeToString(sum[:])}
	scratch := map[string][]byte{}
	d.plugin = h.runners.borrow(t, own, func(c *ownCode) {
		c.load = func(context.Context) ([]byte, error) { return code.Bytes, nil }
		c.services = func(t *extension.Tenant) extension.Services {
			return scratchStore{h.cfg.Own.Services(t, own), &d.mu, scratch}
		}
		c.log = func(entry LogEntry) {
			d.mu.Lock()
			defer d.mu.Unlock()
			d.log = append(d.log, entry)
		}
	})
	if d.plugin == nil {
		leave()
		return nil, oautherr.Unavailable(errNoRunner)
	}
	d.close = func() {
		h.runners.drop(d.plugin)
		leave()
	}
	return d, nil
}

func (d *draft) describe(ctx context.Context, t *extension.Tenant) (*pluginv1.Description, error) {
	proc, err := d.plugin.acquire(ctx)
	if err != nil {
		if f := d.plugin.own.startFailure.Load(); f != nil {
			return nil, f
		}
		return nil, oautherr.Unavailable(d.plugin.named(err))
	}
	defer proc.calls.Done()
	if err := d.plugin.host.CheckClaims(t, proc.Description); err != nil {
		return nil, err
	}
	return proc.Description, nil
}

// scratchStore keeps a draft's values in memory, for its one call.
type scratchStore struct {
	extension.Services
	mu     *sync.Mutex
	values map[string][]byte
}

func (s scratchStore) Put(_ context.Context, key string, value []byte, _ time.Duration) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.values[key] = value
	return nil
}

func (s scratchStore) Add(_ context.Context, key string, value []byte, _ time.Duration) (bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, taken := s.values[key]
	if !taken {
		s.values[key] = value
	}
	return !taken, nil
}

func (s scratchStore) Get(_ context.Context, key string) ([]byte, bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	value, found := s.values[key]
	return value, found, nil
}

func (s scratchStore) Take(_ context.Context, key string) ([]byte, bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	value, found := s.values[key]
	delete(s.values, key)
	return value, found, nil
}
