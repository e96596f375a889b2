package oidc

import (
	"net/http"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestOneQuotaBoundsAllClients(t *testing.T) {
	w := start(t)
	create := func(w *world) *kit.Reply {
		return w.Call(http.MethodPost, "/clients", kit.JSON{"grant_types": []string{"client_credentials"}})
	}
	w.run("strangers' clients give way until they are used or decided on", func(t *testing.T, w *world) {
		w = w.another(openRegistration(), kit.JSON{"quota": kit.JSON{"clients": 4}})
		w.app()
		used, _ := w.registered()
		barred, _ := w.registered()
		idle, _ := w.registered()
		w.register(nil).WantError(http.StatusForbidden, "access_denied")
		w.tokens(used)
		w.Patch(barred.Path(), kit.JSON{"disabled": true})
		w.Call(http.MethodPost, "/clients", kit.JSON{"grant_types": []string{"password"}, "scope": "undefined"}).WantField(422, "scope")
		w.Call(http.MethodGet, idle.Path(), nil).Want(http.StatusOK)
		create(w).Want(http.StatusCreated)
		w.Call(http.MethodGet, idle.Path(), nil).Want(http.StatusNotFound)
		equal(t, "audited", w.Items("/audit?action=client.expire")[0].String("target"), idle.ID)
		create(w).Want(http.StatusForbidden)
		equal(t, "clients", len(w.Items("/clients")), 4)
	})
	w.run("strangers leave a tenth free", func(t *testing.T, w *world) {
		w = w.another(openRegistration(), kit.JSON{"quota": kit.JSON{"clients": 10}})
		equal(t, "registered", successes(12, func(int) *kit.Reply { return w.register(nil) }), 9)
	})
}

func TestSelfRegisteredClientsGetOnlyAllowedAlgorithms(t *testing.T) {
	w := start(t).another(openRegistration())
	edDSA := kit.JSON{"id_token_signed_response_alg": "EdDSA"}
	allow := func(algorithms ...string) {
		w.Patch("", kit.JSON{"registration": kit.JSON{"id_token_algs": algorithms}})
	}
	retire := func(alg string) *kit.Reply { return w.Call(http.MethodPost, "/keys/retire", kit.JSON{"alg": alg}) }
	published := func() (algorithms []string) {
		for _, key := range kit.Get(t, w.Base+"/jwks").List("keys") {
			algorithms = append(algorithms, key.String("alg"))
		}
		return algorithms
	}
	signer := func(token string) string {
		header, _ := w.Verify(token)
		return header.Algorithm
	}

	w.register(edDSA).WantError(http.StatusBadRequest, "invalid_client_metadata")
	plain, reg := w.registered(kit.JSON{"id_token_signed_response_alg": "ES256"})
	update := func(c *kit.Client) kit.JSON {
		return merge(kit.JSON{"client_id": c.ID, "redirect_uris": []string{kit.Callback}}, edDSA)
	}
	w.manage(http.MethodPut, reg, update(plain)).WantError(http.StatusBadRequest, "invalid_client_metadata")
	w.Call(http.MethodPatch, plain.Path(), edDSA).WantField(422, "id_token_signed_response_alg")
	sameSet(t, "keys", published(), "ES256")
	retire("EdDSA").WantField(422, "alg")

	allow("EdDSA")
	c, reg := w.registered(edDSA)
	retire("EdDSA").Want(http.StatusConflict)
	retire("ES256").Want(http.StatusConflict)
	allow()
	w.manage(http.MethodPut, reg, update(c)).Want(http.StatusOK)
	earlier := w.tokens(c).String("id_token")
	equal(t, "until the key is retired", signer(earlier), "EdDSA")

	own := w.app(edDSA)
	contains(t, retire("EdDSA").Want(http.StatusConflict).String("detail"), own.ID)
	w.Delete(own.Path())
	equal(t, "state", retire("EdDSA").Want(http.StatusOK).List("items")[1].String("state"), "retiring")
	equal(t, "afterwards", signer(w.tokens(c).String("id_token")), "ES256")
	equal(t, "an earlier token verifies", signer(earlier), "EdDSA")

	equal(t, "as the client is told", w.manage(http.MethodPut, reg, update(c)).Want(http.StatusOK).String("id_token_signed_response_alg"), "ES256")
	w.Patch(c.Path(), kit.JSON{"client_name": "Renamed"})
	w.Call(http.MethodPost, "/keys/rotate", nil).Want(http.StatusOK)
	w.later(25 * time.Hour)
	w.tokens(c)
	sameSet(t, "keys in the end", published(), "ES256")
	equal(t, "destroyed", len(w.Items("/audit?action=key.destroy")), 2)

	for path, body := range map[string]kit.JSON{"/keys/rotate": {"emergency": true}, "/keys/retire": {"alg": "EdDSA", "emergency": true}} {
		w.Delete(w.app(edDSA).Path())
		retire("EdDSA").Want(http.StatusOK)
		w.Call(http.MethodPost, path, body).Want(http.StatusOK)
		sameSet(t, "keys after an emergency at "+path, published(), "ES256")
	}
}

func TestAScopeThatAnAdministratorChoseStays(t *testing.T) {
	w := start(t).another(openRegistration())
	c, reg := w.registered(kit.JSON{"scope": "openid profile"})
	update := func(scope string) string {
		return w.manage(http.MethodPut, reg, kit.JSON{"client_id": c.ID, "redirect_uris": []string{kit.Callback}, "scope": scope}).Want(http.StatusOK).String("scope")
	}
	w.Patch(c.Path(), kit.JSON{"client_name": "Renamed", "scope": "profile openid"})
	equal(t, "while it is the client's own", update("openid email"), "openid email")
	w.Patch(c.Path(), kit.JSON{"scope": "openid"})
	equal(t, "afterwards", []string{update("openid email"), update("")}, []string{"openid", "openid"})
	errorPage(t, w.open(c, "scope", "openid email"), "invalid_scope")
}

func TestAScopeThatAnAdministratorChoseOutlastsTheDocument(t *testing.T) {
	p := tlsPeer(t)
	w := start(t).another(documentsOn())
	c := w.publish(p, "/agent.json", kit.JSON{"scope": "openid email"})
	w.open(c).Want(http.StatusOK)
	w.Patch(c.Path(), kit.JSON{"scope": "openid"})
	for i, wait := range []time.Duration{2 * time.Hour, 40 * 24 * time.Hour} {
		w.later(wait)
		w.open(c).Want(http.StatusOK)
		equal(t, "fetches", len(p.received("/agent.json")), i+2)
		equal(t, "scope", w.Call(http.MethodGet, c.Path(), nil).String("scope"), "openid")
	}
}

func TestAllowedGroupsOutlastTheDocument(t *testing.T) {
	p := tlsPeer(t)
	w := start(t).another(documentsOn())
	c := w.publish(p, "/agent.json", kit.JSON{"scope": "openid"})
	w.open(c).Want(http.StatusOK)
	w.Create("/groups", kit.JSON{"name": "staff"})
	w.Patch(c.Path(), kit.JSON{"allowed_groups": []string{"staff"}})
	w.later(40 * 24 * time.Hour)
	w.open(c).Want(http.StatusOK)
	equal(t, "allowed groups", w.Call(http.MethodGet, c.Path(), nil).Strings("allowed_groups"), []string{"staff"})
}
