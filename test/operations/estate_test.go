package operations

import (
	"net/http"
	"regexp"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// estate is one of everything that must outlive a restore or a move.
type estate struct {
	client         *kit.Client
	user, careful  kit.User
	browser        *kit.Browser
	tokens         *kit.Reply
	code, revoked  string
	apiKey, seed   string
	enrolling      *kit.Page
	enrolleeScreen *kit.Browser
	account        account
	staff          staff
	pairwise       *kit.Client
	pseudonym      string
	// ahead is how far the clock has been moved.
	ahead time.Duration
}

var seedText = regexp.MustCompile(`[A-Z2-7]{32}`)

// Enrolment takes the code of this period, which leaves the next for signing in.
func codeIn(seed string, d time.Duration) string {
	return must(totp.GenerateCode(seed, time.Now().Add(d)))
}

const period = 30 * time.Second

// settle needs a node with the plugin probe.
func settle(node *kit.Node) *estate {
	tenant := node.NewTenant(kit.JSON{"name": "Büro 東京 🙂 'x' \\", "lifetimes": kit.JSON{"code": 600}})
	enableProbe(tenant, "")
	e := &estate{client: tenant.NewClient(everyGrant), user: tenant.NewUser(), careful: tenant.NewUser(), browser: tenant.NewBrowser(), apiKey: tenant.NewKey("admin")}
	c := e.client
	e.tokens = c.Redeem(e.browser.Open(c.AuthURL("scope", "openid read")).Complete(e.user).Code()).Want(http.StatusOK)
	e.code = e.browser.Open(c.AuthURL()).Code()
	e.revoked = c.Token("client_credentials").Want(http.StatusOK).String("access_token")
	c.Post("/revoke", kit.Form("token", e.revoked)).Want(http.StatusOK)
	e.pairwise = tenant.NewClient(kit.JSON{"subject_type": "pairwise"})
	e.pseudonym = e.subjectAt(e.pairwise)
	// A key that is published but does not sign yet.
	tenant.Call(http.MethodPost, "/keys/rotate", kit.JSON{"alg": "ES256"}).Want(http.StatusOK)

	tenant.Patch("", kit.JSON{"sign_in": kit.JSON{"second_factor": "required"}})
	page := tenant.NewBrowser().Open(c.AuthURL()).SignIn(e.careful).Submit("action", "totp")
	e.seed = seedText.FindString(page.Text())
	page.Submit("code", codeIn(e.seed, 0)).Says("Save your recovery codes")
	e.enrolleeScreen = tenant.NewBrowser()
	e.enrolling = e.enrolleeScreen.Open(c.AuthURL()).SignIn(tenant.NewUser()).Submit("action", "totp")
	tenant.Patch("", kit.JSON{"sign_in": kit.JSON{"second_factor": "optional"}})
	e.account, e.staff = openAccount(node), hire(node)
	return e
}

func (e *estate) subjectAt(c *kit.Client) string {
	return c.Claims(c.Password(e.user).Want(http.StatusOK).String("access_token")).String("sub")
}

// wantAt checks all of it on another node, and returns the client there.
func (e *estate) wantAt(t *testing.T, node *kit.Node) *kit.Client {
	tenant := e.client.On(node)
	c := e.client.At(tenant)
	for _, name := range []string{"access_token", "id_token"} {
		tenant.Verify(e.tokens.String(name))
	}
	if !c.Active(e.tokens.String("access_token")) || c.Active(e.revoked) {
		t.Error("a valid token is not active, or a revoked one is")
	}
	refreshed := c.Refresh(e.tokens.String("refresh_token")).Want(http.StatusOK)
	tenant.Verify(refreshed.String("access_token"))
	tenant.Verify(refreshed.String("id_token"))
	c.Redeem(e.code).Want(http.StatusOK)
	c.Password(e.user).Want(http.StatusOK)
	wantText(t, e.subjectAt(e.pairwise.At(tenant)), e.pseudonym)
	if name := node.AdminAs(e.apiKey, http.MethodGet, "/tenants/"+tenant.Slug, nil).Want(http.StatusOK).String("name"); name != "Büro 東京 🙂 'x' \\" {
		t.Errorf("the tenant is now called %q", name)
	}

	e.browser.Tenant, e.enrolleeScreen.Tenant = tenant, tenant
	e.browser.Open(c.AuthURL("prompt", "none")).Code()
	tenant.NewBrowser().Open(c.AuthURL()).SignIn(e.careful).Submit("code", codeIn(e.seed, e.ahead+period)).Allow().Code()
	tenant.Patch("", kit.JSON{"sign_in": kit.JSON{"second_factor": "required"}})
	e.enrolling.Submit("code", codeIn(seedText.FindString(e.enrolling.Text()), e.ahead)).Says("Save your recovery codes")
	wantText(t, c.Token(probeGrant, "do", "echo").Want(http.StatusOK).String("result"), pluginSecret)
	e.account.wantAt(node, e.ahead)
	e.staff.wantAt(node)
	return c
}

// account is a console account with a session and an authenticator app, which
// it has begun to replace.
type account struct{ email, token, seed, nextSeed string }

const accountPassword = "correct horse battery"

func openAccount(node *kit.Node) account {
	a := account{email: kit.RandomName("p") + "@example.com"}
	a.token = node.AdminAs("", http.MethodPost, "/signup", kit.JSON{
		"email": a.email, "password": accountPassword, "name": "Example", "slug": kit.RandomName("t"),
	}).Want(http.StatusCreated).String("token")
	begin := func() string {
		return node.AdminAs(a.token, http.MethodPut, "/account/enrolment", kit.JSON{"kind": "totp", "current_password": accountPassword}).Want(http.StatusOK).String("secret")
	}
	a.seed = begin()
	a.token = a.enrol(node, codeIn(a.seed, 0))
	a.nextSeed = begin()
	return a
}

func (a account) enrol(node *kit.Node, code string) (session string) {
	return node.AdminAs(a.token, http.MethodPost, "/account/factors", kit.JSON{"code": code}).Want(http.StatusCreated).String("token")
}

func (a account) wantAt(node *kit.Node, ahead time.Duration) {
	pending := node.AdminAs("", http.MethodPost, "/login", kit.JSON{"email": a.email, "password": accountPassword}).Want(http.StatusAccepted)
	node.AdminAs("", http.MethodPost, "/login/confirm", kit.JSON{"token": pending.String("login_token"), "code": codeIn(a.seed, ahead+period)}).Want(http.StatusCreated)
	a.enrol(node, codeIn(a.nextSeed, ahead))
}
