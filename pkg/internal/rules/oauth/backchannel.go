package oauth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// OpenID Connect Back-Channel Logout.

const (
	noticeTimeout    = 5 * time.Second
	noticesAtOnce    = 16
	noticesEachRound = 256
)

// SendLogoutNotices makes one attempt at each notice that is due. The notices
// are in the database, so any node sends them, and a restart loses none.
func (p *Provider) SendLogoutNotices(ctx context.Context) error {
	notices, err := p.DB.DueLogoutNotices(ctx, noticesEachRound)
	if err != nil {
		return err
	}
	var group errgroup.Group
	group.SetLimit(noticesAtOnce)
	for _, n := range notices {
		group.Go(func() error { return p.attemptNotice(ctx, n) })
	}
	return group.Wait()
}

func (p *Provider) attemptNotice(ctx context.Context, n store.LogoutNotice) error {
	data := p.DB.Tenant(n.TenantID)
	backoff := min(time.Hour, (noticeTimeout+time.Second)<<min(n.Attempts, 10))
	if err := data.ClaimLogoutNotice(ctx, n, p.Now().Add(backoff)); errors.Is(err, store.ErrStale) {
		return nil
	} else if err != nil {
		return err
	}
	var client *tenants.Client
	t, err := p.Directory.ByID(ctx, n.TenantID)
	if err == nil {
		client, err = p.Directory.Client(ctx, t, n.ClientID)
	}
	if store.Absent(err) != nil {
		return err
	}
	if client != nil && client.BackchannelLogoutURI != "" {
		if err := p.sendNotice(ctx, t, client, n); err != nil {
			return fmt.Errorf("logout notice to client %q of tenant %s: %w", client.ID, t.Slug, err)
		}
	}
	return data.DeleteLogoutNotice(ctx, n)
}

func (p *Provider) sendNotice(ctx context.Context, t *directory.Tenant, client *tenants.Client, n store.LogoutNotice) error {
	ctx, cancel := context.WithTimeout(ctx, noticeTimeout)
	defer cancel()
	now := p.Now()
	claims, err := json.Marshal(map[string]any{ // section 2.4
		"iss": t.Issuer, "aud": client.ID, "sub": n.UserID, "sid": n.SessionID,
		"iat": now.Unix(), "exp": now.Add(2 * time.Minute).Unix(), "jti": secret.ID(),
		"events": map[string]any{"http://schemas.openid.net/event/backchannel-logout": struct{}{}},
	})
	if err != nil {
		return err
	}
	token, err := p.Keyring.Sign(ctx, t.Tenant, t.Keys, clients.IDTokenAlgorithm(t, client), "logout+jwt", claims)
	if err != nil {
		return err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, client.BackchannelLogoutURI, strings.NewReader("logout_token="+token))
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	res, err := p.Outbound.Do(req)
	if e, ok := errors.AsType[*url.Error](err); ok {
		return e.Err // the address may have a secret in its query
	} else if err != nil {
		return err
	}
	defer res.Body.Close()
	// A client that answers 400 has understood and refused (section 2.8).
	if res.StatusCode/100 != 2 && res.StatusCode != http.StatusBadRequest {
		return fmt.Errorf("the reply has status %d", res.StatusCode)
	}
	return nil
}
