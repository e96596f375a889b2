package fapi

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/bearer"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const (
	details     = "authorization_details"
	badDetails  = "invalid_authorization_details"
	deviceGrant = "urn:ietf:params:oauth:grant-type:device_code"

	payment  = `{"amount":{"currency":"EUR","value":"12.50"},"creditor":"<b>Shop</b>","type":"payment"}`
	accounts = `{"actions":["list","read"],"identifier":"A1","type":"accounts"}`
	listing  = `{"actions":["list"],"identifier":"A1","type":"accounts"}`
)

func array(objects ...string) string { return "[" + strings.Join(objects, ",") + "]" }

// carries checks the details in a reply or in claims. Without any, they must be absent.
func carries(t testing.TB, holder object, objects ...string) {
	t.Helper()
	var want any
	if objects != nil {
		check(t, json.Unmarshal([]byte(array(objects...)), &want))
	}
	same(t, details, holder.Get(details), want)
}

func (b *bank) richClient(metadata ...object) *kit.Client {
	b.Patch("", object{"authorization_details_types": []object{
		{"type": "payment", "description": "Make this payment", "required": []string{"amount"}, "fields": []string{"creditor"}},
		{"type": "accounts"}, {"type": "loans"},
	}})
	return b.NewClient(merge(object{"authorization_details_types": []string{"payment", "accounts"}}, metadata...))
}

func TestRichAuthorizationRequests(t *testing.T) {
	run := banks(t)

	run("are ignored until a type is registered", func(t *testing.T, b *bank) {
		c := b.NewClient()
		carries(t, c.Token("client_credentials", details, array(payment)).Want(http.StatusOK).JSON)
		same(t, "types", b.metadata().Get("authorization_details_types_supported"), nil)
		b.richClient()
		c.Token("client_credentials", details, array(payment)).WantError(http.StatusBadRequest, badDetails)
		same(t, "types", b.metadata().Strings("authorization_details_types_supported"), []string{"payment", "accounts", "loans"})
	})

	for _, format := range []string{"jwt", "opaque"} {
		run("are shown as text and carried in a "+format+" token", func(t *testing.T, b *bank) {
			c := b.richClient(object{"access_token_format": format})
			page := c.NewBrowser().Open(c.AuthURL(details, array(payment, accounts))).SignIn(b.NewUser())
			page.Says("Make this payment", "currency", "EUR", "12.50", "<b>Shop</b>", "accounts", "A1", "list")
			reply := c.Redeem(page.Allow().Code()).Want(http.StatusOK)
			carries(t, reply.JSON, payment, accounts)
			carries(t, c.Introspect(reply.String("access_token")).JSON, payment, accounts)
			carries(t, c.Introspect(reply.String("refresh_token")).JSON, payment, accounts)
			carries(t, b.Items("/grants")[0], payment, accounts)
			if format == "jwt" {
				carries(t, b.Claims(reply.String("access_token")), payment, accounts)
			}
		})
	}

	run("the user is asked every time", func(t *testing.T, b *bank) {
		for _, skip := range []bool{false, true} {
			c, browser := b.richClient(object{"skip_consent": skip}), b.NewBrowser()
			browser.Open(c.AuthURL(details, array(payment))).Complete(b.NewUser()).Code()
			carries(t, c.Redeem(browser.Open(c.AuthURL()).Code()).JSON)
			same(t, "without a page", browser.Open(c.AuthURL(details, array(payment), "scope", "read", "prompt", "none")).Query().Get("error"), "consent_required")
			page := browser.Open(c.AuthURL(details, array(payment))).Says("12.50")
			_, other := browser.Open(c.AuthURL(details, array(accounts))).Form("decision")
			page.Submit("decision", "allow", "question", other.Get("question")).Says("12.50")
		}
	})

	run("a token request narrows them, and the grant stays whole", func(t *testing.T, b *bank) {
		c := b.richClient(object{"reuse_refresh_tokens": true})
		reply := c.Redeem(c.Code(b.NewUser(), details, array(payment, accounts, listing)), details, array(payment)).Want(http.StatusOK)
		carries(t, b.Claims(reply.String("access_token")), payment)
		token := reply.String("refresh_token")
		carries(t, c.Refresh(token, details, array(listing, accounts)).JSON, listing, accounts)
		carries(t, c.Refresh(token, details, array(listing, listing)).JSON, listing, listing)
		carries(t, c.Refresh(token).JSON, payment, accounts, listing)
		for _, wider := range []string{
			array(payment, payment), array(accounts, accounts), array(strings.Replace(payment, "12.50", "1250", 1)),
			array(strings.Replace(accounts, "read", "write", 1)), `[{"type":"accounts","identifier":"A1"}]`, `[{"type":"accounts","actions":["list"]}]`,
			`[{"type":"accounts","identifier":"A1","actions":["list"],"privileges":["admin"]}]`,
		} {
			c.Refresh(token, details, wider).WantError(http.StatusBadRequest, badDetails)
		}
		c.Redeem(c.Code(b.NewUser()), details, array(payment)).WantError(http.StatusBadRequest, badDetails)
	})

	run("they end with the client's right to their type", func(t *testing.T, b *bank) {
		c := b.richClient(object{"reuse_refresh_tokens": true})
		reply := c.Tokens(b.NewUser(), details, array(payment, accounts))
		own := c.Token("client_credentials", details, array(payment)).String("access_token")
		b.Patch(c.Path(), object{"authorization_details_types": []string{"accounts"}})
		carries(t, c.Introspect(reply.String("access_token")).JSON, accounts)
		carries(t, c.Refresh(reply.String("refresh_token")).JSON, accounts)
		b.Patch("", object{"authorization_details_types": nil})
		same(t, "active", []bool{c.Active(own), c.Active(reply.String("access_token"))}, []bool{false, false})
		c.Refresh(reply.String("refresh_token")).WantError(http.StatusBadRequest, "invalid_grant")
	})

	run("a device asks for them", func(t *testing.T, b *bank) {
		c := b.richClient(object{"grant_types": []string{deviceGrant}})
		device := c.Post("/device_authorization", kit.Form(details, array(payment))).Want(http.StatusOK)
		b.NewBrowser().Open(b.Base+"/device").Submit("user_code", device.String("user_code")).SignIn(b.NewUser()).Says("12.50").Allow()
		carries(t, c.Token(deviceGrant, "device_code", device.String("device_code")).JSON, payment)
	})

	run("they are pushed under the profile", func(t *testing.T, b *bank) {
		b.richClient()
		b.enforce("fapi2")
		a := b.keyedApp(object{"authorization_details_types": []string{"payment"}})
		a.push(details, array(accounts)).WantError(http.StatusBadRequest, badDetails)
		carries(t, a.post("/token", a.RedeemParams(a.pushedCode(b.NewUser(), details, array(payment)))).JSON, payment)
	})

	run("an exchange adds none", func(t *testing.T, b *bank) {
		c := b.richClient()
		api, token := b.exchanger(c.ID, object{"authorization_details_types": []string{"payment", "accounts"}}), c.Tokens(b.NewUser(), details, array(accounts)).String("access_token")
		exchange := func(asked string) *kit.Reply {
			return api.Token(exchangeGrant, "subject_token", token, "subject_token_type", accessToken, details, asked)
		}
		carries(t, exchange("").Want(http.StatusOK).JSON)
		carries(t, exchange(array(listing)).JSON, listing)
		exchange(array(payment)).WantError(http.StatusBadRequest, badDetails)
	})

	run("a grant's plugin sees them", func(t *testing.T, b *bank) {
		const grantType = "urn:ietf:params:oauth:grant-type:jwt-bearer"
		c := b.richClient(object{"grant_types": []string{grantType}})
		b.Call(http.MethodPut, "/plugins/jwtbearer", object{"enabled": true, "config": object{"issuers": []object{{
			"name": "ci", "issuer": "https://ci.example", "jwks": newSigner().jwks(), "rules": []object{{"subject": "job", "scope": []string{"read"}}},
		}}}}).Want(http.StatusOK)
		contains(t, c.Token(grantType, "assertion", "x", details, array(payment)).Want(http.StatusBadRequest).Body, "no rule bounds them")
	})

	run("a token hook sees them, and cannot change them", func(t *testing.T, b *bank) {
		c := b.richClient()
		b.Call(http.MethodPut, "/plugins/limit/code", `export const plugin = {};
			export function token(request) {
				return {claims: {paid: request.authorizationDetails[0].amount.value, authorization_details: []}};
			}`, "Content-Type", "text/javascript")
		b.Call(http.MethodPut, "/plugins/limit", object{"enabled": true}).Want(http.StatusOK)
		claims := b.Claims(c.Token("client_credentials", details, array(payment)).Want(http.StatusOK).String("access_token"))
		same(t, "paid", claims.Get("paid"), "12.50")
		carries(t, claims, payment)
	})

	run("no rule or registration forges them", func(t *testing.T, b *bank) {
		b.richClient()
		b.Call(http.MethodPost, "/claims", object{"name": details, "expression": "1", "in": []string{"access_token"}}).WantField(422, "name")
		b.Patch("", object{"registration": object{"mode": "open", "grant_types": []string{"client_credentials"}}})
		made := b.register(object{"grant_types": []string{"client_credentials"}, "authorization_details_types": []string{"payment"}}).Want(http.StatusCreated)
		b.Client(made.String("client_id"), made.String("client_secret")).Token("client_credentials", details, array(payment)).WantError(http.StatusBadRequest, badDetails)
	})

	run("a resource server reads them", func(t *testing.T, b *bank) {
		exact := `{"n":9007199254740993,"type":"accounts"}`
		token := b.richClient().Token("client_credentials", details, array(exact)).String("access_token")
		api := httptest.NewServer(must(bearer.New(bearer.Config{Issuer: b.Issuer})).Require()(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			_, _ = w.Write(bearer.FromContext(r.Context()).AuthorizationDetails)
		})))
		t.Cleanup(api.Close)
		same(t, details, kit.Get(t, api.URL, "Authorization", "Bearer "+token).Body, array(exact))
	})

	run("faulty ones are refused, with the reason", func(t *testing.T, b *bank) {
		c := b.richClient()
		with := func(fields string) string { return `[{"type":"accounts",` + fields + `}]` }
		for _, row := range [][2]string{
			{payment, "array"}, {"[]", "array"}, {"[1]", "array"}, {array(payment) + "x", "array"}, {with("\"a\":\"\xff\""), "array"},
			{"[null]", "needs a type"}, {`[{"type":1}]`, "needs a type"}, {`[{"type":"loans"}]`, "not allowed"}, {`[{"type":"Payment"}]`, "unknown"},
			{`[{"type":"payment","amount":null}]`, "needs the field 'amount'"}, {`[{"type":"payment","amount":1,"tip":1}]`, "the field 'tip'"},
			{with(`"actions":"read"`), "array of one or more"}, {with(`"Locations":[]`), "array of one or more"}, {with(`"identifier":1`), "a string"},
			{with(`"Type":"payment"`), "letter case"}, {with(`"a":"1\u202e00"`), "reorders"}, {with(`"a\n":1`), "control"}, {with(`"a":1e999`), "range"},
			{with(`"a":"\u200f1\u200f0\u200f0"`), "reorders"}, {with(`"a":"\u061c1 000"`), "reorders"}, {with(`"a":"1\u20280"`), "control"},
			{with(`"a\u200b":1`), "invisible"}, {with(`"a":"Shop\udb40\udc58"`), "invisible"},
			{with(`"a":[[[[[[1]]]]]]`), "deep"}, {with(`"a":[` + strings.Repeat("1,", 300) + `1]`), "256 values"},
			{with(fmt.Sprintf(`"a":%q`, strings.Repeat("x", 8200))), "8 KiB"}, {"[" + strings.Repeat(listing+",", 16) + listing + "]", "at most 16"},
		} {
			contains(t, c.Token("client_credentials", details, row[0]).WantError(http.StatusBadRequest, badDetails).Body, row[1])
		}
		c.Token("client_credentials", details, with(`"a":"\u0645\u06cc\u200c\u0631\u0648\u0645 \ud83d\udc69\u200d\ud83d\udcbb"`)).Want(http.StatusOK)
		same(t, "at the authorization endpoint", c.NewBrowser().Open(c.AuthURL(details, "{")).Query().Get("error"), badDetails)
		for field, types := range map[string][]object{
			"[0].type": {{"type": "two words"}}, "[1].type": {{"type": "a"}, {"type": "a"}}, "[0].fields[0]": {{"type": "a", "fields": []string{""}}},
		} {
			b.Call(http.MethodPatch, "", object{"authorization_details_types": types}).WantField(422, "authorization_details_types"+field)
		}
	})
}
