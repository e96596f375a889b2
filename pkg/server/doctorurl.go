package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
)

// checkPublicURL goes to the server as a client would.
func (d *doctor) checkPublicURL(ctx context.Context) finding {
	if !d.siteKnown {
		return skipped("sound settings")
	}
	_, err := fetch(ctx, d.URL()+edge.PathReady)
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return fault(err, "Serve a current certificate for this name, with its whole chain.")
	} else if err != nil {
		return fault(err, "Start the server, and check that --public-url leads to it: DNS, firewall and proxy.")
	}
	t := d.sample
	if t == nil {
		return sound("%s is ready; there is no tenant to try", d.URL())
	}
	metadata, err := fetch(ctx, t.Issuer+"/.well-known/oauth-authorization-server")
	if err != nil {
		return fault(err, "Check that the server there has this database. A proxy must pass Host on, set X-Forwarded-Proto, and be in --trusted-proxies.")
	}
	if !strings.Contains(metadata, `"issuer":"`+t.Issuer+`"`) {
		return fault(fmt.Errorf("the server at %s names another issuer", t.Issuer), "Give every node the same --public-url and --base-domain.")
	}
	key, _ := t.Keys.Active(t.Signing.AccessTokenAlg, d.cfg.Now())
	if jwks, err := fetch(ctx, t.Issuer+oauthreq.PathJWKS); err != nil || !strings.Contains(jwks, key.ID) {
		return fault(errors.Join(fmt.Errorf("the server at %s does not publish this database's key", t.Issuer), err), "Give every node the same --database-url.")
	}
	return sound("%s is ready, and serves this database", d.URL())
}

// fetch returns the body of a reply with status 200.
func fetch(ctx context.Context, url string) (string, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return "", err
	}
	req.Close = true
	client := http.Client{Timeout: 10 * time.Second, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	res, err := client.Do(req)
	if err != nil {
		return "", err
	}
	defer res.Body.Close()
	body, err := io.ReadAll(io.LimitReader(res.Body, 1<<20))
	if err == nil && res.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s answers %d: %.160q", url, res.StatusCode, strings.TrimSpace(string(body)))
	}
	return string(body), err
}
