package vault

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/hashicorp/vault/api"

	"github.com/grantkeep/grantkeep/test/vaulttest"
)

type object = map[string]any

// deployment is a Vault as an operator would prepare it. Tokens last an hour.
type deployment interface {
	address() string
	token() string
	appRole() Config
	kubernetes() Config
	revoke(token string)
	// nearMaximumLifetime makes renewals of a login's token short.
	nearMaximumLifetime()
	// inNamespace returns settings for a new namespace with its own transit.
	inNamespace() Config
}

func onEachVault(t *testing.T, test func(*testing.T, deployment)) {
	t.Run("double", func(t *testing.T) { test(t, double{t, vaulttest.New(t)}) })
	t.Run("real", func(t *testing.T) { test(t, newRealVault(t, Policy("transit"))) })
}

type double struct {
	t *testing.T
	*vaulttest.Server
}

func (d double) address() string      { return d.Address }
func (d double) token() string        { return d.IssueToken() }
func (d double) appRole() Config      { return withAppRole(d.Server) }
func (d double) revoke(string)        { d.ExpireTokens() }
func (d double) nearMaximumLifetime() { d.CapRenewal(10 * time.Minute) }

func (d double) kubernetes() Config {
	path := writeFile(d.t, filepath.Join(d.t.TempDir(), "jwt"), d.KubernetesJWT)
	return Config{Address: d.Address, Kubernetes: Kubernetes{d.KubernetesRole, path}}
}

func (d double) inNamespace() Config {
	d.SetNamespace("team")
	cfg := d.appRole()
	cfg.Namespace = "team"
	return cfg
}

// realVault issues tokens that hold one policy, and not the default one.
type realVault struct {
	t      *testing.T
	root   *api.Client
	name   string // of the policy, the auth mount and the namespace
	policy string
}

func newRealVault(t *testing.T, policy string) realVault {
	v := realVault{t, vaulttest.Real(t).Client(t), "test" + strings.ToLower(rand.Text()), policy}
	v.create("sys/policies/acl/"+v.name, object{"policy": policy})
	return v
}

func (v realVault) write(path string, body object) *api.Secret {
	v.t.Helper()
	secret, err := v.root.Logical().Write(path, body)
	ok(v.t, err)
	return secret
}

func (v realVault) create(path string, body object) {
	v.t.Helper()
	v.write(path, body)
	v.t.Cleanup(func() {
		_, err := v.root.Logical().Delete(path)
		ok(v.t, err)
	})
}

func (v realVault) address() string     { return v.root.Address() }
func (v realVault) revoke(token string) { v.write("auth/token/revoke", object{"token": token}) }

func (v realVault) token() string {
	return v.write("auth/token/create", object{"policies": []string{v.name}, "no_default_policy": true, "ttl": "1h"}).Auth.ClientToken
}

func (v realVault) role() string { return "auth/" + v.name + "/role/grantkeep" }

func (v realVault) appRole() Config {
	v.create("sys/auth/"+v.name, object{"type": "approle"})
	v.write(v.role(), object{"token_policies": v.name, "token_no_default_policy": true, "token_ttl": "1h"})
	v.write(v.role()+"/role-id", object{"role_id": v.name})
	secretID := v.write(v.role()+"/secret-id", nil).Data["secret_id"].(string)
	return Config{Address: v.address(), AuthMount: v.name, AppRole: AppRole{RoleID: v.name, SecretID: secretID}}
}

func (v realVault) nearMaximumLifetime() {
	v.write(v.role(), object{"token_ttl": "10m", "token_max_ttl": "10m"})
}

func (v realVault) inNamespace() Config {
	if _, err := v.root.Logical().Write("sys/namespaces/"+v.name, nil); err != nil {
		v.t.Skipf("needs OpenBao or Vault Enterprise: %v", err)
	}
	v.root = v.root.WithNamespace(v.name)
	v.create("sys/mounts/transit", object{"type": "transit"})
	v.create("sys/policies/acl/"+v.name, object{"policy": v.policy})
	cfg := v.appRole()
	cfg.Namespace = v.name
	return cfg
}

// kubernetes stands in for the cluster's TokenReview API, which Vault calls.
func (v realVault) kubernetes() Config {
	if !strings.Contains(v.address(), "//127.0.0.1:") {
		v.t.Skip("needs a server on 127.0.0.1, so that it can call the test back")
	}
	const subject = "system:serviceaccount:auth:grantkeep"
	cluster := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_ = json.NewEncoder(w).Encode(object{"status": object{"authenticated": true, "user": object{"username": subject, "uid": "u1"}}})
	}))
	v.t.Cleanup(cluster.Close)
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	ok(v.t, err)
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: key}, nil)
	ok(v.t, err)
	token, err := jwt.Signed(signer).Claims(object{
		"sub": subject, "iat": time.Now().Unix(), "exp": time.Now().Add(time.Hour).Unix(),
		"kubernetes.io": object{"namespace": "auth", "serviceaccount": object{"name": "grantkeep", "uid": "u1"}},
	}).Serialize()
	ok(v.t, err)

	v.create("sys/auth/"+v.name, object{"type": "kubernetes"})
	ca := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cluster.Certificate().Raw})
	v.write("auth/"+v.name+"/config", object{"kubernetes_host": cluster.URL, "kubernetes_ca_cert": string(ca), "disable_local_ca_jwt": true})
	v.write(v.role(), object{
		"bound_service_account_names": "grantkeep", "bound_service_account_namespaces": "auth",
		"token_policies": v.name, "token_no_default_policy": true, "token_ttl": "1h",
	})
	path := writeFile(v.t, filepath.Join(v.t.TempDir(), "jwt"), token)
	return Config{Address: v.address(), AuthMount: v.name, Kubernetes: Kubernetes{"grantkeep", path}}
}
