package main

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const (
	keycloakToken = "/protocol/openid-connect/token"
	keycloakJWKS  = "/protocol/openid-connect/certs"
)

// keycloak is the server that the flag names. The realms that we make stay in it.
type keycloak struct {
	r       *run
	url     string
	admin   *url.Userinfo
	process *kit.Process

	mu       sync.Mutex
	token    string
	signedIn time.Time
}

func (r *run) keycloak() *keycloak {
	u, err := url.Parse(*keycloakURL)
	if err != nil || u.User == nil {
		r.Fatalf("give -keycloak as http://admin:password@127.0.0.1:8080")
	}
	address := u.Scheme + "://" + u.Host
	r.mustBeLoopback(address)
	return &keycloak{r: r, url: address, admin: u.User, process: r.listening(address)}
}

// authorization has a token of the master realm, which lasts a minute.
func (k *keycloak) authorization() string {
	k.mu.Lock()
	defer k.mu.Unlock()
	if time.Since(k.signedIn) > 30*time.Second {
		secret, _ := k.admin.Password()
		form := kit.Form("grant_type", "password", "client_id", "admin-cli", "username", k.admin.Username(), "password", secret)
		k.token, k.signedIn = kit.Post(k.r, k.url+"/realms/master"+keycloakToken, form).Want(http.StatusOK).String("access_token"), time.Now()
	}
	return "Bearer " + k.token
}

// leanRealm has no more than the loads need: no RSA key, none of the default
// scopes with their mappers, and no roles in tokens. Refresh tokens rotate. The
// cheap hash only speeds up the making of sessions.
func leanRealm(name, secret string) kit.JSON {
	key := func(provider string, config kit.JSON) kit.JSON {
		config["priority"] = []string{"100"}
		return kit.JSON{"name": provider, "providerId": provider, "config": config}
	}
	mapper := func(kind string, config kit.JSON) kit.JSON {
		config["access.token.claim"], config["introspection.token.claim"] = "true", "true"
		return kit.JSON{"name": kind, "protocol": "openid-connect", "protocolMapper": kind, "config": config}
	}
	return kit.JSON{
		"realm": name, "enabled": true, "defaultSignatureAlgorithm": "ES256", "revokeRefreshToken": true,
		"accessTokenLifespan": 3600, "ssoSessionIdleTimeout": 7200, "passwordPolicy": "hashAlgorithm(pbkdf2-sha256) and hashIterations(1)",
		"components": kit.JSON{"org.keycloak.keys.KeyProvider": []kit.JSON{
			key("ecdsa-generated", kit.JSON{"ecdsaEllipticCurveKey": []string{"P-256"}}),
			key("hmac-generated", kit.JSON{"algorithm": []string{"HS512"}}),
			key("aes-generated", kit.JSON{}),
		}},
		"clientScopes": []kit.JSON{{"name": "read", "protocol": "openid-connect", "protocolMappers": []kit.JSON{
			mapper("oidc-sub-mapper", kit.JSON{}), mapper("oidc-audience-mapper", kit.JSON{"included.client.audience": "bench"}),
		}}},
		"clients": []kit.JSON{{
			"clientId": "bench", "secret": secret, "serviceAccountsEnabled": true, "directAccessGrantsEnabled": true,
			"fullScopeAllowed": false, "defaultClientScopes": []string{"read"},
		}},
		"users": []kit.JSON{{
			"username": "user", "enabled": true, "email": "user@example.com", "emailVerified": true, "firstName": "Example", "lastName": "User",
			"credentials": []kit.JSON{{"type": "password", "value": password}},
		}},
	}
}

// newRealm makes a realm with a user, and a client that has had a token.
func (k *keycloak) newRealm() *kit.Client {
	name, secret := kit.RandomName("bench"), rand.Text()
	create := kit.Request(k.r, http.MethodPost, k.url+"/admin/realms", kit.Encode(k.r, leanRealm(name, secret)),
		"Content-Type", "application/json", "Authorization", k.authorization())
	kit.Do(k.r, create).Want(http.StatusCreated)
	c := k.r.clientAt(k.url, "/realms/"+name, "bench", secret)
	kit.Do(k.r, c.Request(keycloakToken, kit.Form("grant_type", "client_credentials"))).Want(http.StatusOK)
	return c
}

// realms are some of a Keycloak's, each by its client.
type realms struct {
	*keycloak
	clients []*kit.Client
	warmUp  time.Duration
}

func (k *keycloak) oneRealm() *realms {
	return &realms{keycloak: k, clients: []*kit.Client{k.newRealm()}, warmUp: *warmUp}
}

// manyRealms makes as many as the spread has tenants, or as its time allows.
// The server is warm by then, but for its caches.
func (k *keycloak) manyRealms() *realms {
	made := &realms{keycloak: k, warmUp: *warmUp / 4}
	k.r.timeMaking("Keycloak", "realms", k.process, func() int {
		for began := time.Now(); len(made.clients) < *spread && time.Since(began) < *realmTime; {
			// Two at once, and so one for each core of a small machine.
			pair := make([]*kit.Client, min(2, *spread-len(made.clients)))
			if !k.r.try("Keycloak, making realms", func() { k.r.together(len(pair), func(i int) { pair[i] = k.newRealm() }) }) {
				break
			}
			made.clients = append(made.clients, pair...)
		}
		return len(made.clients)
	})
	if len(made.clients) == 0 {
		k.r.Fatalf("Keycloak made no realm")
	}
	return made
}

func (s *realms) warmed(l *load) *load {
	l.warmUp, l.detail = s.warmUp, ", one realm"
	if len(s.clients) > 1 {
		l.detail = fmt.Sprintf(", %d realms", len(s.clients))
	}
	return l
}

func (s *realms) credentials() *load {
	requests := make([]request, len(s.clients))
	for i, c := range s.clients {
		requests[i] = post(c, keycloakToken, "grant_type", "client_credentials", "scope", "read")
	}
	return s.warmed(&load{server: s.process, round: s.r.wrk(traffic{
		url: s.url, requests: requests, every: hasToken, sample: s.r.signedWith(jose.ES256, keycloakJWKS),
	})})
}

// living makes sessions by the password grant.
func (s *realms) living() *living {
	g := &living{r: s.r, url: s.url, jwksPath: keycloakJWKS, server: s.process}
	form := kit.Form("grant_type", "password", "username", "user", "password", password, "scope", "read")
	return g.fill(s.clients, *inUse, keycloakToken, keycloakToken+"/introspect", func(i int) *kit.Reply {
		return kit.Do(s.r, s.clients[i].Request(keycloakToken, form)).Want(http.StatusOK)
	})
}
