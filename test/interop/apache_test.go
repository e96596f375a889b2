package interop

import (
	"crypto/rand"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const apacheModules = "/usr/lib/apache2/modules"

// startApache runs an Apache of the test's own, in front of an application
// that repeats the claims that it is passed.
func startApache(t *testing.T, program, address string, client *kit.Client) {
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/plain")
		fmt.Fprint(w, r.Header.Get("OIDC_CLAIM_sub"), " ", r.Header.Get("OIDC_CLAIM_email"))
	}))
	t.Cleanup(upstream.Close)
	config, err := filepath.Abs("testdata/apache.conf")
	check(t, err)
	root := t.TempDir()
	// NO_DETACH gives it a process group of its own, which it signals when it stops.
	apache := kit.Run(t, []string{
		"MODULES=" + apacheModules, "ADDRESS=" + address, "UPSTREAM=" + upstream.URL, "PASSPHRASE=" + rand.Text(),
		"ISSUER=" + client.Issuer, "CLIENT_ID=" + client.ID, "CLIENT_SECRET=" + client.Secret, "no_proxy=127.0.0.1",
	}, program, "-d", root, "-f", config, "-DNO_DETACH")
	t.Cleanup(func() {
		if err := apache.Stop(); err != nil || t.Failed() {
			log, _ := os.ReadFile(filepath.Join(root, "error.log"))
			t.Errorf("Apache ended with %v and logged:\n%s", err, log)
		}
	})
	kit.Eventually(t, "Apache answers", func() bool {
		_, err := kit.Try(t, kit.Request(t, http.MethodGet, "http://"+address+"/", "", "Connection", "close"))
		return err == nil
	})
}

// behindApache returns a tenant, a user, and the address of a site that is its client.
func behindApache(t *testing.T) (*kit.Tenant, kit.User, string) {
	program := kit.Program(t, "/usr/sbin/apache2")
	if _, err := os.Stat(apacheModules + "/mod_auth_openidc.so"); err != nil {
		kit.Skip(t, "Debian's libapache2-mod-auth-openidc")
	}
	tenant, user := newTenant(t, nil)
	free, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	address := free.Addr().String()
	site := "http://" + address
	client := tenant.NewClient(kit.JSON{
		"scope": "openid email groups", "grant_types": []string{"authorization_code"}, "redirect_uris": []string{site + "/app/callback"},
		"post_logout_redirect_uris": []string{site + "/bye"}, "backchannel_logout_uri": site + "/app/callback?logout=backchannel",
	})
	check(t, free.Close())
	startApache(t, program, address, client)
	return tenant, user, site
}

func TestApacheAdmitsByGroup(t *testing.T) {
	tenant, member, site := behindApache(t)
	tenant.Create("/groups", kit.JSON{"name": "ops"})
	tenant.Create("/groups", kit.JSON{"name": "devops"})
	tenant.Patch("/users/"+member.ID, kit.JSON{"groups": []string{"devops", "ops"}})
	for user, want := range map[kit.User]int{
		member: http.StatusOK, tenant.NewUser(kit.JSON{"groups": []string{"devops"}}): http.StatusUnauthorized, tenant.NewUser(): http.StatusUnauthorized,
	} {
		browser := tenant.NewBrowser("Accept", "text/html", "Connection", "close")
		callback := browser.Open(site + "/app/ops").SignIn(user).Complete(user).Location()
		browser.Open(browser.Open(callback).Location()).Want(want)
		browser.Open(site + "/app/").Want(http.StatusOK) // so a refusal was for the group alone
	}
}

func TestApacheSignsInAndOut(t *testing.T) {
	tenant, user, site := behindApache(t)
	browser := tenant.NewBrowser("Accept", "text/html", "Connection", "close")
	signIn := func() {
		t.Helper()
		callback := browser.Open(site + "/app/").SignIn(user).Complete(user).Location()
		equal(t, "the application's user", browser.Open(browser.Open(callback).Location()).Want(http.StatusOK).Body, user.ID+" "+email)
	}
	signIn()
	equal(t, "after logout at Apache", browser.Open(site+"/app/callback?logout="+url.QueryEscape(site+"/bye")).Location(), site+"/bye")

	signIn()
	browser.Open(tenant.Base + "/logout").Allow().Says("You are signed out")
	kit.Eventually(t, "the back channel ends Apache's session", func() bool { return browser.Open(site + "/app/").Has("password") })
}
