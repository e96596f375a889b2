package compat

import (
	"net/http"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const (
	counterGrant  = "urn:example:grant-type:counter"
	counterSource = `export const plugin = {grantTypes: ["` + counterGrant + `"]};
export async function grant(request, host) {
  const seen = await host.get("seen");
  await host.put("seen", "yes", 86400);
  console.log("called");
  return {subject: seen ? "again" : "first"};
}`
)

// populateOwnPlugin returns the secret of a client that has used the plugin once.
func populateOwnPlugin(tenant *kit.Tenant) string {
	tenant.Call(http.MethodPut, "/plugins/counter/code", counterSource, "Content-Type", "text/javascript").Want(http.StatusCreated)
	tenant.Call(http.MethodPut, "/plugins/counter", kit.JSON{"enabled": true}).Want(http.StatusOK)
	c := tenant.NewClient(kit.JSON{"client_id": "counted", "grant_types": []string{counterGrant}})
	c.Token(counterGrant).Want(http.StatusOK)
	return c.Secret
}

func checkPlugins(tenant *kit.Tenant, h *holdings) {
	// Only a plugin that was enabled before the second-factor rule is exempt from it.
	before := h.CountedSecret == ""
	if exempt := tenant.Call(http.MethodGet, "/plugins/probe", nil).Get("second_factor_exempt"); exempt != before {
		tenant.T.Errorf("the enabled plugin is exempt: %v, want %t", exempt, before)
	}
	if before {
		return
	}
	token := tenant.Client("counted", h.CountedSecret).Token(counterGrant).Want(http.StatusOK).String("access_token")
	if sub := tenant.Claims(token).String("sub"); sub != "again" {
		tenant.T.Errorf("the tenant's own plugin answered %q, and so has lost its store", sub)
	}
}
