package oauth

import (
	"context"
	"encoding/json"
	"net/http"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/outbox"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// OpenID Connect Back-Channel Logout.

// LogoutNotices says how the outbox sends logout notices.
func (p *Provider) LogoutNotices() outbox.Kind {
	return outbox.Kind{
		Name: store.JobLogout, Noun: "a logout notice", Timeout: 5 * time.Second, FailsDrain: true,
		PerLane: 4, PerTenant: 16, PerNode: 256, Attempt: p.attemptNotice,
	}
}

func (p *Provider) attemptNotice(ctx context.Context, j *store.Job) outbox.Result {
	t, err := p.Directory.ByID(ctx, j.TenantID)
	if err != nil {
		return outbox.Unable(err)
	}
	client, err := p.Directory.Client(ctx, t, j.Target)
	if err != nil {
		return outbox.Unable(err)
	}
	if client.BackchannelLogoutURI == "" {
		return outbox.Result{Verdict: outbox.Void}
	}
	token, err := p.logoutToken(ctx, t, client, j.Payload)
	if err != nil {
		return outbox.Result{Verdict: outbox.Retry, Cause: err}
	}
	header := http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}
	r := outbox.Post(ctx, p.Outbound, client.BackchannelLogoutURI, header, "logout_token="+token, p.Now())
	// A client that answers 400 has understood and refused (section 2.8).
	if r.Status == http.StatusBadRequest {
		r.Verdict = outbox.Failed
	}
	return r
}

func (p *Provider) logoutToken(ctx context.Context, t *directory.Tenant, client *tenants.Client, payload []byte) (string, error) {
	var n store.LogoutNotice
	if err := json.Unmarshal(payload, &n); err != nil {
		return "", err
	}
	sector, err := p.Clients.Sectors.Sector(ctx, t.Data, client)
	if err != nil {
		return "", err
	}
	now := p.Now()
	claims, err := json.Marshal(map[string]any{ // section 2.4
		"iss": t.Issuer, "aud": client.ID, "sub": sector.Hide(n.UserID), "sid": sector.Hide(n.SessionID),
		"iat": now.Unix(), "exp": now.Add(2 * time.Minute).Unix(), "jti": secret.ID(),
		"events": map[string]any{"http://schemas.openid.net/event/backchannel-logout": struct{}{}},
	})
	if err != nil {
		return "", err
	}
	return p.Keyring.Sign(ctx, t.Tenant, t.Keys, clients.IDTokenAlgorithm(t, client), "logout+jwt", claims)
}
