package operations

import (
	"net/http"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// staff is a tenant that uses groups, roles, attributes and a claim rule.
type staff struct {
	till                    *kit.Client
	member, guest, stranger kit.User
	refreshToken            string
	// replies are what the admin API said, by path.
	replies map[string]string
}

func hire(node *kit.Node) staff {
	tenant := node.NewTenant()
	tenant.Create("/scopes", kit.JSON{"name": "refund", "restricted": true})
	tenant.Create("/scopes", kit.JSON{"name": "groups", "group_claims": true})
	tenant.Create("/roles", kit.JSON{"name": "cashier", "scope": "refund"})
	tenant.Create("/roles", kit.JSON{"name": "auditor"})
	tenant.Create("/groups", kit.JSON{"name": "Büro 🙂", "roles": []string{"cashier"}, "directory_groups": []string{"ldap/floor"}})
	tenant.Create("/groups", kit.JSON{"name": "guests"})
	tenant.Create("/claims", kit.JSON{"name": "desk", "expression": "user.attributes.shop +\n'/' + client.attributes.lane", "in": []string{"access_token"}})
	s := staff{
		till: tenant.NewClient(kit.JSON{
			"scope": "groups read refund", "allowed_groups": []string{"Büro 🙂", "guests"}, "description": "The till", "logo_uri": "https://till.example/logo.png",
			"user_claims_in_id_token": true, "reuse_refresh_tokens": true, "lifetimes": kit.JSON{"access_token": 900}, "attributes": kit.JSON{"lane": "4"},
		}),
		member: tenant.NewUser(kit.JSON{"groups": []string{"Büro 🙂"}, "roles": []string{"auditor"}, "attributes": kit.JSON{"shop": "東京"}}),
		guest:  tenant.NewUser(kit.JSON{"groups": []string{"guests"}}), stranger: tenant.NewUser(), replies: map[string]string{},
	}
	s.refreshToken = s.till.Password(s.member, "scope", "groups refund").Want(http.StatusOK).String("refresh_token")
	for _, path := range []string{"/scopes", "/roles", "/groups", "/claims", "/clients", "/users"} {
		s.replies[path] = tenant.Call(http.MethodGet, path, nil).Want(http.StatusOK).Body
	}
	return s
}

func (s staff) wantAt(node *kit.Node) {
	till := s.till.At(s.till.On(node))
	for path, want := range s.replies {
		if got := till.Call(http.MethodGet, path, nil).Body; got != want {
			node.T.Errorf("%s is %s, want %s", path, got, want)
		}
	}
	tokens := till.Refresh(s.refreshToken).Want(http.StatusOK)
	claims := till.Claims(tokens.String("access_token"))
	wantText(node.T, kit.Encode(node.T, []any{
		claims.Get("groups"), claims.Get("roles"), claims.Get("desk"), claims.Get("scope"), tokens.Get("expires_in"), till.Password(s.guest, "scope", "read refund").Get("scope"),
	}), `[["Büro 🙂"],["auditor","cashier"],"東京/4","groups refund",900,"read"]`)
	till.Password(s.stranger).WantError(http.StatusBadRequest, "invalid_grant")
}
