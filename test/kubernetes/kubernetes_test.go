package kubernetes

import (
	"crypto/rand"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apiserver/pkg/apis/apiserver"
	"k8s.io/apiserver/pkg/apis/apiserver/install"
	"k8s.io/apiserver/pkg/server/dynamiccertificates"
	"k8s.io/apiserver/plugin/pkg/authenticator/token/oidc"
)

// recipe returns the block of the manual that starts with a text.
func recipe(t *testing.T, start string) string {
	found := regexp.MustCompile("(?s)```\\w+\n(" + regexp.QuoteMeta(start) + ".*?)```").FindSubmatch(must(os.ReadFile("../../docs/clients.md")))
	if found == nil {
		t.Fatalf("docs/clients.md has no block that starts with %s", start)
	}
	return string(found[1])
}

// authenticator is set up as kube-apiserver sets it up from --authentication-config.
func authenticator(t *testing.T, s *server) oidc.AuthenticatorTokenWithHealthCheck {
	scheme := runtime.NewScheme()
	install.Install(scheme)
	text := strings.ReplaceAll(recipe(t, "apiVersion: apiserver.config.k8s.io/"), "https://auth.example", s.url)
	config, err := runtime.Decode(serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDecoder(), []byte(text))
	check(t, err)
	jwt := config.(*apiserver.AuthenticationConfiguration).JWT[0]
	jwt.Issuer.CertificateAuthority = string(s.ca)
	a, err := oidc.New(t.Context(), oidc.Options{
		JWTAuthenticator: jwt, SupportedSigningAlgs: oidc.AllValidSigningAlgorithms(),
		CAContentProvider: must(dynamiccertificates.NewStaticCAContent("issuer", s.ca)),
	})
	check(t, err)
	eventually(t, a.HealthCheck)
	return a
}

func TestKubernetesTakesTheNameAndGroups(t *testing.T) {
	s, password := serve(t), rand.Text()
	// The password grant stands in for the browser.
	client := strings.Replace(recipe(t, `{"client_id": "kubernetes"`), `"authorization_code"`, `"authorization_code", "password"`, 1)
	var id string
	for _, tenant := range []string{"other", "acme"} {
		s.admin(http.MethodPost, "/tenants", `{"slug": "`+tenant+`", "name": "Example"}`)
		create := func(path, body string) string { return s.admin(http.MethodPost, "/tenants/"+tenant+path, body).ID }
		create("/clients", client)
		create("/clients", strings.Replace(client, `"kubernetes"`, `"wiki"`, 1))
		create("/groups", `{"name": "ops"}`)
		create("/groups", `{"name": "system:masters"}`)
		id = create("/users", `{"username": "kim", "password": "`+password+`", "groups": ["ops", "system:masters"]}`)
	}
	signIn := func(tenant, client string) reply {
		return s.token(tenant, url.Values{
			"grant_type": {"password"}, "client_id": {client}, "username": {"kim"}, "password": {password}, "scope": {"openid profile groups"},
		})
	}
	a := authenticator(t, s)
	want := func(tokens reply, groups ...string) {
		t.Helper()
		got, ok, err := a.AuthenticateToken(t.Context(), tokens.IDToken)
		if !ok {
			t.Fatalf("the ID token is refused: %v", err)
		}
		if u := got.User; u.GetName() != "acme:kim" || u.GetUID() != id || !slices.Equal(u.GetGroups(), groups) {
			t.Errorf("got %+v, want acme:kim in %v", u, groups)
		}
	}
	tokens := signIn("acme", "kubernetes")
	want(tokens, "acme:ops", "acme:system:masters")

	s.admin(http.MethodPatch, "/tenants/acme/users/"+id, `{"groups": []}`)
	want(s.token("acme", url.Values{"grant_type": {"refresh_token"}, "client_id": {"kubernetes"}, "refresh_token": {tokens.RefreshToken}}))

	for name, token := range map[string]string{
		"another client's": signIn("acme", "wiki").IDToken, "another tenant's": signIn("other", "kubernetes").IDToken, "an access token": tokens.AccessToken,
	} {
		if _, ok, _ := a.AuthenticateToken(t.Context(), token); ok || token == "" {
			t.Errorf("%s is taken, or was not issued", name)
		}
	}
}
