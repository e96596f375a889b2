package compat

import (
	"maps"
	"net/http"
	"reflect"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// staff is what people held of groups, roles and claim rules.
type staff struct {
	Secret, RefreshToken string
	Member, Stranger     kit.User
}

func populateGroups(tenant *kit.Tenant) *staff {
	tenant.Create("/scopes", kit.JSON{"name": "refund", "restricted": true})
	tenant.Create("/roles", kit.JSON{"name": "cashier", "description": "Takes money", "scope": "refund"})
	tenant.Create("/roles", kit.JSON{"name": "auditor"})
	tenant.Create("/groups", kit.JSON{"name": "店员", "description": "On the floor", "roles": []string{"cashier"}, "directory_groups": []string{"ldap/floor"}})
	tenant.Create("/groups", kit.JSON{"name": "guests"})
	till := tenant.NewClient(kit.JSON{
		"client_id": "till", "scope": "openid email groups read refund", "description": "The till", "logo_uri": "https://till.example/logo.png",
		"allowed_groups": []string{"店员", "guests"}, "user_claims_in_id_token": true, "reuse_refresh_tokens": true,
		"lifetimes": kit.JSON{"access_token": 900, "id_token": 800, "refresh_token": 7000, "grant": 9000}, "attributes": kit.JSON{"lane": "4"},
	})
	tenant.Create("/claims", kit.JSON{
		"name": "desk", "expression": "user.attributes.shop +\n  '/' + client.attributes.lane", "in": []string{"access_token"}, "scope": "read", "clients": []string{"till"},
	})
	s := &staff{Secret: till.Secret, Stranger: tenant.NewUser(kit.JSON{"groups": []string{"guests"}})}
	s.Member = tenant.NewUser(kit.JSON{"email": "member@example.com", "groups": []string{"店员"}, "roles": []string{"auditor"}, "attributes": kit.JSON{"shop": "東"}})
	s.RefreshToken = till.Password(s.Member, "scope", "openid email groups read refund").Want(http.StatusOK).String("refresh_token")
	tenant.Create("/users", kit.JSON{"username": "invited", "email": "invited@example.com"})
	return s
}

func checkGroups(tenant *kit.Tenant, h *holdings) {
	s := h.Staff
	till := tenant.Client("till", s.Secret)
	tokens := till.Refresh(s.RefreshToken).Want(http.StatusOK)
	access := tenant.Claims(tokens.String("access_token"))
	got := kit.Encode(tenant.T, []any{
		access.Get("groups"), access.Get("roles"), access.Get("desk"), access.Get("scope"), tokens.Get("expires_in"),
		tenant.Claims(tokens.String("id_token")).Get("email"), till.Password(s.Stranger, "scope", "read refund").Get("scope"),
	})
	if want := `[["店员"],["auditor","cashier"],"東/4","openid email groups read refund",900,"member@example.com","read"]`; got != want {
		tenant.T.Errorf("got %s, want %s", got, want)
	}
	if next := tokens.String("refresh_token"); next != "" && next != s.RefreshToken {
		tenant.T.Error("the refresh token was rotated")
	}
	till.Password(h.User).WantError(http.StatusBadRequest, "invalid_grant")
}

// checkSameClaims compares a token with one that its grant gave before the dump.
func checkSameClaims(tenant *kit.Tenant, old, fresh string) {
	lasting := func(token string) kit.JSON {
		claims := maps.Clone(tenant.Claims(token))
		claims["exp"] = claims.Int("exp") - claims.Int("iat")
		for _, name := range []string{"iat", "nbf", "jti", "at_hash"} {
			if _, has := claims[name]; has {
				claims[name] = "differs each time"
			}
		}
		return claims
	}
	if then, now := lasting(old), lasting(fresh); !reflect.DeepEqual(then, now) {
		tenant.T.Errorf("a token had the claims %v, and has %v", then, now)
	}
}
