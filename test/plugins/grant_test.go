package plugins

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/base64"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestPluginGrants(t *testing.T) {
	s := kit.Start(t)
	install(s, kit.Probe(t, "probe", "1", "button"))
	install(s, kit.Probe(t, "other", "1", "button"))
	share(t, s, map[string]func(*testing.T, *kit.Server){
		"are served only where enabled and listed":    servedOnlyWhereEnabled,
		"cannot widen scope or lifetime":              cannotWidenScopeOrLifetime,
		"cannot widen the audience":                   cannotWidenAudience,
		"cannot set a reserved name in any case":      cannotSetReservedNames,
		"see no client credentials":                   seeNoClientCredentials,
		"get ID tokens and DPoP binding":              getIDTokensAndBinding,
		"end when the refresh hook says so":           endByTheRefreshHook,
		"burn no refresh token when the plugin fails": burnNoRefreshToken,
		"leave their faults in the tenant's activity": leaveTheirFaults,
		"reach no other tenant":                       reachNoOtherTenant,
		"take a value once across nodes":              takeOnceAcrossNodes,
	})
}

func servedOnlyWhereEnabled(t *testing.T, s *kit.Server) {
	c, elsewhere := probeClient(t, s.Node), probeClient(t, s.Node)
	disable(elsewhere.Tenant, "probe")
	c.Token(probeGrant).Want(http.StatusOK)
	c.NewClient().Token(probeGrant).WantError(http.StatusBadRequest, "unauthorized_client")
	c.Client(c.ID, "wrong").Token(probeGrant).WantError(http.StatusUnauthorized, "invalid_client")
	c.Token("urn:example:probe:other").WantError(http.StatusBadRequest, "unsupported_grant_type")
	elsewhere.Token(probeGrant).WantError(http.StatusBadRequest, "unsupported_grant_type")
	same(t, "advertised where enabled, disabled, and never enabled",
		[]bool{advertised(c.Tenant, probeGrant), advertised(elsewhere.Tenant, probeGrant), advertised(c.Tenant, "urn:example:probe:other")}, []bool{true, false, false})
}

func cannotWidenScopeOrLifetime(t *testing.T, s *kit.Server) {
	c := probeClient(t, s.Node)
	greedy := object{"Scope": []string{"read", "write", "admin", "read write"}, "Lifetime": 1000 * time.Hour, "Refresh": true}
	wide := decide(c, greedy, "scope", "read")
	claims := claimsOf(c, wide)
	same(t, "scope", claims.String("scope"), "read")
	same(t, "lifetime", claims.Int("exp")-claims.Int("iat"), int64(3600))
	c.Refresh(wide.String("refresh_token"), "scope", "write").WantError(http.StatusBadRequest, "invalid_scope")
	same(t, "default scope", claimsOf(c, decide(c, greedy)).String("scope"), "read")
	decide(c, greedy, "scope", "admin").WantError(http.StatusBadRequest, "invalid_scope")
	same(t, "refresh token of a client that may have none", decide(c.NewClient(object{"grant_types": []string{probeGrant}}), greedy).Want(http.StatusOK).Get("refresh_token"), nil)
	same(t, "refresh token that the plugin did not allow", c.Token(probeGrant).Want(http.StatusOK).Get("refresh_token"), nil)

	narrow := decide(c, object{"Scope": []string{"write"}, "Lifetime": time.Minute, "Refresh": true}, "scope", "read write")
	for _, reply := range []*kit.Reply{narrow, c.Refresh(narrow.String("refresh_token"))} {
		same(t, "narrowed scope", claimsOf(c, reply).String("scope"), "write")
		same(t, "shortened lifetime", reply.Int("expires_in"), int64(60))
	}
}

const orders, billing = "https://orders.example", "https://billing.example"

func registerAPIs(t *kit.Tenant) {
	t.T.Helper()
	t.Create("/resources", object{"uri": orders, "scope": "read"})
	t.Create("/resources", object{"uri": billing, "scope": "write"})
}

func cannotWidenAudience(t *testing.T, s *kit.Server) {
	c := probeClient(t, s.Node)
	registerAPIs(c.Tenant)
	audience := func(r *kit.Reply) []string { return claimsOf(c, r).Strings("aud") }
	same(t, "from the scope", audience(c.Token(probeGrant)), []string{orders})
	same(t, "from the request", audience(c.Token(probeGrant, "scope", "read write", "resource", billing)), []string{billing})
	same(t, "narrowed", audience(decide(c, object{"Audience": []string{billing}}, "scope", "read write")), []string{billing})
	same(t, "widened", audience(decide(c, object{"Audience": []string{orders, billing}}, "scope", "read write", "resource", orders)), []string{orders})
	decide(c, object{"Audience": []string{billing}}, "scope", "read write", "resource", orders).WantError(http.StatusBadRequest, "invalid_target")
	decide(c, object{"Audience": []string{billing}}, "scope", "read").WantError(http.StatusBadRequest, "invalid_target")
	decide(c, object{"Audience": []string{"https://unregistered.example"}}).WantError(http.StatusBadRequest, "invalid_target")
}

// forged sets each name, in several letter cases, and one that is not reserved.
func forged(names string) object {
	members := object{"plan": "gold"}
	for name := range strings.FieldsSeq(names) {
		// Go's JSON decoder takes a long s for an s, and a Kelvin sign for a k.
		for _, form := range []string{name, strings.ToUpper(name), strings.ToUpper(name[:1]) + name[1:], strings.NewReplacer("s", "\u017f", "k", "\u212a").Replace(name)} {
			members[form] = "forged"
		}
	}
	return members
}

func onlyThePlan(t *testing.T, what string, members object) {
	t.Helper()
	if text := kit.Encode(t, members); strings.Contains(text, "forged") || members.String("plan") != "gold" {
		t.Errorf("%s: %s", what, text)
	}
}

const (
	reservedClaims = "iss sub aud exp nbf iat jti client_id azp scope scp cnf auth_time acr amr sid nonce active token_type grant_id epoch"
	reservedFields = "access_token token_type expires_in refresh_token scope id_token error error_description"
)

func cannotSetReservedNames(t *testing.T, s *kit.Server) {
	c := probeClient(t, s.Node)
	reply := decide(c, object{"Claims": forged(reservedClaims), "Fields": forged(reservedFields), "Refresh": true})
	onlyThePlan(t, "claims", claimsOf(c, reply))
	onlyThePlan(t, "response", reply.JSON)
	onlyThePlan(t, "introspection", c.Introspect(reply.String("access_token")).JSON)
	onlyThePlan(t, "claims after a refresh", claimsOf(c, c.Refresh(reply.String("refresh_token"))))
	refusal := object{"Code": "more_needed", "Fields": forged(reservedFields + " error_uri")}
	onlyThePlan(t, "refusal", c.Token(probeGrant, "do", "refuse", "arg", kit.Encode(t, refusal)).WantError(http.StatusBadRequest, "more_needed").JSON)
}

func newKey() *ecdsa.PrivateKey { return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)) }

func keySet(key *ecdsa.PrivateKey) jose.JSONWebKeySet {
	return jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key.Public()}}}
}

func sign(key *ecdsa.PrivateKey, options *jose.SignerOptions, claims map[string]any) string {
	return must(jwt.Signed(must(jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, options))).Claims(claims).Serialize())
}

func assertion(key *ecdsa.PrivateKey, issuer, subject, audience string) string {
	now := time.Now().Unix()
	return sign(key, nil, object{"iss": issuer, "sub": subject, "aud": audience, "iat": now, "exp": now + 240, "jti": rand.Text()})
}

func seeNoClientCredentials(t *testing.T, s *kit.Server) {
	basic, key := probeClient(t, s.Node), newKey()
	post := basic.NewClient(object{"grant_types": []string{probeGrant}, "token_endpoint_auth_method": "client_secret_post"})
	signing := basic.NewClient(object{"grant_types": []string{probeGrant}, "token_endpoint_auth_method": "private_key_jwt", "jwks": keySet(key)})
	signed := assertion(key, signing.ID, signing.ID, basic.Issuer)
	for credential, reply := range map[string]*kit.Reply{
		basic.Secret: basic.Token(probeGrant, "do", "echo"),
		post.Secret:  post.Client(post.ID, "").Token(probeGrant, "do", "echo", "client_secret", post.Secret),
		signed:       signing.Token(probeGrant, "do", "echo", "client_assertion", signed, "client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"),
	} {
		if seen := reply.Want(http.StatusOK).String("result"); strings.Contains(seen, credential) || !strings.Contains(seen, "do:[echo]") {
			t.Errorf("the plugin saw %s", seen)
		}
	}
}

func getIDTokensAndBinding(t *testing.T, s *kit.Server) {
	tenant := probeClient(t, s.Node).Tenant
	c, user, key := tenant.NewClient(object{"grant_types": []string{probeGrant}, "scope": "openid read"}), tenant.NewUser(), newKey()
	proof := sign(key, (&jose.SignerOptions{EmbedJWK: true}).WithType("dpop+jwt"), object{"htm": "POST", "htu": c.Issuer + "/token", "iat": s.Clock.Now().Unix(), "jti": rand.Text()})
	reply := c.Post("/token", kit.Form("grant_type", probeGrant, "scope", "openid read", "do", "decide", "arg", kit.Encode(t, object{"Subject": user.ID})), "DPoP", proof)
	same(t, "binding", claimsOf(c, reply).String("cnf.jkt"), base64.RawURLEncoding.EncodeToString(must((&jose.JSONWebKey{Key: key.Public()}).Thumbprint(crypto.SHA256))))
	same(t, "token type", reply.String("token_type"), "DPoP")
	id := c.Claims(reply.String("id_token"))
	same(t, "the ID token's sub and aud", append(id.Strings("sub"), id.Strings("aud")...), []string{user.ID, c.ID})

	same(t, "active", c.Active(reply.String("access_token")), true)
	c.Patch("/users/"+user.ID, object{"disabled": true})
	same(t, "active once the user is disabled", c.Active(reply.String("access_token")), false)
	decide(c, object{"Subject": user.ID}).WantError(http.StatusBadRequest, "invalid_grant")
}

func endByTheRefreshHook(t *testing.T, s *kit.Server) {
	c := probeClient(t, s.Node)
	gone, kept := decide(c, object{"Subject": "probe:gone", "Refresh": true}).Want(http.StatusOK), decide(c, object{"Refresh": true})
	enable(c.Tenant, "probe", object{"on_refresh": "end probe:gone"})
	c.Refresh(kept.String("refresh_token")).Want(http.StatusOK)
	c.Refresh(gone.String("refresh_token")).WantError(http.StatusBadRequest, "invalid_grant")
	same(t, "the access token is active", c.Active(gone.String("access_token")), false)
	enable(c.Tenant, "probe", object{})
	c.Refresh(gone.String("refresh_token")).WantError(http.StatusBadRequest, "invalid_grant")
}

func burnNoRefreshToken(t *testing.T, s *kit.Server) {
	c := probeClient(t, s.Node)
	c.Patch("", object{"lifetimes": object{"refresh_grace": 0}})
	token := decide(c, object{"Refresh": true}).String("refresh_token")
	for fault, want := range map[string]int{"fail": http.StatusInternalServerError, "down": http.StatusServiceUnavailable, "crash": http.StatusServiceUnavailable} {
		enable(c.Tenant, "probe", object{"on_refresh": fault})
		c.Refresh(token).Want(want)
		kit.Eventually(t, "the plugin answers", func() bool { return configure(c.Tenant, "probe", object{}).Status == http.StatusOK })
		token = c.Refresh(token).Want(http.StatusOK).String("refresh_token")
	}
	disable(c.Tenant, "probe")
	c.Refresh(token).WantError(http.StatusBadRequest, "invalid_grant")
	enable(c.Tenant, "probe", object{})
	c.Refresh(token).Want(http.StatusOK)
}
