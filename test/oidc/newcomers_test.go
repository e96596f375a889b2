package oidc

import (
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestKeysReadBeforeRegisteringVerifyTheFirstIDToken(t *testing.T) {
	t.Parallel()
	first := start(t)
	signing := kit.JSON{"signing": kit.JSON{"id_token_alg": "EdDSA"}}
	published := func(w *world) map[string]string {
		ids := map[string]string{}
		for _, key := range kit.Get(w.T, w.Base+"/jwks").List("keys") {
			ids[key.String("alg")] = key.String("kid")
		}
		return ids
	}
	first.run("opened from the start", func(t *testing.T, w *world) {
		w = w.another(signing, openRegistration())
		known := published(w)
		c, _ := w.registered()
		header, _ := w.Verify(w.tokens(c).String("id_token"))
		equal(t, "the key that the client knows", known["EdDSA"], header.KeyID)
	})
	for name, opening := range map[string]kit.JSON{
		"opened later":         {"registration": kit.JSON{"mode": "token"}},
		"opened for documents": {"features": kit.JSON{"client_id_documents": true}},
	} {
		first.run(name, func(t *testing.T, w *world) {
			w = w.another(signing)
			equal(t, "keys while it is closed", len(published(w)), 1)
			w.Patch("", opening)
			equal(t, "keys", len(published(w)), 2)
		})
	}
	first.run("opened, but not for OpenID Connect", func(t *testing.T, w *world) {
		w = w.another(signing, kit.JSON{"registration": kit.JSON{"mode": "open", "scope": "offline_access"}})
		equal(t, "keys", len(published(w)), 1)
	})
}

func TestTurningJARMOnPublishesTheKeyForItsResponses(t *testing.T) {
	t.Parallel()
	w := start(t).another(kit.JSON{"signing": kit.JSON{"id_token_alg": "EdDSA"}})
	c := w.app(kit.JSON{"scope": "read"})
	w.Patch("", messagesOn())
	known := kit.Get(t, w.Base+"/jwks").Body
	header, _ := w.Verify(w.authorize(c, "scope", "read", "response_mode", "jwt").Query().Get("response"))
	contains(t, known, header.KeyID)
}
