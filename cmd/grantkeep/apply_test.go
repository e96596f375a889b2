package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// appliedTenant is a tenant made from testdata/tenant.yaml.
type appliedTenant struct {
	adminShell
	slug, text string
}

// edited returns the path of the file, with replacements as old and new in turn.
func (a appliedTenant) edited(replacements ...string) string {
	a.Helper()
	for i := 0; i < len(replacements); i += 2 {
		a.says(a.text, replacements[i])
	}
	return a.file(strings.NewReplacer(replacements...).Replace(a.text))
}

func (a appliedTenant) apply(path string, flags ...string) string {
	a.Helper()
	return a.ok(append([]string{"apply", "-f", path}, flags...)...)
}

// unchanged returns a function that fails if the tenant has changed meanwhile.
func (a appliedTenant) unchanged() func() {
	before := a.ok("export", a.slug)
	return func() {
		a.Helper()
		if after := a.ok("export", a.slug); after != before {
			a.Errorf("the tenant has changed from:\n%s\nto:\n%s", before, after)
		}
	}
}

const billingSecret, ldapPassword = "billing's hunter2", "directory's hunter2"

func TestApply(t *testing.T) {
	sh := newAdminShell(t)
	t.Setenv("BILLING_SECRET", billingSecret)
	t.Setenv("LDAP_PASSWORD", ldapPassword)
	sample, err := os.ReadFile("testdata/tenant.yaml")
	if err != nil {
		t.Fatal(err)
	}
	for i, test := range []struct {
		name string
		run  func(appliedTenant)
	}{
		{"changes nothing the second time", applyAgain},
		{"takes back what export gives", applyExport},
		{"prints a diff, and in a dry run no more", applyDiff},
		{"leaves alone a section that is left out", applyPartial},
		{"deletes only with prune", applyPrune},
		{"replaces secrets only when asked", applySecrets},
		{"changes nothing if the file has errors", applyErrors},
		{"undoes its changes if the server refuses one", applyRefused},
		{"says what it could not undo", applyCutOff},
		{"reads files as people save them", applyEncodings},
	} {
		sh.sub(test.name, func(sh adminShell) {
			a := appliedTenant{adminShell: sh, slug: fmt.Sprint("t", i)}
			a.text = strings.Replace(string(sample), "acme", a.slug, 1)
			if out := a.apply(a.edited()); strings.Contains(out, "hunter2") || !strings.Contains(out, "Changes made: 7.") {
				sh.Fatalf("got:\n%s", out)
			}
			test.run(a)
		})
	}
}

func applyAgain(a appliedTenant) {
	a.Setenv("BILLING_SECRET", "") // it is not needed
	a.says(a.apply(a.edited(), "--prune"), "No changes.", "are kept (2)")
	if !a.secretWorks(a.slug, "billing", billingSecret) {
		a.Error("the client's secret does not work")
	}
}

func applyExport(a appliedTenant) {
	a.ok("tenant", "update", a.slug, "authenticators=[]")
	a.ok("client", "create", "-t", a.slug, "--id", "BILLING", "--scope", "", "grant_types=[]")
	a.ok("client", "update", "-t", a.slug, "web", `grant_types=["authorization_code","implicit"]`, `response_types=["code"]`)
	exported := a.ok("export", a.slug)
	a.says(a.apply(a.file(exported), "--prune"), "No changes.")

	prefix := "TENANT_" + strings.ToUpper(a.slug)
	for _, name := range []string{"_BILLING_SECRET", "_BILLING_SECRET_2", "_LDAP_BIND_PASSWORD"} {
		a.says(exported, "env: "+prefix+name+"\n")
		a.Setenv(prefix+name, "another hunter2")
	}
	defer a.unchanged()()
	a.ok("tenant", "delete", a.slug, "--yes")
	a.apply(a.file(exported))
}

func applyDiff(a appliedTenant) {
	path := a.edited("  access_token: 600", "  code: 30", "shop.example.com", "new.example.com", "    client_name: Web shop\n", "",
		"      bind_dn:", "      trust_email: true\n      bind_dn:", "  - name: write", "  - name: admin\n  - name: write")
	want := "~ tenant " + a.slug + `
    ~ lifetimes.access_token: 600 -> 3600
    ~ lifetimes.code: 60 -> 30
+ scope admin
~ plugin ldap
    + config.trust_email: true
~ client web
    ~ client_name: "Web shop" -> ""
    - redirect_uris[]: "https://shop.example.com/callback"
    + redirect_uris[]: "https://new.example.com/callback"
`
	check := a.unchanged()
	a.says(a.apply(path, "--dry-run"), want, "Changes to make: 4.")
	check()
	a.says(a.apply(path), want, "Changes made: 4.")
	a.says(a.apply(path), "No changes.")
}

func applyPartial(a appliedTenant) {
	defer a.unchanged()()
	a.says(a.apply(a.file("slug: "+a.slug), "--prune"), "No changes.")
}

func applyPrune(a appliedTenant) {
	a.ok("tenant", "update", a.slug, "registration.mode=open")
	stranger := a.post("/t/"+a.slug+"/register", "", `{"redirect_uris": ["https://app.example/callback"]}`)["client_id"].(string)
	path := a.file("slug: " + a.slug + "\nscopes: []\nresources: []\nclients: []\nplugins: {}")
	check := a.unchanged()
	a.says(a.apply(path), "The client web is not in the file", "No changes.")
	a.says(a.fails("apply", "--prune", "-f", a.file("slug: "+a.slug+"\nscopes: []")), `:2: scopes lacks "read", which the resource`)
	a.says(a.fails("apply", "-f", a.edited("client_id: web", "client_id: "+stranger)), "registered itself")
	check()
	a.says(a.apply(path, "--prune"), "- resource https://api.example.com\n- plugin ldap\n- client billing\n- client web\n- scope read\n- scope write\n")
	a.says(a.ok("export", a.slug), "scopes: []\nresources: []\nclients: []\nplugins: {}\n")
	a.ok("client", "get", "-t", a.slug, stranger)
}

func applySecrets(a appliedTenant) {
	path := a.edited("{env: BILLING_SECRET}", "{file: secret.txt}")
	if err := os.WriteFile(filepath.Join(filepath.Dir(path), "secret.txt"), []byte("a new hunter2\r\n"), 0o600); err != nil {
		a.Fatal(err)
	}
	a.says(a.apply(path), "No changes.")
	out := a.apply(path, "--update-secrets")
	a.says(out, "~ client_secret: from the file secret.txt", "~ secrets.bind_password: from the variable LDAP_PASSWORD")
	if strings.Contains(out, "hunter2") || a.secretWorks(a.slug, "billing", billingSecret) || !a.secretWorks(a.slug, "billing", "a new hunter2") {
		a.Errorf("the secret was shown or not replaced:\n%s", out)
	}

	a.apply(a.edited("    token_endpoint_auth_method: none", "    client_secret: {env: BILLING_SECRET}\n    grant_types: [client_credentials]"))
	if !a.secretWorks(a.slug, "web", billingSecret) {
		a.Error("a client that has become confidential does not have the file's secret")
	}

	a.says(a.apply(a.edited("client_id: billing\n    client_secret: {env: BILLING_SECRET}", "client_id: late")), "late will have no secret")
	if a.apply(a.edited("client_id: billing", "client_id: late")); !a.secretWorks(a.slug, "late", billingSecret) {
		a.Error("a secret that was added to the file later was not set")
	}
}

func applyErrors(a appliedTenant) {
	defer a.unchanged()()
	message := a.fails("apply", "-f", a.edited("Åcme Ltd", "Changed", "access_token: 600", "access_token: 0", "/callback", "/callback#here",
		"scope: read write", "scope: read wirte", "client_id: billing", "client_id: new", "BILLING_SECRET", "GRANTKEEP_TEST_UNSET", "bind_dn: cn", "bind_nd: cn"))
	a.says(message, ":4: lifetimes.access_token must be between", `:15: resources[0].scope has "wirte"`,
		":18: clients[0].client_secret cannot be read: the variable GRANTKEEP_TEST_UNSET is not set",
		":24: clients[1].redirect_uris[0] has a fragment", ":31: plugins.ldap.config.bind_nd is not a setting", "nothing was changed")

	message = a.fails("apply", "-f", a.edited("bind_dn: cn=", "bind_password: hunter2", "client_id: web", "client_id: billing"))
	if a.says(message, ":31: plugins.ldap.config.bind_password is a secret", ":20: clients[1].client_id repeats"); strings.Contains(message, "hunter2") {
		a.Errorf("the error shows a secret: %s", message)
	}
}

func applyRefused(a appliedTenant) {
	a.ok("tenant", "update", a.slug, "quota.clients=3")
	defer a.unchanged()()
	a.says(a.fails("apply", "--update-secrets", "-f", a.file(strings.NewReplacer(
		"Åcme Ltd", "Changed", "Read your data", "Changed", "  - name: write", "  - name: admin\n  - name: write", "Web shop", "Changed",
		"scope: read write", "scope: admin", "    secrets:\n      bind_password: {env: LDAP_PASSWORD}", "      trust_email: true",
		"plugins:", "  - {client_id: third, grant_types: []}\n  - {client_id: fourth, grant_types: []}\nplugins:",
	).Replace(a.text))), "client fourth: this tenant may have at most 3 clients", "the earlier changes (8) were undone")
	if !a.secretWorks(a.slug, "billing", billingSecret) {
		a.Error("the client's secret has stopped working")
	}

	// Only the plugin itself knows this rule.
	a.says(a.fails("apply", "-f", a.edited(a.slug, "unborn", "ldaps://", "ftp://")), ":29: plugins.ldap.config.url", "the new tenant was deleted again")
	a.says(a.fails("tenant", "get", "unborn"), "there is no tenant")
}

func applyCutOff(a appliedTenant) {
	target, err := url.Parse(a.server.URL)
	if err != nil {
		a.Fatal(err)
	}
	var writes atomic.Int64
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && writes.Add(1) > 1 {
			panic(http.ErrAbortHandler)
		}
		httputil.NewSingleHostReverseProxy(target).ServeHTTP(w, r)
	}))
	defer proxy.Close()
	path := a.edited("Åcme Ltd", "Changed", "Web shop", "Changed")
	a.says(a.fails("apply", "--url", proxy.URL, "-f", path), "partly changed", "client web: the request that failed may have taken effect", "tenant "+a.slug+": not undone")
	a.says(a.apply(path), "Changes made: 1.")
}

func applyEncodings(a appliedTenant) {
	windows := strings.ReplaceAll(a.text, "\n", "\r\n")
	saved := []string{"\ufeff" + windows, strings.ReplaceAll(a.text, "\n", "\r"), "---\n" + a.text + "---\n"}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		text, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(windows)
		if err != nil {
			a.Fatal(err)
		}
		saved = append(saved, text)
	}
	for _, text := range saved {
		a.says(a.apply(a.file(text), "--prune"), "No changes.")
	}
	a.says(a.fails("apply", "-f", a.edited("Å", "\xc5")), "save it as UTF-8")
}

func TestApplyShowsTheServersWarnings(t *testing.T) {
	sh := newAdminShell(t)
	path := sh.file("slug: warned\nname: Warned\nclients:\n  - client_id: app\n    token_endpoint_auth_method: none\n    redirect_uris: [\"https://app.example/*\"]\n")
	sh.says(sh.ok("apply", "-f", path), "Changes made", "Warning:", "clients[0].redirect_uris[0]")
}
