package server

import (
	"encoding/base64"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestARefusedPasskeyReachesTheLog(t *testing.T) {
	log := must(os.Create(filepath.Join(t.TempDir(), "log")))
	t.Cleanup(func() { _ = log.Close() })
	v := newVisitor(t, Config{Logger: slog.New(slog.NewTextHandler(log, nil))})
	tenant := v.call(v.ownToken, http.MethodPost, "/tenants", `{"slug": "acme", "name": "Acme", "sign_in": {"second_factor": "optional", "passkeys": true, "account_page": true}}`).ID
	user := v.call(v.ownToken, http.MethodPost, "/tenants/acme/users", `{"username": "user", "password": "a password"}`).ID
	b64 := base64.RawURLEncoding.EncodeToString
	naming := func(handle string) string {
		return fmt.Sprintf(`{"id":"YWJj","rawId":"YWJj","type":"public-key","response":{"clientDataJSON":%q,"authenticatorData":%q,"signature":"YWJj","userHandle":%q}}`,
			b64([]byte(`{"type":"webauthn.get"}`)), b64(make([]byte, 37)), b64([]byte(handle)))
	}
	v.open("/t/acme/account")
	for why, answer := range map[string]string{
		"Parse error":              "{",
		"not made for this tenant": naming("another" + user),
		"names nobody":             naming(tenant + "gone"),
		"not one of the holder's":  naming(tenant + user),
	} {
		before := len(must(os.ReadFile(log.Name())))
		v.submit("/t/acme/signin", url.Values{"credential": {answer}})
		logged := string(must(os.ReadFile(log.Name()))[before:])
		if strings.Count(logged, "passkey refused") != 1 || !strings.Contains(logged, why) || !strings.Contains(logged, tenant) {
			t.Errorf("%s: logged %q", why, logged)
		}
		if !strings.Contains(v.page, "That passkey does not belong to an account here.") || strings.Contains(v.page, why) {
			t.Errorf("%s: the page is %s", why, v.page)
		}
	}
}
