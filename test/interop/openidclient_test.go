package interop

import (
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestOpenIDClientCompletesEachFlow(t *testing.T) {
	kit.Program(t, "node")
	kit.NPM(t, "openid-client")
	const api, scope = "https://api.example", "openid email read"
	tenant, user := newTenant(t, nil, kit.JSON{"registration": kit.JSON{"mode": "open"}, "policy": kit.JSON{"require_dpop_nonce": true}},
		kit.JSON{"features": kit.JSON{"request_objects": true, "jarm": true}})
	tenant.Create("/resources", kit.JSON{"uri": api, "scope": "read"})
	confidential := tenant.NewClient(kit.JSON{"scope": scope, "post_logout_redirect_uris": []string{kit.Callback}})
	public := tenant.NewPublicClient(kit.JSON{
		"scope": scope, "grant_types": []string{"authorization_code", "refresh_token", "urn:ietf:params:oauth:grant-type:device_code"},
	})
	resource := kit.Run(t, nil, kit.Build(t, "pkg/bearer/example"), "--listen", "127.0.0.1:0", "--issuer", tenant.Issuer, "--audience", api, "--scope", "read")

	browser := tenant.NewBrowser()
	done := runScript(t, "openid-client.js", kit.JSON{
		"issuer": tenant.Issuer, "redirect_uri": kit.Callback, "api": api, "hello": resource.Await(`listening on (\S+)\n`) + "/hello",
		"sub": user.ID, "username": user.Username, "password": user.Password,
		"confidential": kit.JSON{"id": confidential.ID, "secret": confidential.Secret}, "public": kit.JSON{"id": public.ID},
	}, func(address string) *kit.Page {
		page := browser.Open(address)
		if _, inputs := page.Form("user_code"); inputs != nil {
			page = page.Submit("user_code", inputs.Get("user_code"))
		}
		return page.Complete(user)
	})
	equal(t, "flows completed", len(done), 11)
}
