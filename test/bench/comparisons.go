package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/test/vaulttest"
)

// comparisons are the main loads and their targets.
func comparisons(s *stage) []comparison {
	r, many := s.r, fmt.Sprintf(", %d tenants", *spread)
	hasEarlier, hasVault := *earlier != "", os.Getenv(vaulttest.EnvAddress) != ""
	hasKeycloak, hasHydra := *keycloakURL != "", *hydraURLs != ""
	credentials := entry{"credentials", "Client credentials" + many, true, func() *load { return s.many().credentials(*spread) }}
	introspection := entry{"introspection", "Introspection" + many, true, func() *load { return s.grants().introspect() }}
	refresh := entry{"refresh", "Refresh with rotation" + many, true, func() *load { return s.grants().refresh() }}
	overKeycloak := func(ours entry, theirs string) target { return target{ours.name + " / Keycloak", ours.key, theirs, 5} }
	besideRealms := func(e entry) entry {
		e.possible = hasKeycloak && (*chosen == "" || among(*chosen, "realms-"+e.key))
		return e
	}
	floor := entry{floorKey, "The floor: Echo, a form, one ES256 signature", true, func() *load { return s.floor() }}
	return []comparison{{
		name: "credentials",
		entries: []entry{
			floor,
			credentials,
			{"credentials-one", "Client credentials, one tenant", true, func() *load { return s.node().tokens("", jose.ES256, clientCredentials(s.user().Client)) }},
			{"plugin", "A grant through an installed plugin, one tenant", true, func() *load { return s.node().pluginGrant() }},
			{"oidc-provider", "oidc-provider, in memory, client credentials", true, func() *load { return r.oidcProvider() }},
			{"keycloak-credentials", "Keycloak, client credentials", hasKeycloak, func() *load { return s.realm().credentials() }},
			{"hydra-credentials", "Hydra, client credentials", hasHydra, func() *load { return s.hydra().credentials() }},
		},
		targets: []target{
			{"Client credentials" + many + " / floor", "credentials", floorKey, 0.8},
			{"Client credentials" + many + " / oidc-provider", "credentials", "oidc-provider", 4},
			overKeycloak(credentials, "keycloak-credentials"),
			{"A plugin's grant / client credentials, one tenant", "plugin", "credentials-one", 0.35},
		},
	}, {
		name: "introspection",
		entries: []entry{
			floor,
			introspection,
			{"introspection-one", "Introspection, one tenant", true, func() *load { return s.oneTenant().introspect() }},
			{"unseen", "Introspection of tokens never seen" + many, true, func() *load { return s.grants().introspectUnseen(s.issuer()) }},
			{"unseen-one", "Introspection of tokens never seen, one tenant", true, func() *load { return s.oneTenant().introspectUnseen(s.issuer()) }},
			{"keycloak-introspection", "Keycloak, introspection", hasKeycloak, func() *load { return s.realm().warmed(s.realmGrants().introspect()) }},
			{"hydra-introspection", "Hydra, introspection", hasHydra, func() *load { return s.hydra().introspect() }},
		},
		targets: []target{
			{"Introspection" + many + " / floor", "introspection", floorKey, 0.5},
			overKeycloak(introspection, "keycloak-introspection"),
		},
	}, {
		name: "refresh",
		entries: []entry{
			refresh,
			{"refresh-one", "Refresh with rotation, one tenant", true, func() *load { return s.oneTenant().refresh() }},
			{"refresh-earlier", "Refresh with rotation, one tenant, earlier executable", hasEarlier, func() *load { return s.earlierOneTenant().refresh() }},
			{"keycloak-refresh", "Keycloak, refresh with rotation", hasKeycloak, func() *load { return s.realm().warmed(s.realmGrants().refresh()) }},
		},
		targets: []target{
			{"Refresh" + many + " / one tenant", "refresh", "refresh-one", 0.8},
			{"Refresh, one tenant / earlier executable", "refresh-one", "refresh-earlier", 1},
			overKeycloak(refresh, "keycloak-refresh"),
		},
	}, {
		// It comes after the loads on one realm, which many others might slow down.
		name:  "realms",
		first: func() { r.timeTenants() },
		entries: []entry{
			besideRealms(credentials),
			{"realms-credentials", "Keycloak, client credentials", hasKeycloak, func() *load { return s.realms().credentials() }},
			besideRealms(introspection),
			{"realms-introspection", "Keycloak, introspection", hasKeycloak, func() *load { return s.realms().warmed(s.realmsGrants().introspect()) }},
			besideRealms(refresh),
			{"realms-refresh", "Keycloak, refresh with rotation", hasKeycloak, func() *load { return s.realms().warmed(s.realmsGrants().refresh()) }},
		},
		targets: []target{
			overKeycloak(credentials, "realms-credentials"), overKeycloak(introspection, "realms-introspection"), overKeycloak(refresh, "realms-refresh"),
		},
	}, {
		name: "code",
		entries: []entry{
			floor,
			{"code", "Code flow, ES256 ID token" + many, true, func() *load { return s.node().codeFlows(jose.ES256, s.users()...) }},
			{"code-one", "Code flow, ES256 ID token, one tenant", true, func() *load { return s.node().codeFlows(jose.ES256, s.user()) }},
			{"code-rs256", fmt.Sprintf("Code flow, RS256 ID token, %d tenants", min(rsaTenants, *spread)), true, s.rsaCodeFlows},
			{"code-plain", "Code flow, no ID token, one tenant", true, func() *load { return s.node().codeFlows("", s.user()) }},
			{"code-earlier", "Code flow, no ID token, one tenant, earlier executable", hasEarlier, func() *load { return s.earlier().codeFlows("", s.earlierUser()) }},
		},
		targets: []target{
			{"Code flow, ES256 ID token" + many + " / floor", "code", floorKey, 0.1},
			{"Code flow, no ID token, one tenant / floor", "code-plain", floorKey, 0.1},
			{"Code flow, no ID token, one tenant / earlier executable", "code-plain", "code-earlier", 2},
		},
	}, {
		name: "vault",
		entries: []entry{
			floor,
			{"vault-alone", fmt.Sprintf("Vault alone, single signatures, %d keys", *spread), hasVault, func() *load { return r.vaultAlone("bench") }},
			{"vault-long", "The same with key names as long as ours", hasVault, func() *load { return r.vaultAlone(strings.Repeat("n", 59)) }},
			{"vault", "Client credentials signed by Vault" + many, hasVault, func() *load { return s.inVault().credentials(*spread) }},
			{"vault-one", "Client credentials signed by Vault, one tenant", hasVault, func() *load { return s.inVault().credentials(1) }},
			{"wrapped", "Client credentials, keys wrapped by Vault" + many, hasVault, func() *load {
				return r.serve(r.vault().Env(), "--keys", "vault-wrapped").crowd().credentials(*spread)
			}},
		},
		targets: []target{
			{"Signed by Vault" + many + " / Vault alone", "vault", "vault-alone", 0.65},
			{"Keys wrapped by Vault" + many + " / floor", "wrapped", floorKey, 0.75},
		},
		judge: func(measured func(string) *load) {
			if cpu := measured("vault").medians.cpu; cpu > 0 {
				r.atMost("Signed by Vault"+many+", our CPU µs for each token", float64(cpu.Microseconds()), 250)
			}
		},
	}, {
		name: "passwords",
		entries: []entry{
			{"argon2id", "argon2id alone, on every core", true, func() *load { return r.rawHashes() }},
			{"password", "Password grant, 16 tenants, 16 connections", true, func() *load { return r.passwordGrants(16) }},
			{"password-one", "Password grant, one tenant, 16 connections", true, func() *load { return r.passwordGrants(1) }},
		},
		targets: []target{
			{"Password grant, 16 tenants / argon2id alone", "password", "argon2id", 0.8},
			{"Password grant, one tenant / argon2id alone", "password-one", "argon2id", 0.8},
		},
	}}
}
