package main

import (
	"encoding/json"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/pkg/servertest"
)

// adminShell runs commands against a server of its own.
type adminShell struct {
	*testing.T
	server *servertest.Server
}

func newAdminShell(t *testing.T) adminShell { return newAdminShellWith(t, server.Config{}) }

func newAdminShellWith(t *testing.T, cfg server.Config) adminShell {
	sh := adminShell{t, servertest.Start(t, cfg)}
	for _, name := range []string{"GRANTKEEP_TOKEN", "GRANTKEEP_TOKEN_FILE", "GRANTKEEP_OPERATOR_TOKEN_FILE", "GRANTKEEP_TENANT"} {
		t.Setenv(name, "")
	}
	t.Setenv("GRANTKEEP_URL", sh.server.URL)
	t.Setenv("GRANTKEEP_OPERATOR_TOKEN", sh.server.OperatorToken)
	return sh
}

func (sh adminShell) sub(name string, test func(sh adminShell)) {
	sh.Run(name, func(t *testing.T) { test(adminShell{t, sh.server}) })
}

func (sh adminShell) try(args ...string) (string, error) {
	var out strings.Builder
	cmd := newRootCommand()
	cmd.SetArgs(args)
	cmd.SetOut(&out)
	cmd.SetErr(&out)
	err := cmd.ExecuteContext(sh.Context())
	return out.String(), err
}

func (sh adminShell) ok(args ...string) string {
	sh.Helper()
	out, err := sh.try(args...)
	if err != nil {
		sh.Fatalf("%q: %v\n%s", args, err, out)
	}
	return out
}

func (sh adminShell) fails(args ...string) string {
	sh.Helper()
	out, err := sh.try(args...)
	if err == nil {
		sh.Fatalf("%q succeeded:\n%s", args, out)
	}
	return err.Error()
}

func (sh adminShell) object(args ...string) (o map[string]any) {
	sh.Helper()
	if err := json.Unmarshal([]byte(sh.ok(append(args, "--json")...)), &o); err != nil {
		sh.Fatal(err)
	}
	return o
}

func (sh adminShell) says(text string, wants ...string) {
	sh.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			sh.Errorf("%q is not in:\n%s", want, text)
		}
	}
}

func (sh adminShell) file(text string) string {
	path := filepath.Join(sh.TempDir(), "t.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		sh.Fatal(err)
	}
	return path
}

func (sh adminShell) post(path, token, body string) (reply map[string]any) {
	sh.Helper()
	req, err := http.NewRequestWithContext(sh.Context(), http.MethodPost, sh.server.URL+path, strings.NewReader(body))
	if err != nil {
		sh.Fatal(err)
	}
	req.Header.Set("Content-Type", map[bool]string{true: "application/json", false: "application/x-www-form-urlencoded"}[body[0] == '{'])
	if token != "" {
		req.Header.Set("Authorization", "Bearer "+token)
	}
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		sh.Fatal(err)
	}
	defer res.Body.Close()
	if err := json.NewDecoder(res.Body).Decode(&reply); err != nil {
		sh.Fatal(err)
	}
	return reply
}

func (sh adminShell) secretWorks(slug, client, secret string) bool {
	form := url.Values{"grant_type": {"client_credentials"}, "client_id": {client}, "client_secret": {secret}}
	return sh.post("/t/"+slug+"/token", "", form.Encode())["access_token"] != nil
}

func TestTenantAndClientCommands(t *testing.T) {
	sh := newAdminShell(t)
	sh.says(sh.ok("tenant", "create", "acme", "--name", "Acme Ltd"), "issuer: "+sh.server.URL+"/t/acme")
	sh.ok("tenant", "create", "other", "name=Other")

	sh.sub("change a tenant", func(sh adminShell) {
		sh.says(sh.ok("tenant", "update", "other", "status=suspended", "quota.clients=1000000"), "clients: 1000000")
		sh.says(strings.Join(strings.Fields(sh.ok("tenant", "list")), " "), "SLUG NAME STATUS ISSUER acme Acme Ltd active", "other Other suspended")
		sh.says(sh.fails("tenant", "update", "other", "quota.client=1"), "quota.client is not a known field")
		sh.says(sh.fails("tenant", "update", "other", "quota=null", "quota.users=1"), "quota is given twice")
		sh.says(sh.fails("tenant", "lsit"), "unknown command")
	})
	sh.sub("give a client secrets", func(sh adminShell) {
		sh.Setenv("GRANTKEEP_TENANT", "acme")
		first := sh.object("client", "create", "--id", "a/b", "--grant-type", "client_credentials")["client_secret"].(string)
		second := sh.object("client", "add-secret", "a/b")["client_secret"].(string)
		if !sh.secretWorks("acme", "a/b", first) || !sh.secretWorks("acme", "a/b", second) {
			sh.Error("the two secrets do not both work")
		}
		sh.ok("client", "add-secret", "a/b", "--expire-others-in", "0s", "--secret-file", sh.file("\ufefffrom a file\r\n"))
		if sh.secretWorks("acme", "a/b", first) || !sh.secretWorks("acme", "a/b", "from a file") {
			sh.Error("the secret was not replaced")
		}
		sh.says(sh.fails("client", "create", "client_secret=in plain view"), "--secret-file")
	})
	sh.sub("read a value as its field's type", func(sh adminShell) {
		sh.ok("client", "create", "-t", "acme", "client_id=7", "client_name=1.50", `grant_types=["client_credentials"]`)
		for text, want := range map[string]string{"2024": "2024", "true": "true", "[1]": "[1]", "{}": "{}", `"null"`: "null", `"a" b`: `"a" b`} {
			if got := sh.object("client", "update", "7", "-t", "acme", "client_name="+text, "disabled=true"); got["client_name"] != want || got["disabled"] != true {
				sh.Errorf("%s: got %v", text, got)
			}
		}
		sh.says(sh.ok("tenant", "create", "2024", "name=2024", "branding.display_name=1e3", "lifetimes.grant=30d", "lifetimes.code=90"),
			`name: "2024"`, `display_name: "1e3"`, "grant: 2592000", "code: 90")
		sh.says(sh.ok("tenant", "update", "2024", "branding.display_name=null", "lifetimes.grant=null"), `display_name: ""`, "grant: 31536000")
		sh.says(sh.fails("tenant", "update", "2024", "lifetimes.grant=soon"), "lifetimes.grant must be")
	})
	sh.sub("take days wherever a duration goes", func(sh adminShell) {
		first := sh.object("client", "create", "-t", "acme", "--id", "week", "--grant-type", "client_credentials")["client_secret"].(string)
		sh.ok("client", "add-secret", "week", "-t", "acme", "--expire-others-in", "7d")
		if !sh.secretWorks("acme", "week", first) {
			sh.Error("the old secret ended at once")
		}
		sh.says(sh.fails("client", "add-secret", "week", "-t", "acme", "--expire-others-in", "7"), "such as 90m")
		sh.ok("apply", "-f", sh.file("slug: acme\nlifetimes: {refresh_token: 1d12h}"))
		sh.says(sh.ok("tenant", "get", "acme"), "refresh_token: 129600")
	})
	sh.sub("complete names", func(sh adminShell) {
		sh.ok("client", "create", "-t", "acme", "--id", "a$(b)", "--grant-type", "client_credentials")
		for command, want := range map[string]string{"tenant get o": "other\n:4", "client list -t a": "acme\n:4", "client get -t acme a": "a/b\n:4"} {
			if got := sh.ok(append([]string{"__complete"}, strings.Fields(command)...)...); !strings.HasPrefix(got, want) {
				sh.Errorf("%s: got %q", command, got)
			}
		}
	})
	sh.sub("take the tenant from an API key", func(sh adminShell) {
		sh.says(sh.fails("client", "list"), "--tenant")
		key := sh.post("/admin/v1/tenants/acme/api-keys", sh.server.OperatorToken, `{"name": "ci", "role": "viewer"}`)["token"].(string)
		sh.says(sh.ok("client", "list", "--token-file", sh.file(key+"\n")), "a/b")
		sh.Setenv("GRANTKEEP_TOKEN", key)
		sh.says(sh.ok("export"), "slug: acme")
		sh.says(sh.fails("client", "list", "-t", "other"), `there is no tenant "other"`)
		sh.says(sh.fails("apply", "-f", sh.file("slug: other")), "the token is for the tenant acme")
	})
	sh.sub("need a token", func(sh adminShell) {
		sh.Setenv("GRANTKEEP_OPERATOR_TOKEN", "")
		sh.says(sh.fails("tenant", "list"), "set GRANTKEEP_TOKEN")
	})
	sh.sub("delete only what is named and confirmed", func(sh adminShell) {
		sh.says(sh.fails("tenant", "delete", "acme"), "--yes")
		sh.says(sh.fails("client", "delete", "..", "-t", "acme", "--yes"), "client_id must be")
		sh.ok("client", "delete", "a/b", "-t", "acme", "--yes")
		sh.says(sh.fails("client", "get", "a/b", "-t", "acme"), `there is no client "a/b"`)
		sh.ok("tenant", "delete", "acme", "--yes")
		sh.says(sh.fails("tenant", "get", "acme"), "there is no tenant")
	})
}
