//go:build unix

package faults

import (
	"context"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

// outage is a fault that lasts until the test ends it. A reply therefore shows
// that the request did not wait for the fault to pass, without a stopwatch.
type outage struct {
	name  string
	begin func() (end func())
	// during makes the checks that are special to this fault.
	during func(t *testing.T, a *app, accessToken string)
}

func TestOutagesGet503AndBurnNothing(t *testing.T) {
	vault := vaulttest.New(t)
	tokenFile := filepath.Join(t.TempDir(), "token")
	newToken := func() { check(t, os.WriteFile(tokenFile, []byte(vault.IssueToken()), 0o600)) }
	newToken()
	c := newCluster(t, "GRANTKEEP_KEYS=vault", "VAULT_ADDR="+vault.Address, "GRANTKEEP_VAULT_TOKEN_FILE="+tokenFile)

	for _, o := range []outage{
		{"Vault is down", func() func() { vault.SetDown(true); return func() { vault.SetDown(false) } }, withoutVault},
		{"Vault is sealed", func() func() { vault.SetSealed(true); return func() { vault.SetSealed(false) } }, withoutVault},
		{"Vault is slow", func() func() { vault.SetDelay(time.Hour); return func() { vault.SetDelay(0) } }, withoutVault},
		{"the Vault token has expired", func() func() { vault.ExpireTokens(); return newToken }, withoutVault},
		{"the database is down", func() func() { c.db.Kill(); return c.db.Start }, withoutDatabase},
		{"the database is frozen", func() func() { c.db.Freeze(); return c.db.Thaw }, withStaleCache},
		{"the database is slow to write", c.lockGrants, func(*testing.T, *app, string) {}},
	} {
		t.Run(o.name, func(t *testing.T) { o.run(t, c) })
	}
}

// lockGrants makes every write to a grant wait, while reads go on. Its result
// lets them through, and returns once none is waiting.
func (c *cluster) lockGrants() (end func()) {
	release := c.db.Hold("BEGIN", "UPDATE grants SET revision = revision")
	return func() {
		release()
		kit.Eventually(c.t, "no write is waiting", func() bool {
			return c.db.Count("information_schema.processlist WHERE info LIKE 'UPDATE %'") == 0
		})
	}
}

func (o outage) run(t *testing.T, c *cluster) {
	a := c.newApp(t, 0) // without a grace, a burnt refresh token stays burnt
	var codes, refreshTokens [2]string
	var accessToken string
	for i := range 2 {
		tokens := a.session.Tokens(a.on(i))
		codes[i], refreshTokens[i], accessToken = a.session.Code(a.on(i)), tokens.String("refresh_token"), tokens.String("access_token")
	}

	end := sync.OnceFunc(o.begin())
	defer end()
	var requests []*http.Request
	for i := range 2 {
		requests = append(requests,
			a.on(i).Request("/token", a.client.RedeemParams(codes[i])),
			a.on(i).Request("/token", kit.Form("grant_type", "refresh_token", "refresh_token", refreshTokens[i])))
	}
	wantUnavailable(t, requests...)
	o.during(t, a, accessToken)
	end()

	c.awaitReady(t)
	for i := range 2 {
		kit.Eventually(t, "tokens are issued again", func() bool { return a.on(i).Token("client_credentials").Status == http.StatusOK })
		a.on(i).Redeem(codes[i]).Want(http.StatusOK)
		a.on(i).Refresh(refreshTokens[i]).Want(http.StatusOK)
	}
}

// patience is several times any timeout on the way to the database or Vault. A
// busy machine stays within it; a request that queues behind timeouts does not.
const patience = 30 * time.Second

// wantUnavailable sends requests all at once, and logs how long the slowest took.
func wantUnavailable(t *testing.T, requests ...*http.Request) {
	t.Helper()
	began := time.Now()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	var sending sync.WaitGroup
	for _, req := range requests {
		sending.Go(func() {
			reply := kit.Do(t, req.WithContext(ctx))
			if seconds, _ := strconv.Atoi(reply.Header.Get("Retry-After")); reply.Status != http.StatusServiceUnavailable || seconds < 1 {
				t.Errorf("%s %s: got %d with Retry-After %q: %.200s", req.Method, req.URL.Path, reply.Status, reply.Header.Get("Retry-After"), reply.Body)
			}
		})
	}
	sending.Wait()
	t.Logf("%d requests answered in %s", len(requests), time.Since(began).Round(time.Millisecond))
}

func wantAliveButNotReady(c *kit.Client) {
	c.T.Helper()
	kit.Get(c.T, c.URL+"/healthz").Want(http.StatusOK)
	kit.Eventually(c.T, "the node is not ready", func() bool { return kit.Get(c.T, c.URL+"/readyz").Status == http.StatusServiceUnavailable })
}

func withoutVault(t *testing.T, a *app, accessToken string) {
	c := a.on(0)
	wantUnavailable(t, c.Request("/token", kit.Form("grant_type", "client_credentials")))
	if c.Verify(accessToken); !c.Active(accessToken) {
		t.Error("introspection needs Vault")
	}
	wantAliveButNotReady(c)
}

func withoutDatabase(t *testing.T, a *app, accessToken string) {
	c := a.on(0)
	requests := []*http.Request{c.Request("/revoke", kit.Form("token", accessToken))}
	// More than there are connections.
	for range 30 {
		requests = append(requests, c.Request("/introspect", kit.Form("token", accessToken)), adminRequest(c, http.MethodGet, "/clients", nil))
	}
	wantUnavailable(t, requests...)
	wantAliveButNotReady(c)
}

// withStaleCache adds that a node stops serving what it cannot confirm.
func withStaleCache(t *testing.T, a *app, accessToken string) {
	withoutDatabase(t, a, accessToken)
	c := a.on(1)
	kit.Eventually(t, "the node distrusts its cache", func() bool { return c.Token("client_credentials").Status != http.StatusOK })
	wantUnavailable(t, c.Request("/token", kit.Form("grant_type", "client_credentials")))
}
