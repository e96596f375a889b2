package faults

import (
	"maps"
	"net/http"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// twin is one of several tenants that have every name and password in common,
// so that nothing but the tenant tells their things apart.
type twin struct {
	*kit.Client
	user    kit.User
	session kit.Session
	apiKey  string
}

func newTwin(server *kit.Server, format string) *twin {
	tenant := server.NewTenant(kit.JSON{"lifetimes": kit.JSON{"code": 600}})
	w := &twin{user: tenant.NewUser(kit.JSON{"username": "same", "password": "the same password"}), apiKey: tenant.NewKey("owner")}
	w.Client = tenant.NewClient(trusted, kit.JSON{"client_id": "same", "client_secret": "the same secret", "access_token_format": format})
	w.Verifier = "the-same-verifier-the-same-verifier-the-same-verifier"
	w.session = w.SignIn(w.user)
	return w
}

// belongings are what one tenant has issued.
type belongings struct {
	*twin
	code, access, refresh, grantID string
}

// trespasses each use one tenant's belongings at another, and report whether it worked.
var trespasses = map[string]func(b belongings, at *twin) bool{
	"code":               func(b belongings, at *twin) bool { return at.Redeem(b.code).Status == http.StatusOK },
	"refresh token":      func(b belongings, at *twin) bool { return at.Refresh(b.refresh).Status == http.StatusOK },
	"introspect access":  func(b belongings, at *twin) bool { return at.Active(b.access) },
	"introspect refresh": func(b belongings, at *twin) bool { return at.Active(b.refresh) },
	"session": func(b belongings, at *twin) bool {
		return kit.CodeIn(kit.Do(at.T, b.session.Authorize(at.Client))) != ""
	},
	"revoke access": func(b belongings, at *twin) bool {
		at.Post("/revoke", kit.Form("token", b.access))
		return !b.Active(b.access)
	},
	"revoke refresh": func(b belongings, at *twin) bool {
		at.Post("/revoke", kit.Form("token", b.refresh))
		return !b.Active(b.refresh)
	},
	"API key": func(b belongings, at *twin) bool {
		return at.AdminAs(b.apiKey, http.MethodGet, "/tenants/"+at.Slug+"/clients", nil).Status == http.StatusOK
	},
	"user id": func(b belongings, at *twin) bool {
		return at.Call(http.MethodGet, "/users/"+b.user.ID, nil).Status == http.StatusOK
	},
	"grant id": func(b belongings, at *twin) bool {
		return at.Call(http.MethodDelete, "/grants/"+b.grantID, nil).Status == http.StatusNoContent
	},
}

func (w *twin) issue() belongings {
	tokens := w.session.Tokens(w.Client)
	b := belongings{twin: w, code: w.session.Code(w.Client), access: tokens.String("access_token"), refresh: tokens.String("refresh_token")}
	b.grantID = w.Introspect(b.refresh).String("grant_id")
	return b
}

func TestTenantsAreIsolated(t *testing.T) {
	server := kit.Start(t)
	twins := []*twin{newTwin(server, "jwt"), newTwin(server, "opaque"), newTwin(server, "jwt")}
	names := slices.Sorted(maps.Keys(trespasses))
	for _, name := range names {
		if !trespasses[name](twins[0].issue(), twins[0]) {
			t.Fatalf("%s does not work even at its own tenant, so its failure elsewhere shows nothing", name)
		}
	}

	rapid.Check(t, func(t *rapid.T) {
		held := make([]belongings, len(twins))
		for i, w := range twins {
			held[i] = w.issue()
		}
		pick := rapid.IntRange(0, len(twins)-1)
		t.Repeat(map[string]func(*rapid.T){
			"trespass": func(t *rapid.T) {
				from, name := pick.Draw(t, "from"), rapid.SampledFrom(names).Draw(t, "with")
				at := (from + rapid.IntRange(1, len(twins)-1).Draw(t, "distance")) % len(twins)
				if trespasses[name](held[from], twins[at]) {
					t.Fatalf("%s of tenant %d works at tenant %d", name, from, at)
				}
			},
			"end one tenant's tokens": func(t *rapid.T) {
				i := pick.Draw(t, "tenant")
				if w := twins[i]; rapid.Bool().Draw(t, "by the client") {
					w.Patch(w.Path(), kit.JSON{"disabled": true})
					w.Patch(w.Path(), kit.JSON{"disabled": false})
				} else {
					w.Delete("/grants/" + held[i].grantID)
				}
				if twins[i].Active(held[i].access) {
					t.Fatalf("tenant %d's own token has survived", i)
				}
				held[i] = twins[i].issue()
			},
		})
		for i, b := range held {
			if claims := b.Introspect(b.access); claims.String("sub") != b.user.ID || claims.String("iss") != b.Issuer {
				t.Fatalf("tenant %d's token has become %s", i, claims.Body)
			}
			wantGranted(t, b.Redeem(b.code), true)
			wantGranted(t, b.Refresh(b.refresh), true)
		}
	})
}
