package compat

import (
	"crypto/rand"
	"net/http"
	"net/url"
	"regexp"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// holdings is what people held when a database was dumped. None of it opens
// anything but that dump.
type holdings struct {
	MasterKey string
	At        time.Time

	Secret, SuppliedSecret, OpaqueSecret string
	User, Protected, External            kit.User
	TOTPSeed, RecoveryCode               string
	Cookies                              []*http.Cookie

	Code, Verifier                          string
	RefreshToken, SpentRefreshToken         string
	AccessToken, OpaqueToken, RevokedToken  string
	IDToken, APIKey, RegistrationToken      string
	OwnerEmail, OwnerPassword, OwnerSession string
	Invitation                              string

	// Staff and Subscriber are nil in format 1.
	Staff      *staff
	Subscriber *subscriber
	// CountedSecret is empty there.
	CountedSecret string

	// Replies are what the admin API said, by path.
	Replies map[string]kit.JSON
}

const (
	slug = "acme"
)

var (
	totpSeed     = regexp.MustCompile(`[A-Z2-7]{32}`)
	recoveryCode = regexp.MustCompile(`(?:[A-Z2-7]{4}-){3}[A-Z2-7]{4}`)
)

func tenantOn(s *kit.Server) *kit.Tenant {
	return (&kit.Tenant{Slug: slug, Issuer: publicURL + "/t/" + slug}).On(&s.Node)
}

// populate puts a row in every table, as people would.
func populate(s *kit.Server, h *holdings) {
	h.OwnerEmail, h.OwnerPassword = "owner@example.com", rand.Text()
	h.OwnerSession = s.AdminAs("", http.MethodPost, "/signup", kit.JSON{"email": h.OwnerEmail, "password": h.OwnerPassword, "name": "Acme 公司", "slug": slug}).
		Want(http.StatusCreated).String("token")
	tenant := tenantOn(s)
	tenant.Patch("", kit.JSON{"sign_in": kit.JSON{"second_factor": "optional"}, "registration": kit.JSON{"mode": "token"}})
	tenant.Create("/scopes", kit.JSON{"name": "read", "description": "Read the owner's data", "default": true})
	tenant.Create("/scopes", kit.JSON{"name": "write", "description": "Change it"})
	tenant.Create("/resources", kit.JSON{"uri": "https://api.example", "scope": "write"})
	h.APIKey = tenant.NewKey("admin")
	h.RegistrationToken = tenant.Create("/registration-tokens", kit.JSON{"name": "partner"}).String("token")
	h.Invitation = must(url.Parse(tenant.Create("/members", kit.JSON{"email": "viewer@example.com", "role": "viewer"}).String("link"))).Query().Get("token")

	populateTokens(tenant, h)
	populateSignIn(s, tenant, h)
	h.CountedSecret = populateOwnPlugin(tenant)
	h.Staff, h.Subscriber = populateGroups(tenant), populateWebhook(tenant)
	tenant.Call(http.MethodPost, "/keys/rotate", kit.JSON{})
	s.NewTenant().Call(http.MethodDelete, "", nil)
	s.Maintain()

	h.At, h.Replies = s.Clock.Now(), map[string]kit.JSON{}
	for _, path := range []string{
		"", "/scopes", "/resources", "/clients", "/clients/app/secrets", "/users", "/users/" + h.User.ID + "/sessions",
		"/users/" + h.Protected.ID + "/factors", "/grants", "/keys", "/api-keys", "/registration-tokens", "/members", "/invitations", "/usage", "/audit",
		"/groups", "/roles", "/claims", "/activity?type=signin&outcome=success", "/clients/app/usage", "/webhooks", h.Subscriber.Path + "/deliveries",
		"/plugins/counter/versions", "/plugins/counter/log",
	} {
		h.Replies[path] = tenant.Call(http.MethodGet, path, nil).Want(http.StatusOK).JSON
	}
}

func populateTokens(tenant *kit.Tenant, h *holdings) {
	app := tenant.NewClient(kit.JSON{"client_id": "app", "scope": "openid read write", "backchannel_logout_uri": "https://app.example/logout"})
	opaque := tenant.NewClient(kit.JSON{"client_id": "opaque", "access_token_format": "opaque"})
	h.Secret, h.Verifier, h.OpaqueSecret = app.Secret, app.Verifier, opaque.Secret
	h.SuppliedSecret = tenant.NewClient(kit.JSON{"client_id": "migrated", "client_secret": rand.Text()}).Secret
	h.User = tenant.NewUser(kit.JSON{"username": "用户", "email": "user@example.com"})

	browser := tenant.NewBrowser()
	first := app.Redeem(browser.Open(app.AuthURL("scope", "openid read")).Complete(h.User).Code()).Want(http.StatusOK)
	h.IDToken, h.SpentRefreshToken = first.String("id_token"), first.String("refresh_token")
	second := app.Refresh(h.SpentRefreshToken).Want(http.StatusOK)
	h.AccessToken, h.RefreshToken = second.String("access_token"), second.String("refresh_token")
	h.Code, h.Cookies = browser.Open(app.AuthURL()).Code(), browser.Jar.Cookies(cookieURL(tenant))

	h.OpaqueToken = opaque.Token("client_credentials").Want(http.StatusOK).String("access_token")
	h.RevokedToken = app.Token("client_credentials").Want(http.StatusOK).String("access_token")
	app.Post("/revoke", kit.Form("token", h.RevokedToken)).Want(http.StatusOK)
	app.Password(kit.User{Username: "nobody", Password: "a wrong guess"}).Want(http.StatusBadRequest)
}

func populateSignIn(s *kit.Server, tenant *kit.Tenant, h *holdings) {
	h.Protected = tenant.NewUser()
	browser := tenant.NewBrowser()
	_, account := browser.Open(tenant.Issuer + "/account").SignIn(h.Protected).Form("user")
	page := browser.Post(tenant.Issuer+"/account", kit.Form("csrf", account.Get("csrf"), "user", account.Get("user"), "action", "add_factor")).Submit("action", "totp")
	h.TOTPSeed = totpSeed.FindString(page.Text())
	h.RecoveryCode = recoveryCode.FindString(page.Submit("code", must(totp.GenerateCode(h.TOTPSeed, s.Clock.Now()))).Text())

	h.External = kit.User{Username: "external", Password: rand.Text()}
	tenant.Call(http.MethodPut, "/plugins/probe", kit.JSON{"enabled": true, "config": kit.JSON{
		"secret": h.External.Password, "people": kit.JSON{"external": kit.JSON{"ExternalID": "1234"}},
	}}).Want(http.StatusOK)
	h.External.ID = tenant.Claims(tenant.Client("app", h.Secret).Password(h.External).Want(http.StatusOK).String("access_token")).String("sub")
}
