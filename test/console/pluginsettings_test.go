package console

import (
	"encoding/json"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// vault shows the secrets that reach a plugin, spelt backwards so that no page has them otherwise.
const vault = `export const plugin = {grantTypes: ["urn:example:vault"], settings: [
  {name: "peers", fields: [{name: "id", required: true}, {name: "note"}]},
  {name: "keys", secret: true, keyedBy: "peers.id"}, {name: "pin", secret: true}]};
export function grant({settings}) {
  const all = Object.entries({...settings.keys, pin: settings.pin ?? ""}).sort();
  return {subject: all.map(([key, secret]) => key + "=" + [...secret].reverse().join("")).join(" ")};
}`

func (p *person) ship(name, source string) *kit.Reply {
	p.node.T.Helper()
	return kit.Do(p.node.T, kit.Request(p.node.T, http.MethodPut, p.node.URL+"/admin/v1"+p.tenant()+"/plugins/"+name+"/code", source,
		"Authorization", "Bearer "+p.token, "Content-Type", "text/javascript", "X-Forwarded-For", p.from))
}

func (p *person) configure(name, body string) *kit.Reply {
	p.node.T.Helper()
	return p.call(http.MethodPut, p.tenant()+"/plugins/"+name, json.RawMessage(body))
}

func withVault(t *testing.T, s *kit.Server) (p *person, wantSecrets func(string)) {
	p = signUp(t, s)
	p.ship("vault", vault).Want(201)
	p.configure("vault", `{"enabled": true, "config": {"peers": [{"id": "a"}, {"id": "b"}], "pin": "hush0",
		"keys": {"a": "hush1", "b": "hush2", "hush-spare": "hush3"}}}`).Want(200)
	return p, func(want string) {
		t.Helper()
		if got := p.post(p.tenant()+"/plugins/vault/test", kit.JSON{}).Want(200).String("result.subject"); got != want {
			t.Errorf("the plugin has %q, want %q", got, want)
		}
		for _, path := range []string{"/plugins", "/audit"} {
			if body := p.get(p.tenant() + path).Want(200).Body; strings.Contains(body, "hush") {
				t.Errorf("%s shows a secret: %s", path, body)
			}
		}
	}
}

func TestOneSecretOfSeveral(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	t.Run("is changed alone by the API, while config still replaces them all", func(t *testing.T) {
		p, wantSecrets := withVault(t, s)
		got := p.configure("vault", `{"enabled": true, "secrets": {"keys": {"b": "hush4", "hush-spare": null}}}`).Want(200)
		if keys := got.Strings("secret_keys.keys"); !slices.Equal(keys, []string{"a", "b"}) {
			t.Errorf("the rows with a secret are %v", keys)
		}
		wantSecrets("a=1hsuh b=4hsuh pin=0hsuh")
		p.configure("vault", `{"enabled": true, "config": {"peers": [{"id": "b"}, {"id": "a"}]}, "secrets": {"pin": null}}`).Want(200)
		wantSecrets("a=1hsuh b=4hsuh pin=")
		for body, field := range map[string]string{
			`"secrets": {"peers": []}`:                           "secrets.peers",
			`"secrets": {"keys": "hush"}`:                        "secrets.keys",
			`"secrets": {"keys": {"a": 1}}`:                      "secrets.keys",
			`"secrets": {"pin": "hush"}, "config": {"pin": "x"}`: "secrets.pin",
			`"config": {"peers": [{"id": "a"}, {"id": "a"}]}`:    "config.peers[1].id",
		} {
			if got := p.configure("vault", `{"enabled": true, `+body+`}`).Want(422); got.String("field") != field || strings.Contains(got.Body, "hush") {
				t.Errorf("%s: %s", body, got.Body)
			}
		}
		p.configure("vault", `{"enabled": true, "config": {"keys": {"b": "hush5"}}}`).Want(200)
		wantSecrets("b=5hsuh pin=")
	})
	t.Run("is changed alone in its row, and stays with that row", func(t *testing.T) {
		p, wantSecrets := withVault(t, s)
		v := p.visit()
		page := v.Open(v.home + "/plugins/vault")
		send := func(pairs ...string) *kit.Page {
			t.Helper()
			if page = v.filling(page, "save").send(pairs...); strings.Contains(page.Body, "hush") {
				t.Errorf("the page shows a secret: %s", page.Body)
			}
			return page
		}
		send("config.peers[1]:keys", "hush4").Says("Saved")
		wantSecrets("a=1hsuh b=4hsuh hush-spare=3hsuh pin=0hsuh")

		send("config.peers[0].id", "b", "config.peers[1].id", "a").Says("must be typed again").Want(422)
		send("config.peers[0].id", "a", "config.peers[1].id", "a").Says("is used twice").Want(422)
		send("config.peers[1].id", "b", "trial", "remove:config.peers[0]")
		send("trial", "add:config.peers")
		send("config.peers[2].id", "a", "trial", "add:config.peers")
		wantSecrets("a=1hsuh b=4hsuh hush-spare=3hsuh pin=0hsuh")
		send().Says("Saved")
		wantSecrets("b=4hsuh hush-spare=3hsuh pin=0hsuh")

		if send("config.peers[1]:keys", "hush5", "trial", "add:config.peers"); !strings.Contains(page.Body, "Type it again") {
			t.Error("a secret that was dropped from the form passes for saved")
		}
		send("config.peers[1]:keys", "hush5", "forget:config.peers[0]:keys", "true").Says("Saved")
		send("trial", "add:config.peers")
		v.filling(page, "save").send("config.peers[2].id", "hush-spare").Says("Saved")
		if got := p.post(p.tenant()+"/plugins/vault/test", kit.JSON{}).String("result.subject"); got != "a=5hsuh pin=0hsuh" {
			t.Errorf("the plugin has %q", got)
		}
	})
	t.Run("survives a save when a new version has made it secret", func(t *testing.T) {
		p := signUp(t, s)
		p.ship("vault", strings.Replace(vault, `"pin", secret: true`, `"pin"`, 1)).Want(201)
		p.configure("vault", `{"enabled": true, "config": {"pin": "123"}}`).Want(200)
		p.ship("vault", vault).Want(200)
		v := p.visit()
		v.filling(v.Open(v.home+"/plugins/vault"), "save").send().Says("Saved")
		if got := p.post(p.tenant()+"/plugins/vault/test", kit.JSON{}).String("result.subject"); got != "pin=321" {
			t.Errorf("the plugin has %q", got)
		}
	})
}

func TestRowsOfSettings(t *testing.T) {
	t.Parallel()
	s := kit.Start(t)
	wantConfig := func(t *testing.T, p *person, name, config string) {
		t.Helper()
		var want any
		if err := json.Unmarshal([]byte(config), &want); err != nil {
			t.Fatal(err)
		}
		if got := p.get(p.tenant() + "/plugins/" + name); !reflect.DeepEqual(got.Get("config"), want) {
			t.Errorf("want %s, got %v", config, got.Get("config"))
		}
	}
	t.Run("are added and removed without a script, and a refusal is beside its field", func(t *testing.T) {
		p := signUp(t, s)
		v := p.visit()
		page := v.Open(v.home + "/plugins/jwtbearer")
		send := func(pairs ...string) *kit.Page { page = v.filling(page, "save").send(pairs...); return page }
		send("trial", "add:config.issuers")
		const second = "config.issuers[1]"
		send("enabled", "true", second+".name", "ci", second+".issuer", "https://ci.example", second+".jwks_uri", "http://ci.example/keys",
			second+".rules[0].subject", "gone", "trial", "add:"+second+".rules")
		send(second+".rules[1].subject", "repo:*", second+".rules[1].claims", "ref", "trial", "remove:"+second+".rules[0]").Want(200)
		wantConfig(t, p, "jwtbearer", `{}`)
		send().Says("Claims must be one name=value a line").Want(422)
		send(second+".rules[1].claims", "ref = a=b").Says("must be an https URL").Want(422)
		if !strings.Contains(page.Body, `name="`+second+`.jwks_uri" aria-describedby="f0-`+second+`.jwks_uri-notes" aria-invalid`) {
			t.Errorf("the refusal is not beside its field: %s", page.Body)
		}
		send(second+".jwks_uri", "https://ci.example/keys").Says("Saved")
		wantConfig(t, p, "jwtbearer", `{"issuers": [{"name": "ci", "issuer": "https://ci.example", "jwks_uri": "https://ci.example/keys",
			"rules": [{"subject": "repo:*", "claims": {"ref": "a=b"}}]}]}`)
	})
	t.Run("lose nothing that the API had set", func(t *testing.T) {
		p := signUp(t, s)
		v := p.visit()
		many := strings.Repeat(`{"clients": ["a"], "subject_clients": ["b"]},`, 400) + "{}"
		for _, c := range [][2]string{
			{"tokenexchange", `{"rules": [{"clients": [" a", "b\nc"], "subject_clients": ["*"], "scope": [], "audiences": null, "impersonate": false}, {}]}`},
			{"tokenexchange", `{"rules": [{"Clients": ["a"], "unknown": 1}]}`},
			{"tokenexchange", `{"rules": "half made"}`},
			{"tokenexchange", `{"rules": []}`},
			{"tokenexchange", `{"rules": [` + many + `]}`},
			{"jwtbearer", `{"issuers": [{"name": "a ", "issuer": "x\ny", "max_lifetime": 0, "jwks": {"keys": []}, "rules": [{"claims": {"a=b": "c"}, "clients": []}, {"claims": {}}]}, {"rules": 7}]}`},
			{"oidc", `{"providers": [{"id": "a", "name": "A", "auth_method": "odd", "claims_in": ["userinfo", "id_token"], "scope": [""], "trust_amr": "yes", "name_claim": ""}]}`},
			{"ldap", `{"ca_certificate": "a\r\nb\n", "claims_in": [], "user_filter": ""}`},
		} {
			p.configure(c[0], `{"enabled": false, "config": `+c[1]+`}`).Want(200)
			for _, query := range []string{"", "?as=json"} {
				v.filling(v.Open(v.home+"/plugins/"+c[0]+query), "save").send().Says("Saved")
				wantConfig(t, p, c[0], c[1])
			}
		}
	})
	t.Run("keep their own values when another has saved meanwhile", func(t *testing.T) {
		p := signUp(t, s)
		v := p.visit()
		p.configure("tokenexchange", `{"enabled": false, "config": {"rules": [{"clients": ["a"], "scope": []}]}}`).Want(200)
		mine := v.filling(v.Open(v.home+"/plugins/tokenexchange"), "save")
		p.configure("tokenexchange", `{"enabled": false, "config": {"rules": [{"clients": ["other"]}]}}`).Want(200)
		added := mine.send("config.rules[0].clients", "b", "trial", "add:config.rules")
		v.filling(v.filling(added, "save").send().Says("Somebody changed this"), "save").send().Says("Saved")
		wantConfig(t, p, "tokenexchange", `{"rules": [{"clients": ["b"], "scope": []}]}`)
	})
	t.Run("let one provider's secret be set without the other's", func(t *testing.T) {
		p := signUp(t, s)
		v := p.visit()
		p.configure("oidc", `{"enabled": true, "config": {"client_secrets": {"a": "hush"},
			"providers": [{"id": "a", "name": "A", "issuer": "https://a.example", "client_id": "c"}]}}`).Want(200)
		const row = "config.providers[1]"
		page := v.filling(v.Open(v.home+"/plugins/oidc"), "save").send("trial", "add:config.providers")
		page = v.filling(page, "save").send(row+".id", "b", row+".name", "B", row+".issuer", "https://b.example", row+".client_id", "c").Says("Client_secrets is required")
		v.filling(page, "save").send(row+":client_secrets", "hush").Says("Saved")
		if keys := p.get(p.tenant() + "/plugins/oidc").Strings("secret_keys.client_secrets"); !slices.Equal(keys, []string{"a", "b"}) {
			t.Errorf("the providers with a secret are %v", keys)
		}
	})
	t.Run("do not repeat a long default without bound", func(t *testing.T) {
		p := signUp(t, s)
		p.ship("vault", vault).Want(201)
		p.configure("vault", `{"enabled": false, "config": {"peers": [`+strings.Repeat("{}, ", 300)+`{}]}}`).Want(200)
		p.ship("vault", strings.Replace(vault, `{name: "note"}`, `{name: "note", default: "x".repeat(50000)}`, 1)).Want(200)
		v := p.visit()
		if size := len(v.Open(v.home + "/plugins/vault").Want(200).Body); size > 2<<20 {
			t.Errorf("the page has %d bytes", size)
		}
	})
	t.Run("are bounded", func(t *testing.T) {
		v := signUp(t, s).visit()
		f := v.filling(v.Open(v.home+"/plugins/oidc"), "save")
		for i := range 5000 {
			f.values.Add("rows:config.providers", fmt.Sprint(i))
		}
		f.send("trial", "add:config.providers").Says("too many rows").Want(422)
	})
}
