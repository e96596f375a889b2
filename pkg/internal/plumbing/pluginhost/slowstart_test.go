//go:build linux

package pluginhost

import (
	"context"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/tenants"
)

func TestSavingSettingsWaitsForAStartThatOutlastsACall(t *testing.T) {
	t.Parallel()
	const callTimeout = 5 * time.Second
	f := newOwnFixture(t, Config{CallTimeout: callTimeout})
	read := f.cfg.Own.Code
	f.cfg.Own.Code = func(ctx context.Context, tenant tenants.ID, p *extension.OwnPlugin) ([]byte, error) {
		time.Sleep(callTimeout + 100*time.Millisecond)
		return read(ctx, tenant, p)
	}
	if saved, err := f.Configure(t.Context(), f.owner("slow"), "slow", nil, true, nil); err != nil || !saved.Enabled {
		t.Errorf("got %+v, %v", saved, err)
	}
}
