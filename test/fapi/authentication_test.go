package fapi

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/json"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func refused(t testing.TB, r *kit.Reply) {
	t.Helper()
	r.WantError(http.StatusUnauthorized, "invalid_client")
}

func TestAuthenticationByAnAuthoritysCertificate(t *testing.T) {
	run := banks(t)

	run("needs the authority, the name and the alias", func(t *testing.T, b *bank) {
		a := b.certifiedApp()
		same(t, "cnf of a client that asks for none", b.Claims(a.ownToken().Want(http.StatusOK).String("access_token")).Get("cnf"), nil)
		forServers := named("app")
		forServers.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}
		byAClient := b.authority.issue("other")
		minted := byAClient.issue("app")
		minted.chain = [][]byte{byAClient.certificate.Raw}
		for _, h := range []*holder{
			nil, selfSigned(), b.authority.issue("other"), newBank(t, b.server).authority.issue("app"), certify(b.authority, newKey(), forServers), minted,
		} {
			refused(t, a.with(h).ownToken())
		}
		refused(t, a.via(b.Base).ownToken())
		refused(t, a.post("/token", kit.Form("grant_type", "client_credentials", "client_secret", "a secret too")))
		b.server.Maintain()
		contains(t, kit.Encode(t, b.Items("/activity?client_id="+a.ID)), "lacks the name that the client registered")
	})

	run("another's certificate after one's own proves nothing", func(t *testing.T, b *bank) {
		a, other := b.certifiedApp(), b.authority.issue("other")
		other.chain = [][]byte{a.certificate.certificate.Raw}
		refused(t, a.with(other).ownToken())
	})

	run("a certificate is no secret", func(t *testing.T, b *bank) {
		a := b.newApp(object{"tls_client_auth_subject_dn": appName}).with(b.authority.issue("app"))
		a.ownToken().Want(http.StatusOK)
		a.Secret = ""
		refused(t, a.ownToken())
	})

	run("an intermediate is sent or listed", func(t *testing.T, b *bank) {
		intermediate := newAuthority(b.authority)
		a := b.certifiedApp().with(intermediate.issue("app"))
		refused(t, a.ownToken())
		a.certificate.chain = [][]byte{intermediate.certificate.Raw}
		a.ownToken().Want(http.StatusOK)
		a.certificate.chain = slices.Repeat(a.certificate.chain, 5)
		a.ownToken().WantError(http.StatusBadRequest, "invalid_request")
		a.certificate.chain = nil
		b.Patch("", object{"mutual_tls": object{"certificate_authorities": intermediate.pem()}})
		a.ownToken().Want(http.StatusOK)
		b.Patch("", object{"mutual_tls": nil})
		refused(t, a.ownToken())
	})

	run("a weak key is refused", func(t *testing.T, b *bank) {
		weak := certify(b.authority, must(rsa.GenerateKey(rand.Reader, 1536)), named("app"))
		contains(t, b.certifiedApp().with(weak).ownToken().WantError(http.StatusBadRequest, "invalid_request").Body, "2048")
	})

	run("a subject is compared part by part", func(t *testing.T, b *bank) {
		a := b.certifiedApp()
		for name, want := range map[string]int{
			`cn=APP, o=Example\2C Ltd, c=gb`: 200, `2.5.4.3=#0c03617070,O=Example\, Ltd,C=GB`: 200,
			`C=GB,O=Example\, Ltd,CN=app`: 401, `CN=app`: 401, `CN=app,OU=Example\, Ltd,C=GB`: 401, `CN=app+O=Example\, Ltd,C=GB`: 401,
		} {
			b.Patch(a.Path(), object{"tls_client_auth_subject_dn": name})
			same(t, name, a.ownToken().Status, want)
		}
		b.Patch(a.Path(), object{"tls_client_auth_subject_dn": "CN=app,O=Bank"})
		refused(t, a.with(certify(b.authority, newKey(), x509.Certificate{Subject: pkix.Name{CommonName: "app,O=Bank"}})).ownToken())
	})

	run("each kind of alternative name", func(t *testing.T, b *bank) {
		h := certify(b.authority, newKey(), x509.Certificate{
			DNSNames: []string{"app.example", "*.wild.example"}, URIs: []*url.URL{must(url.Parse("spiffe://example/app"))},
			IPAddresses: []net.IP{net.ParseIP("2001:db8::1")}, EmailAddresses: []string{"app@example.com"},
		})
		for kind, names := range map[string][2]string{
			"dns": {"App.example", "a.wild.example"}, "uri": {"spiffe://example/app", "spiffe://example/App"},
			"ip": {"2001:db8:0::1", "192.0.2.1"}, "email": {"app@example.com", "other@example.com"},
		} {
			for i, want := range []int{200, 401} {
				a := b.newApp(object{"token_endpoint_auth_method": "tls_client_auth", "tls_client_auth_san_" + kind: names[i]})
				same(t, names[i], a.with(h).ownToken().Status, want)
			}
		}
	})

	run("an expired certificate is refused", func(t *testing.T, b *bank) {
		a := b.certifiedApp()
		b.server.Clock.Advance(25 * time.Hour)
		refused(t, a.ownToken())
	})
}

func TestAuthenticationByASelfSignedCertificate(t *testing.T) {
	b, h := newBank(t, start(t)), selfSigned()
	keys := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _ = json.NewEncoder(w).Encode(h.jwks()) }))
	t.Cleanup(keys.Close)
	for _, source := range []object{{"jwks": h.jwks()}, {"jwks_uri": keys.URL}} {
		a := b.newApp(source, object{"token_endpoint_auth_method": "self_signed_tls_client_auth"})
		a.with(h).ownToken().Want(http.StatusOK)
		for _, other := range []*holder{nil, selfSigned(), b.authority.issue("app")} {
			refused(t, a.with(other).ownToken())
		}
	}
}

func TestSettingsOfMutualTLS(t *testing.T) {
	run := banks(t)

	run("it is off until the tenant turns it on", func(t *testing.T, b *bank) {
		a, on := b.certifiedApp(), b.metadata()
		same(t, "aliases", slices.Sorted(maps.Keys(on.Get("mtls_endpoint_aliases").(map[string]any))), []string{
			"device_authorization_endpoint", "introspection_endpoint", "pushed_authorization_request_endpoint", "revocation_endpoint", "token_endpoint", "userinfo_endpoint",
		})
		same(t, "binding", on.Get("tls_client_certificate_bound_access_tokens"), true)
		contains(t, on.Body, `"self_signed_tls_client_auth"`)
		b.Patch("", object{"features": object{"mutual_tls": nil}})
		same(t, "the metadata speaks of it", strings.Contains(b.metadata().Body, "tls_"), false)
		a.ownToken().Want(http.StatusNotFound)
		contains(t, b.Call(http.MethodGet, a.Path(), nil).Body, "needs features.mutual_tls")
	})

	run("the listener serves no page, console or API", func(t *testing.T, b *bank) {
		origin := strings.TrimSuffix(b.alias, "/t/"+b.Slug)
		for _, address := range []string{b.alias + "/authorize", b.alias + "/account", origin + "/console/login", origin + "/admin/v1/site", origin + "/t/-/userinfo"} {
			selfSigned().send(t, kit.Request(t, http.MethodGet, address, "")).Want(http.StatusNotFound)
		}
	})

	run("a tenant with a domain has an alias by its slug", func(t *testing.T, b *bank) {
		a := b.certifiedApp()
		b.Patch("", object{"domain": b.Slug + ".example.com"})
		a.ownToken().Want(http.StatusOK)
	})

	run("mistakes are named", func(t *testing.T, b *bank) {
		for _, text := range []string{"words", b.authority.keyPEM(), b.authority.issue("app").pem(), strings.Repeat(b.authority.pem(), 21), b.authority.pem() + b.authority.pem()[:100]} {
			b.Call(http.MethodPatch, "", object{"mutual_tls": object{"certificate_authorities": text}}).WantField(422, "mutual_tls.certificate_authorities")
		}
		for _, row := range []struct {
			field string
			body  object
		}{
			{"tls_client_auth_subject_dn", object{"token_endpoint_auth_method": "tls_client_auth"}},
			{"tls_client_auth_subject_dn", object{"tls_client_auth_subject_dn": "/C=GB/CN=app"}},
			{"tls_client_auth_san_dns", object{"tls_client_auth_subject_dn": appName, "tls_client_auth_san_dns": "app.example"}},
			{"tls_client_auth_san_ip", object{"tls_client_auth_san_ip": "app.example"}},
			{"jwks", object{"token_endpoint_auth_method": "self_signed_tls_client_auth", "jwks": newSigner().jwks()}},
			{"tls_client_certificate_bound_access_tokens", merge(object{"dpop_bound_access_tokens": true}, bound)},
		} {
			b.Call(http.MethodPost, "/clients", merge(object{"redirect_uris": []string{kit.Callback}}, row.body)).WantField(422, row.field)
		}
	})

	run("a client registers itself for it", func(t *testing.T, b *bank) {
		h := selfSigned()
		b.Patch("", object{"registration": object{"mode": "open"}})
		a := app{bank: b, at: b.alias, Client: b.Client(b.register(merge(object{"token_endpoint_auth_method": "self_signed_tls_client_auth", "jwks": h.jwks()}, bound)).Want(201).String("client_id"), "")}
		a.with(h).post("/par", a.AuthParams("scope", "openid")).Want(http.StatusCreated)
		b.Patch("", object{"features": object{"mutual_tls": false}})
		b.register(bound).WantError(http.StatusBadRequest, "invalid_client_metadata")
	})
}

func (b *bank) register(metadata object) *kit.Reply {
	body := kit.Encode(b.T, merge(object{"redirect_uris": []string{kit.Callback}}, metadata))
	return kit.Do(b.T, kit.Request(b.T, http.MethodPost, b.Base+"/register", body, "Content-Type", "application/json"))
}
