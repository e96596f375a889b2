package server

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/web/inprocess"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	demoSlug     = "demo"
	demoRedirect = "http://127.0.0.1:9000/callback"
)

// demo seeds through the admin API. Each run adds its own clients and user,
// since the credentials of an earlier run cannot be shown again, and changes
// nothing that is there.
type demo struct {
	ctx context.Context
	api *adminclient.ClientWithResponses
	// suffix sets this run's names apart.
	suffix string
}

// outcome is the error of a call to the admin API, which may be a refusal.
func outcome[R interface{ GetApplicationProblemJSONDefault() *adminclient.Problem }](res R, err error, tolerated int) error {
	if err != nil {
		return err
	}
	if p := res.GetApplicationProblemJSONDefault(); p != nil && p.Status != tolerated {
		return p
	}
	return nil
}

func (s *Server) seedDemo(ctx context.Context) error {
	if !s.cfg.Demo {
		return nil
	}
	api, err := adminclient.New(s.URL(), s.ownToken, adminclient.WithHTTPClient(&http.Client{Transport: inprocess.Transport{Handler: s.admin}}))
	if err != nil {
		return err
	}
	text, err := demo{ctx: ctx, api: api, suffix: strings.ToLower(rand.Text()[:4])}.seed(s.AdminURL())
	if err != nil {
		return fmt.Errorf("cannot seed the demo: %w", err)
	}
	_, err = fmt.Fprint(s.cfg.Console, text)
	return err
}

func (d demo) tenant() (issuer string, err error) {
	created, err := d.api.CreateTenantWithResponse(d.ctx, adminclient.TenantCreate{Slug: demoSlug, Name: "Demo"})
	if err := outcome(created, err, http.StatusConflict); err != nil {
		return "", err
	}
	for _, scope := range []adminclient.ScopeCreate{
		{Name: "read", Description: new("Read your data"), Default: new(true)},
		{Name: "write", Description: new("Change your data")},
	} {
		res, err := d.api.CreateScopeWithResponse(d.ctx, demoSlug, scope)
		if err := outcome(res, err, http.StatusConflict); err != nil {
			return "", err
		}
	}
	tenant, err := d.api.GetTenantWithResponse(d.ctx, demoSlug)
	if err := outcome(tenant, err, 0); err != nil {
		return "", err
	}
	return tenant.JSON200.Issuer, nil
}

func (d demo) client(kind string, client adminclient.ClientCreate) (*adminclient.Client, error) {
	client.ClientID, client.ClientName = new("demo-"+kind+"-"+d.suffix), new("Demo "+kind)
	res, err := d.api.CreateClientWithResponse(d.ctx, demoSlug, client)
	if err := outcome(res, err, 0); err != nil {
		return nil, err
	}
	return res.JSON201, nil
}

func (d demo) seed(adminURL string) (string, error) {
	issuer, err := d.tenant()
	if err != nil {
		return "", err
	}
	service, err := d.client("service", adminclient.ClientCreate{GrantTypes: &[]string{tenants.GrantClientCredentials}, Scope: new("read write")})
	if err != nil {
		return "", err
	}
	app, err := d.client("app", adminclient.ClientCreate{
		GrantTypes: &[]string{tenants.GrantAuthorizationCode, tenants.GrantRefreshToken}, RedirectUris: &[]string{demoRedirect},
		Scope: new("openid profile read write"), TokenEndpointAuthMethod: new(tenants.AuthNone),
	})
	if err != nil {
		return "", err
	}
	username, password := "user-"+d.suffix, rand.Text()
	user, err := d.api.CreateUserWithResponse(d.ctx, demoSlug, adminclient.UserCreate{Username: username, Password: password})
	if err := outcome(user, err, 0); err != nil {
		return "", err
	}
	key, err := d.api.CreateAPIKeyWithResponse(d.ctx, demoSlug, adminclient.APIKeyCreate{Name: "demo-" + d.suffix, Role: new(string(tenants.RoleOwner))})
	if err := outcome(key, err, 0); err != nil {
		return "", err
	}
	verifier := secret.Token("")
	authorize := url.Values{
		"response_type": {"code"}, "client_id": {app.ClientID}, "scope": {"openid profile read"},
		"code_challenge": {secret.Hash(verifier)}, "code_challenge_method": {"S256"},
	}
	return fmt.Sprintf(demoText, issuer, service.ClientID, *service.ClientSecret, username, password,
		authorize.Encode(), demoRedirect, app.ClientID, verifier, *key.JSON201.Token, adminURL), nil
}

const demoText = `
The demo tenant is at %[1]s

Get a token:

  curl -u %[2]s:%[3]s -d grant_type=client_credentials %[1]s/token

Sign in as %[4]s with the password %[5]s at:

  %[1]s/authorize?%[6]s

You end at %[7]s, where nothing listens. Within a minute, send the
code in that address to %[1]s/token as the form

  grant_type=authorization_code&client_id=%[8]s&code_verifier=%[9]s&code=CODE

The admin API, at %[11]s/admin/v1/tenants/demo, takes this header:

  Authorization: Bearer %[10]s

`
