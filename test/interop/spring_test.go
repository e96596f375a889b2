package interop

import (
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const (
	springProject  = "testdata/spring/pom.xml"
	springSource   = "testdata/spring/src/main/java/example/App.java"
	springSettings = "testdata/spring/src/main/resources/application.yaml"
	springAPI      = "https://api.example"
)

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	check(t, err)
	return string(text)
}

func TestTheManualsSpringRecipesAreWhatTheTestRuns(t *testing.T) {
	t.Parallel()
	_, section, _ := strings.Cut(readText(t, "../../docs/clients.md"), "\n## Spring Security")
	section, _, _ = strings.Cut(section, "\n## ")
	run := map[string]string{
		"yaml": readText(t, springSettings),
		"java": strings.ReplaceAll(readText(t, springSource), "\n  ", "\n"), // out of their class
	}
	blocks := regexp.MustCompile("(?s)```(yaml|java)\n(.*?)```").FindAllStringSubmatch(section, -1)
	equal(t, "recipes", len(blocks), 4)
	for _, block := range blocks {
		if !strings.Contains(run[block[1]], block[2]) {
			t.Errorf("the test does not run this recipe:\n%s", block[2])
		}
	}
}

// springLibraries returns the class path. Maven stays offline: a test downloads nothing.
func springLibraries(t *testing.T) string {
	t.Helper()
	list := filepath.Join(t.TempDir(), "classpath")
	maven := exec.Command(kit.Program(t, "mvn"), "--offline", "--batch-mode", "--quiet", "--file", springProject,
		"dependency:build-classpath", "-Dmdep.outputFile="+list)
	if out, err := maven.CombinedOutput(); err != nil {
		t.Logf("%.1000s", out)
		kit.Skip(t, "Spring: run mvn dependency:build-classpath in test/interop/testdata/spring")
	}
	return readText(t, list)
}

func TestSpringSecurity(t *testing.T) {
	t.Parallel()
	kit.Program(t, "javac") // a JDK, since java compiles the source
	libraries := springLibraries(t)
	// Opened here too, so that a change to them ends a cached result.
	readText(t, springProject)
	readText(t, springSource)
	readText(t, springSettings)

	tenant, user := newTenant(t, nil)
	tenant.Create("/scopes", kit.JSON{"name": "orders"})
	tenant.Create("/scopes", kit.JSON{"name": "stock"})
	tenant.Create("/resources", kit.JSON{"uri": springAPI, "name": "Orders", "scope": "orders stock"})
	tenant.Create("/resources", kit.JSON{"uri": "https://other.example", "name": "Other", "scope": "orders"})
	// Spring refreshes a token that has under a minute left, so this client's at each use.
	client := tenant.NewClient(kit.JSON{"scope": "openid email orders stock", "lifetimes": kit.JSON{"access_token": 60}})
	api := tenant.NewClient()
	app := "http://127.0.0.1:" + kit.Run(t, []string{
		"ISSUER=" + tenant.Issuer, "CLIENT_ID=" + client.ID, "CLIENT_SECRET=" + client.Secret,
		"API_CLIENT_ID=" + api.ID, "API_CLIENT_SECRET=" + api.Secret,
	}, kit.Program(t, "java"), "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", libraries, springSource,
		"--spring.config.location="+springSettings, "--server.address=127.0.0.1", "--server.port=0",
		"--spring.security.oauth2.resourceserver.jwt.issuer-uri="+tenant.Issuer,
	).Await(`Tomcat started on port (\d+) `)
	tenant.Patch(client.Path(), kit.JSON{
		"redirect_uris": []string{app + "/login/oauth2/code/acme"}, "post_logout_redirect_uris": []string{app + "/signed-out"},
	})

	t.Run("signs in, refreshes, uses its own credentials and signs out", func(t *testing.T) {
		springAsClient(t, app, client.At(tenant.For(t)), user)
	})
	t.Run("guards an API", func(t *testing.T) {
		springAsResourceServer(t, app, tenant.For(t), user)
	})
}

func springAsClient(t *testing.T, app string, client *kit.Client, user kit.User) {
	browser := client.NewBrowser("Accept", "text/html,*/*")
	start := app + browser.Open(app+"/me").Location()
	browser.Open(browser.Open(start).SignIn(user).Allow().Location()).Want(http.StatusFound)
	request, err := url.Parse(kit.Get(t, start).Header.Get("Location"))
	check(t, err)
	equal(t, "PKCE", request.Query().Get("code_challenge_method"), "S256")

	first, second := browser.Open(app+"/me").Want(http.StatusOK), browser.Open(app+"/me").Want(http.StatusOK)
	equal(t, "the ID token's sub", second.String("sub"), user.ID)
	equal(t, "userinfo's email", second.String("email"), email)
	for _, token := range []string{"access_token", "refresh_token", "id_token"} {
		equal(t, "a refresh replaces the "+token, first.String(token) != second.String(token), true)
	}
	equal(t, "active after refresh", client.Active(second.String("access_token")), true)

	own := browser.Open(app + "/service").Want(http.StatusOK).String("access_token")
	equal(t, "sub of the client's own token", client.Claims(own).String("sub"), client.ID)

	_, form := browser.Open(app + "/logout").Form("_csrf")
	equal(t, "after logout", browser.Post(app+"/logout", form).Location(), app+"/signed-out")
	equal(t, "active after logout", client.Active(second.String("refresh_token")), false)
	equal(t, "asked to sign in again", browser.Open(app+browser.Open(app+"/me").Location()).Has("password"), true)
}

func springAsResourceServer(t *testing.T, app string, tenant *kit.Tenant, user kit.User) {
	call := func(api, token string) *kit.Reply {
		t.Helper()
		return kit.Get(t, app+"/"+api+"/caller", "Authorization", "Bearer "+token)
	}
	// With the API's name for its id, only typ tells this client's ID tokens from access tokens.
	client := tenant.NewClient(kit.JSON{"client_id": springAPI, "scope": "openid orders stock", "id_token_signed_response_alg": "ES256"})
	own := func(scope, resource string) string {
		t.Helper()
		return client.Token("client_credentials", "scope", scope, "resource", resource).Want(http.StatusOK).String("access_token")
	}
	tokens := client.Tokens(user, "scope", "openid orders")
	access := tokens.String("access_token")
	for _, api := range []string{"jwt", "introspected"} {
		equal(t, api+": the user", call(api, access).Want(http.StatusOK).String("sub"), user.ID)
		equal(t, api+": the client", call(api, own("orders", springAPI)).Want(http.StatusOK).String("sub"), client.ID)
		equal(t, api+": another scope", call(api, own("stock", springAPI)).Status, http.StatusForbidden)
		for what, token := range map[string]string{
			"another API's token": own("orders", "https://other.example"),
			"an ID token":         tokens.String("id_token"),
			"a refresh token":     tokens.String("refresh_token"),
			"a forged signature":  access[:strings.LastIndex(access, ".")+1] + strings.Repeat("B", 85) + "A",
		} {
			equal(t, api+": "+what, call(api, token).Status, http.StatusUnauthorized)
		}
	}

	refusal := call("default", access).Want(http.StatusUnauthorized).Header.Get("WWW-Authenticate")
	equal(t, "the default decoder blames typ in "+refusal, strings.Contains(refusal, "typ value"), true)
	equal(t, "the default decoder and an ID token", call("default", tokens.String("id_token")).Status, http.StatusOK)

	tenant.Patch("", kit.JSON{"signing": kit.JSON{"access_token_alg": "RS256"}})
	equal(t, "jwt: another algorithm", call("jwt", own("orders", springAPI)).Status, http.StatusUnauthorized)

	client.Post("/revoke", kit.Form("token", access)).Want(http.StatusOK)
	equal(t, "jwt: a revoked token", call("jwt", access).Status, http.StatusOK)
	equal(t, "introspected: a revoked token", call("introspected", access).Status, http.StatusUnauthorized)
}
