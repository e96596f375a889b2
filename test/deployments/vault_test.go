package deployments

import (
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/hashicorp/vault/api"

	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

const root = "../../deployments"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The double does not evaluate policies, so this needs a real server.
func TestThePolicyAllowsATenantsWholeLifeAndNoMore(t *testing.T) {
	for _, backend := range []string{"vault", "vault-wrapped"} {
		t.Run(backend, func(t *testing.T) { liveUnderThePolicy(t, backend) })
	}
}

func liveUnderThePolicy(t *testing.T, backend string) {
	target := vaulttest.Real(t)
	admin := target.Client(t)
	policy, err := os.ReadFile(root + "/vault/policy.hcl")
	check(t, err)
	name := kit.RandomName("policy")
	check(t, admin.Sys().PutPolicy(name, string(policy)))
	login, err := admin.Auth().Token().Create(&api.TokenCreateRequest{Policies: []string{name}, NoDefaultPolicy: true, TTL: "10m"})
	check(t, err)
	target.Token = login.Auth.ClientToken

	node := kit.Serve(t, target.Env(), "--keys", backend)
	kit.Get(t, node.URL+"/readyz").Want(http.StatusOK)
	tenant := node.NewTenant()
	id := strings.ToLower(tenant.Call(http.MethodGet, "", nil).String("id"))
	keysInVault := func() (names []string) {
		list, err := admin.Logical().List("transit/keys")
		if check(t, err); list == nil {
			return nil
		}
		for _, name := range kit.JSON(list.Data).Strings("keys") {
			if strings.Contains(strings.ToLower(name), id) {
				names = append(names, name)
			}
		}
		return names
	}

	client := tenant.NewClient(kit.JSON{"scope": "openid read"})
	tenant.Verify(client.Tokens(tenant.NewUser(), "scope", "openid").String("id_token"))
	for _, alg := range []string{"RS256", "PS256", "EdDSA", "ES256"} {
		tenant.Patch("", kit.JSON{"signing": kit.JSON{"access_token_alg": alg}})
		tenant.Verify(client.Token("client_credentials").Want(http.StatusOK).String("access_token"))
	}
	tenant.Call(http.MethodPost, "/keys/rotate", kit.JSON{"emergency": true, "alg": "ES256"}).Want(http.StatusOK)
	tenant.Verify(client.Token("client_credentials").Want(http.StatusOK).String("access_token"))
	sealed := tenant.Call(http.MethodPut, "/plugins/ldap", kit.JSON{"enabled": false, "config": kit.JSON{"bind_password": "secret"}})
	if len(sealed.Want(http.StatusOK).Strings("secrets_set")) != 1 {
		t.Errorf("the secret was not sealed and opened: %s", sealed.Body)
	}

	limited, key := target.Client(t).Logical(), keysInVault()[0]
	refused := func(what string, err error) {
		if err == nil || !strings.Contains(err.Error(), "Code: 403") {
			t.Errorf("%s: got %v, want a refusal", what, err)
		}
	}
	for _, path := range []string{"transit/export/signing-key/" + key, "transit/backup/" + key, "transit/keys/other", "sys/mounts"} {
		_, err := limited.Read(path)
		refused("reading "+path, err)
	}
	for path, body := range map[string]map[string]any{
		"transit/keys/" + key + "/config": {"exportable": true}, "transit/keys/" + key + "-new": {"exportable": true},
		"transit/keys/other": {"type": "ed25519"}, "transit/sign/other": {"input": "AA=="}, "auth/token/create": {"ttl": "1m"},
	} {
		_, err := limited.Write(path, body)
		refused("writing "+path, err)
	}

	tenant.Delete("")
	kit.Eventually(t, "the tenant's keys are destroyed", func() bool { return len(keysInVault()) == 0 })
}
