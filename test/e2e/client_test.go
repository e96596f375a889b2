package e2e

import (
	"errors"
	"net/http"
	"strings"
	"testing"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

func TestGoClientOnMySQLAndVault(t *testing.T) { useGoClient(t, "vault") }

func TestGoClientOnMySQLAndWrappedKeys(t *testing.T) { useGoClient(t, "vault-wrapped") }

func useGoClient(t *testing.T, backend string) {
	t.Parallel()
	vault := vaulttest.RealOrDouble(t)
	b := kit.Serve(t, append(vault.Env(), "GRANTKEEP_DATABASE_URL="+kit.MySQL(t)), "--keys", backend)
	b.Await(`("database":"mysql","keys":"` + backend + `")`)
	tenant := b.NewTenant()
	c, app, u := tenant.NewClient(), tenant.NewPublicClient(), tenant.NewUser()

	resourceServer := func(env ...string) string {
		p := kit.Run(t, env, kit.Build(t, "pkg/bearer/example"), "--listen", "127.0.0.1:0", "--issuer", tenant.Issuer, "--scope", "read")
		return p.Await(`listening on (\S+)\n`) + "/hello"
	}
	byKeys, byIntrospection := resourceServer(), resourceServer("INTROSPECTION_CLIENT_ID="+c.ID, "INTROSPECTION_CLIENT_SECRET="+c.Secret)
	call := func(api string, token *oauth2.Token) *kit.Reply {
		req := kit.Request(t, http.MethodGet, api, "")
		token.SetAuthHeader(req)
		return kit.Do(t, req)
	}
	var last *oauth2.Token
	accepted := func(grant, subject string) func(*oauth2.Token, error) {
		return func(token *oauth2.Token, err error) {
			t.Helper()
			if last = token; err != nil || !token.Valid() {
				t.Fatalf("%s: %v", grant, err)
			}
			for _, api := range []string{byKeys, byIntrospection} {
				if r := call(api, token); r.String("sub") != subject {
					t.Errorf("%s: the resource server said %d %s", grant, r.Status, r.Body)
				}
			}
		}
	}

	ctx, metadata := t.Context(), kit.Get(t, tenant.Base+"/.well-known/oauth-authorization-server")
	endpoint := oauth2.Endpoint{AuthURL: metadata.String("authorization_endpoint"), TokenURL: metadata.String("token_endpoint")}
	config := func(c *kit.Client) *oauth2.Config {
		return &oauth2.Config{ClientID: c.ID, ClientSecret: c.Secret, Endpoint: endpoint, RedirectURL: kit.Callback, Scopes: []string{"read"}}
	}
	for _, conf := range []*oauth2.Config{config(c), config(app)} {
		verifier := oauth2.GenerateVerifier()
		code := tenant.NewBrowser().Open(conf.AuthCodeURL("xyz", oauth2.S256ChallengeOption(verifier))).Complete(u).Code()
		accepted("code", u.ID)(conf.Exchange(ctx, code, oauth2.VerifierOption(verifier)))
		accepted("refresh", u.ID)(conf.TokenSource(ctx, &oauth2.Token{RefreshToken: last.RefreshToken}).Token())
	}
	service := clientcredentials.Config{ClientID: c.ID, ClientSecret: c.Secret, TokenURL: endpoint.TokenURL}
	for _, service.AuthStyle = range []oauth2.AuthStyle{oauth2.AuthStyleInHeader, oauth2.AuthStyleInParams} {
		accepted("client credentials", c.ID)(service.Token(ctx))
	}
	accepted("password", u.ID)(config(c).PasswordCredentialsToken(ctx, u.Username, u.Password))

	c.Post("/revoke", kit.Form("token", last.RefreshToken)).Want(http.StatusOK)
	call(byIntrospection, last).Want(http.StatusUnauthorized)
	_, err := config(c).TokenSource(ctx, &oauth2.Token{RefreshToken: last.RefreshToken}).Token()
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); !ok || refusal.ErrorCode != "invalid_grant" {
		t.Errorf("refreshing a revoked grant: %v", err)
	}
	issued := func(c *kit.Client, scope string) *oauth2.Token {
		return &oauth2.Token{AccessToken: c.Token("client_credentials", "scope", scope).Want(http.StatusOK).String("access_token")}
	}
	call(byKeys, issued(c, "write")).Want(http.StatusForbidden)
	call(byKeys, issued(b.NewTenant().NewClient(), "read")).Want(http.StatusUnauthorized)

	id := tenant.Call(http.MethodGet, "", nil).String("id")
	key, err := vault.Client(t).Logical().Read("transit/keys/grantkeep-" + id + "-sign-" + tenant.Items("/keys")[0].String("kid"))
	if err != nil || key == nil || key.Data["exportable"] == true {
		t.Errorf("the tenant's key in Vault: %v, %v", key, err)
	}
	if log := b.Stderr.String(); strings.Contains(log, c.Secret) || strings.Contains(log, u.Password) {
		t.Error("the log has a secret")
	}
}
