package sandbox

import (
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const scriptGrant = "urn:example:grant-type:script"

// granting is a module whose grant has that body, on the third line.
func granting(body string) string {
	return "export const plugin = {grantTypes: ['" + scriptGrant + "'], settings: [{name: 'api_key', secret: true}]};\n" +
		"export async function grant(request, host) {\n" + body + "\n}\n"
}

// runScript uploads and enables a plugin.
func runScript(t *kit.Tenant, name, source string) {
	t.T.Helper()
	if reply := upload(t, name, source); reply.Status != http.StatusOK {
		reply.Want(http.StatusCreated)
	}
	t.Call(http.MethodPut, "/plugins/"+name, kit.JSON{"enabled": true}).Want(http.StatusOK)
}

// scriptClient makes a tenant with the plugin script, and a client that may use it.
func scriptClient(t *testing.T, n kit.Node, source string, settings ...kit.JSON) *kit.Client {
	t.Helper()
	n.T = t
	tenant := n.NewTenant(settings...)
	runScript(tenant, "script", source)
	return tenant.NewClient(kit.JSON{"grant_types": []string{scriptGrant, "refresh_token", "client_credentials"}})
}

// awaitLog returns the newest entry of a plugin's log that has the text.
func awaitLog(t *kit.Tenant, name, text string) (found kit.JSON) {
	t.T.Helper()
	var seen []kit.JSON
	defer func() {
		if found == nil {
			t.T.Logf("the log has %v", seen)
		}
	}()
	kit.Eventually(t.T, "the plugin's log says "+text, func() bool {
		seen = t.Items("/plugins/" + name + "/log?limit=200")
		for _, entry := range seen {
			if strings.Contains(entry.String("message"), text) {
				found = entry
				return true
			}
		}
		return false
	})
	return found
}
