package vaulttest_test

import (
	"cmp"
	"crypto/rand"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/vaulttest"
)

func TestTheDoubleAnswersAsARealServerDoes(t *testing.T) {
	t.Run("double", func(t *testing.T) { converse(t, vaulttest.New(t).Target) })
	t.Run("real", func(t *testing.T) { converse(t, vaulttest.Real(t)) })
}

func converse(t *testing.T, target vaulttest.Target) {
	name := rand.Text()
	key, sign := "transit/keys/"+name, "transit/sign/"+name
	for _, step := range []struct {
		method, path, body, token string
		status                    int
		says                      string
	}{
		{method: "GET", path: key, token: "unknown", status: 403, says: "permission denied"},
		{method: "GET", path: key, status: 404, says: `"errors":[]`},
		{path: "absent/keys/k", status: 404, says: "no handler for route"},
		{path: sign, status: 400, says: "signing key not found"},
		{path: key + "/config", status: 400, says: "no existing key named"},
		{method: "DELETE", path: key, status: 400, says: "could not delete key; not found"},
		{path: "transit/decrypt/" + name, body: `{"ciphertext":"vault:v1:AA=="}`, status: 400, says: "encryption key not found"},
		{path: key, body: `{"type":"ed25519"}`, status: 200, says: `"exportable":false`},
		{path: key, body: `{"type":"ecdsa-p256"}`, status: 200, says: `"type":"ed25519"`},
		{path: sign, body: `{"input":"AA==","key_version":2}`, status: 500, says: "higher than the latest"},
		{path: sign, body: `{"batch_input":[{"input":"AA=="},{"input":"!"}]}`, status: 200, says: `"error":"unable to decode input`},
		{path: key + "/rotate", status: 200, says: `"latest_version":2`},
		{path: sign, body: `{"input":"AA=="}`, status: 200, says: "vault:v2:"},
		{path: sign, body: `{"input":"AA==","key_version":1}`, status: 200, says: "vault:v1:"},
		{method: "DELETE", path: key, status: 400, says: "deletion is not allowed"},
		{path: key + "/config", body: `{"deletion_allowed":true}`, status: 200},
		{method: "GET", path: "transit/keys?list=true", status: 200, says: name},
		{method: "DELETE", path: key, status: 204},
		{path: key + "/rotate", status: 400},
		{path: key, body: `{"type":"aes256-gcm96"}`, status: 200, says: `"latest_version":1`},
		{path: key + "/rotate", status: 200},
		{path: "transit/encrypt/" + name, body: `{"plaintext":"AA=="}`, status: 200, says: "vault:v2:"},
		{path: key + "/config", body: `{"min_decryption_version":2}`, status: 200},
		{path: "transit/decrypt/" + name, body: `{"ciphertext":"vault:v1:AA=="}`, status: 400, says: "too old"},
	} {
		req, err := http.NewRequestWithContext(t.Context(), cmp.Or(step.method, http.MethodPut),
			target.Address+"/v1/"+step.path, strings.NewReader(cmp.Or(step.body, "{}")))
		if err != nil {
			t.Fatal(err)
		}
		req.Header.Set("X-Vault-Token", cmp.Or(step.token, target.Token))
		resp, err := http.DefaultClient.Do(req)
		if err != nil {
			t.Fatal(err)
		}
		body, err := io.ReadAll(resp.Body)
		resp.Body.Close()
		if err != nil || resp.StatusCode != step.status || !strings.Contains(string(body), step.says) {
			t.Errorf("%+v: got %d %s %v", step, resp.StatusCode, body, err)
		}
	}
}
