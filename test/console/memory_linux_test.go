package console

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// The kernel ends the server if it maps more than the cap. The clients are as
// large as a stored one can be found to be, and fill the default quota.
func TestLargeClientsOpenUnderAMemoryCap(t *testing.T) {
	const capKiB = 768 << 10
	capped := filepath.Join(t.TempDir(), "capped")
	script := fmt.Sprintf("#!/bin/sh\nulimit -d %d || exit\nexec '%s' \"$@\"\n", capKiB, kit.Build(t, "cmd/grantkeep"))
	if err := os.WriteFile(capped, []byte(script), 0o700); err != nil {
		t.Fatal(err)
	}
	node := kit.ServeProgram(t, capped, []string{"GOMAXPROCS=2"})
	p := &person{node: node.Node, email: "owner@example.com", slug: "acme", from: "10.0.0.1"}
	p.token = p.apply().Want(http.StatusCreated).String("token")
	tn := (&kit.Tenant{Slug: p.slug}).On(&node.Node)
	tn.Create("/scopes", kit.JSON{"name": "read", "default": true})
	var uris []string
	for i := range 100 {
		tn.Create("/clients", kit.JSON{"grant_types": []string{"client_credentials"}})
		uris = append(uris, fmt.Sprintf("https://app.example/%03d?", i)+strings.Repeat("&", 1970))
	}
	detail := kit.Encode(t, kit.JSON{
		"redirect_uris": uris, "post_logout_redirect_uris": uris, "grant_types": []string{"authorization_code"}, "scope": "read",
		"token_endpoint_auth_method": "none", "access_token_format": "jwt",
	})
	if _, err := kit.SQL(t, node.DataDir).Exec("UPDATE clients SET detail = ?", []byte(detail)); err != nil {
		t.Fatal(err)
	}

	v := p.visit()
	var requests sync.WaitGroup
	for range 8 {
		for _, open := range []func() int{
			func() int { return v.Open(v.home + "/playground").Status },
			func() int { return v.Open(v.home + "/clients").Status },
			func() int { return p.get(p.tenant() + "/clients?limit=1000").Status },
		} {
			requests.Go(func() {
				if status := open(); status != http.StatusOK {
					t.Errorf("got %d", status)
				}
			})
		}
	}
	requests.Wait()
	tn.Delete("/scopes/read")
	kit.Get(t, node.URL+"/readyz").Want(http.StatusOK)
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", node.Cmd.Process.Pid))
	for line := range strings.Lines(string(status)) {
		if strings.HasPrefix(line, "VmHWM") || strings.HasPrefix(line, "VmData") {
			t.Log(strings.TrimSpace(line))
		}
	}
}
