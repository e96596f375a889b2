package compat

import (
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/grantkeep/grantkeep/pkg/plugindir"
	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// publicURL keeps the issuer the same in every run. Nothing connects to it.
const publicURL = "http://localhost"

func cookieURL(t *kit.Tenant) *url.URL { return must(url.Parse(t.Base + "/authorize")) }

func serve(t *testing.T, d *database, h *holdings) *kit.Server {
	return kit.StartAt(t, h.At, d.use, func(cfg *server.Config) {
		cfg.PublicURL, cfg.MasterKey = publicURL, h.MasterKey
		must(plugindir.Install(t.Context(), cfg.DataDir, kit.Probe(t, "probe", "1", "password"), plugindir.InstallOptions{}))
	})
}

func TestStoredDataHolds(t *testing.T) {
	for _, engine := range []string{"sqlite", "mysql"} {
		t.Run(engine+"/this version", func(t *testing.T) {
			key := make([]byte, 32)
			must(rand.Read(key))
			d, h := newDatabase(t, engine), &holdings{MasterKey: base64.StdEncoding.EncodeToString(key), At: time.Now()}
			populate(serve(t, d, h), h)
			dump, held := d.dump(), string(must(json.MarshalIndent(h, "", " ")))+"\n"
			checkDump(t, engine, dump, held)
			if *release != "" && !t.Failed() {
				record(t, engine+".sql", dump)
				record(t, engine+".json", held)
			}
		})
		for _, folder := range released(t) {
			t.Run(engine+"/"+filepath.Base(folder), func(t *testing.T) {
				checkDump(t, engine, read(t, folder, engine+".sql"), read(t, folder, engine+".json"))
			})
		}
	}
}

// checkDump starts a server on a dump, with its clock set back to then.
func checkDump(t *testing.T, engine, dump, held string) {
	var h holdings
	if err := json.Unmarshal([]byte(held), &h); err != nil {
		t.Fatal(err)
	}
	d := newDatabase(t, engine)
	d.load(dump)
	s := serve(t, d, &h)
	tenant := tenantOn(s)
	for path, then := range h.Replies {
		for _, change := range changes(path, map[string]any(then), map[string]any(tenant.Call(http.MethodGet, path, nil).JSON)) {
			t.Error(change)
		}
	}
	if h.Staff != nil {
		checkGroups(tenant, &h)
	}
	checkPlugins(tenant, &h)
	checkTokens(s, tenant, &h)
	checkPeople(s, tenant, &h)
	if h.Subscriber != nil {
		checkWebhook(s, tenant, h.Subscriber)
	}
}

// changes lists what then had and now lacks. Objects may have gained members.
func changes(path string, then, now any) (found []string) {
	switch then := then.(type) {
	case map[string]any:
		now, _ := now.(map[string]any)
		for name, value := range then {
			found = append(found, changes(path+"."+name, value, now[name])...)
		}
		return found
	case []any:
		if now, _ := now.([]any); len(now) == len(then) {
			for i := range then {
				found = append(found, changes(fmt.Sprint(path, ".", i), then[i], now[i])...)
			}
			return found
		}
	}
	if !reflect.DeepEqual(then, now) {
		found = append(found, fmt.Sprintf("%s was %v and is %v", path, then, now))
	}
	return found
}

func checkTokens(s *kit.Server, tenant *kit.Tenant, h *holdings) {
	t, app := s.T, tenant.Client("app", h.Secret)
	app.Verifier = h.Verifier
	app.Redeem(h.Code).Want(http.StatusOK)
	for token, want := range map[string]bool{h.AccessToken: true, h.OpaqueToken: true, h.RevokedToken: false} {
		if got := app.Active(token); got != want {
			t.Errorf("%.20s is active: %t, want %t", token, got, want)
		}
	}
	refreshed := app.Refresh(h.RefreshToken).Want(http.StatusOK)
	for old, fresh := range map[string]string{h.AccessToken: refreshed.String("access_token"), h.IDToken: refreshed.String("id_token")} {
		checkSameClaims(tenant, old, fresh)
		oldHeader, _ := tenant.Verify(old)
		if header, claims := tenant.Verify(fresh); header.KeyID != oldHeader.KeyID || claims.String("sub") != h.User.ID {
			t.Errorf("got a token for %s from the key %s, want %s and %s", claims.String("sub"), header.KeyID, h.User.ID, oldHeader.KeyID)
		}
	}
	tenant.Client("migrated", h.SuppliedSecret).Token("client_credentials").Want(http.StatusOK)
	tenant.Client("opaque", h.OpaqueSecret).Token("client_credentials").Want(http.StatusOK)
	s.AdminAs(h.APIKey, http.MethodGet, "/tenants/"+slug, nil).Want(http.StatusOK)
	kit.Do(t, kit.Request(t, http.MethodPost, tenant.Base+"/register", kit.Encode(t, kit.JSON{"redirect_uris": []string{kit.Callback}}),
		"Content-Type", "application/json", "Authorization", "Bearer "+h.RegistrationToken)).Want(http.StatusCreated)

	s.Clock.Advance(time.Minute)
	app.Refresh(h.SpentRefreshToken).WantError(http.StatusBadRequest, "invalid_grant")
	if app.Active(h.AccessToken) {
		t.Error("a replayed refresh token did not end its grant")
	}
}

func checkPeople(s *kit.Server, tenant *kit.Tenant, h *holdings) {
	app, browser := tenant.Client("app", h.Secret), tenant.NewBrowser()
	browser.Jar.SetCookies(cookieURL(tenant), h.Cookies)
	browser.Open(app.AuthURL()).Code() // the session and the consent stand
	for _, user := range []kit.User{h.User, h.External} {
		if sub := tenant.Claims(app.Password(user).Want(http.StatusOK).String("access_token")).String("sub"); sub != user.ID {
			s.T.Errorf("%s signed in as %s, want %s", user.Username, sub, user.ID)
		}
	}
	for _, code := range []string{must(totp.GenerateCode(h.TOTPSeed, s.Clock.Now())), h.RecoveryCode} {
		tenant.NewBrowser().Open(app.AuthURL()).SignIn(h.Protected).Submit("code", code).Complete(h.Protected).Code()
	}
	s.AdminAs(h.OwnerSession, http.MethodGet, "/tenants/"+slug, nil).Want(http.StatusOK)
	s.AdminAs("", http.MethodPost, "/login", kit.JSON{"email": h.OwnerEmail, "password": h.OwnerPassword}).Want(http.StatusCreated)
	s.AdminAs("", http.MethodPost, "/join/lookup", kit.JSON{"token": h.Invitation}).Want(http.StatusOK)
}
