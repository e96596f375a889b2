package oauth

import (
	"context"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// deviceGrant follows RFC 8628 sections 3.4 and 3.5.
func (p *Provider) deviceGrant(ctx context.Context, r *tokenRequest) (*issuance, error) {
	code, err := r.Params.Required("device_code")
	if err != nil {
		return nil, err
	}
	entry, request, err := readDevice(ctx, r.Tenant.Data, deviceKey(code))
	switch {
	case err != nil:
		return nil, err
	case request == nil || request.ClientID != r.client.ID || request.ClientEpoch != r.client.Epoch:
		return nil, errNoDeviceCode
	case !p.Now().Before(request.ExpiresAt):
		return nil, oautherr.New(oautherr.ExpiredToken, "the device code has expired; start again")
	case !request.Settled:
		return nil, p.keepWaiting(ctx, r, entry, request)
	case request.GrantID == "":
		return nil, oautherr.New(oautherr.AccessDenied, "the user did not allow the request")
	}
	g, err := r.Tenant.Data.Grant(ctx, request.GrantID)
	if store.Absent(err) != nil {
		return nil, err
	}
	if g == nil {
		return nil, invalidGrant("the grant has been revoked")
	}
	what, err := p.continueGrant(ctx, r, g, nil)
	if err != nil {
		return nil, err
	}
	what.grantWrite, what.deviceCode, what.refreshToken = grantSpent, entry, p.startRefresh(r, g)
	return what, nil
}

// keepWaiting notes a poll, and says whether it came too soon.
func (p *Provider) keepWaiting(ctx context.Context, r *tokenRequest, entry *store.Entry, request *deviceRequest) error {
	const jitter = time.Second
	now := p.Now()
	answer := oautherr.New(oautherr.AuthorizationPending, "the user has not decided yet")
	if now.Sub(request.PolledAt) < request.Interval-jitter {
		request.Interval += pollInterval
		answer = oautherr.New(oautherr.SlowDown, "wait %d seconds between polls", request.Interval/time.Second)
	}
	request.PolledAt = now
	entry.Encode(request)
	if err := r.Tenant.Data.ReplaceEntry(ctx, entry); err != nil {
		return err
	}
	return answer
}
