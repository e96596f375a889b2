package admin

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestEditing(t *testing.T) {
	s := newStage(t)

	for _, row := range []struct {
		collection, key, field string
		body                   kit.JSON
	}{
		{"scopes", "name", "description", kit.JSON{"name": "https://api.example/files"}},
		{"resources", "id", "name", kit.JSON{"uri": "https://api.example", "scope": "read"}},
		{"clients", "client_id", "client_name", kit.JSON{"client_id": "app/1:a+b?", "redirect_uris": []string{kit.Callback}}},
		{"users", "id", "name", kit.JSON{"username": "someone", "password": "long enough"}},
	} {
		s.run(row.collection+" are created, edited under an ETag, deleted and audited", func(t *testing.T, tn *kit.Tenant) {
			created := tn.Create("/"+row.collection, row.body)
			path, first := "/"+row.collection+"/"+url.PathEscape(created.String(row.key)), created.Header.Get("ETag")
			same(t, "ETag", read(tn, path).Header.Get("ETag"), first)

			edited := read(tn, path).JSON
			edited[row.field] = "Größe <b> 名前"
			tn.Call(http.MethodPatch, path, edited, "If-Match", first, "Content-Type", "application/merge-patch+json").Want(http.StatusOK)
			tn.Call(http.MethodPatch, path, kit.JSON{row.field: "lost"}, "If-Match", first).Want(http.StatusPreconditionFailed)
			tn.Call(http.MethodDelete, path, nil, "If-Match", first).Want(http.StatusPreconditionFailed)
			now := read(tn, path)
			same(t, row.field, now.String(row.field), "Größe <b> 名前")
			same(t, "found", len(tn.Items("/"+row.collection+"?q="+url.QueryEscape("grÖße"))), 1)

			tn.Call(http.MethodDelete, path, nil, "If-Match", now.Header.Get("ETag")).Want(http.StatusNoContent)
			for _, method := range []string{http.MethodGet, http.MethodPatch, http.MethodDelete} {
				tn.Call(method, path, nil).Want(http.StatusNotFound)
			}
			same(t, "audit", column(tn.Items("/audit?limit=3"), "action"), fmt.Sprintf("%[1]s.delete %[1]s.update %[1]s.create", strings.TrimSuffix(row.collection, "s")))
		})
	}

	s.run("a name with a percent sign is its own", func(t *testing.T, tn *kit.Tenant) {
		for _, name := range []string{"aA", "a%41", "100%"} {
			tn.Create("/scopes", kit.JSON{"name": name})
			same(t, "scope", read(tn, "/scopes/"+url.PathEscape(name)).String("name"), name)
			same(t, "client", read(tn, tn.NewClient(kit.JSON{"client_id": name}).Path()).String("client_id"), name)
		}
	})

	s.run("a patch keeps what it omits and null restores a default", func(t *testing.T, tn *kit.Tenant) {
		stale := read(tn, "").Header.Get("ETag")
		tn.Patch("", kit.JSON{"lifetimes": kit.JSON{"access_token": 60, "code": 30}})
		got := tn.Patch("", kit.JSON{"lifetimes": kit.JSON{"access_token": nil}})
		same(t, "lifetimes", fmt.Sprint(got.Int("lifetimes.access_token"), got.Int("lifetimes.code"), got.Int("lifetimes.refresh_grace")), "3600 30 10")
		tn.Patch("", got.JSON)
		tn.Call(http.MethodDelete, "", nil, "If-Match", stale).Want(http.StatusPreconditionFailed)
	})

	s.run("of racing edits under one ETag one wins", func(t *testing.T, tn *kit.Tenant) {
		tag := read(tn, "").Header.Get("ETag")
		same(t, "winners", race(func(int) *kit.Reply { return tn.Call(http.MethodPatch, "", kit.JSON{"name": "x"}, "If-Match", tag) }, 200, 412), 1)
		same(t, "audit events", len(tn.Items("/audit?action=tenant.update")), 1)
		same(t, "tenants of one slug", race(func(int) *kit.Reply {
			return tn.Admin(http.MethodPost, "/tenants", kit.JSON{"slug": "contested", "name": "x"})
		}, 201, 409), 1)
	})

	s.run("quotas hold in a race", func(t *testing.T, tn *kit.Tenant) {
		tn.Patch("", kit.JSON{"quota": kit.JSON{"clients": 2, "users": 1}})
		same(t, "clients", race(func(int) *kit.Reply {
			return tn.Call(http.MethodPost, "/clients", kit.JSON{"grant_types": []string{"client_credentials"}})
		}, 201, 403), 2)
		tn.NewUser()
		tn.Call(http.MethodPost, "/users", kit.JSON{"username": "second", "password": "long enough"}).Want(http.StatusForbidden)
	})

	s.run("a new client gets safe defaults", func(t *testing.T, tn *kit.Tenant) {
		c := tn.Create("/clients", kit.JSON{"redirect_uris": []string{kit.Callback}})
		got := []any{c.Get("grant_types"), c.Get("response_types"), c.Get("scope"), c.Get("token_endpoint_auth_method"), c.Get("skip_consent")}
		same(t, "defaults", kit.Encode(t, got), `[["authorization_code"],["code"],"read","client_secret_basic",false]`)
		same(t, "a public client's secret", tn.NewPublicClient().Secret, "")
	})

	s.run("a deleted scope is taken off its clients", func(t *testing.T, tn *kit.Tenant) {
		c := tn.NewClient()
		tn.Delete("/scopes/write")
		tn.Create("/scopes", kit.JSON{"name": "write"})
		same(t, "scope", read(tn, c.Path()).String("scope"), "read")
		c.Token("client_credentials", "scope", "write").WantError(http.StatusBadRequest, "invalid_scope")
	})

	s.run("a new e-mail address is not verified", func(t *testing.T, tn *kit.Tenant) {
		path := "/users/" + tn.NewUser(kit.JSON{"email": "a@example.com", "email_verified": true}).ID
		same(t, "verified", tn.Patch(path, kit.JSON{"name": "A"}).Get("email_verified"), true)
		same(t, "verified", tn.Patch(path, kit.JSON{"email": "b@example.com"}).Get("email_verified"), false)
	})

	s.run("grants and sessions are listed and ended", func(t *testing.T, tn *kit.Tenant) {
		c, other, u, b := tn.NewClient(), tn.NewClient(), tn.NewUser(), tn.NewBrowser()
		tokens := c.Redeem(b.Open(c.AuthURL()).Complete(u).Code()).Want(http.StatusOK)
		kept := other.Password(tn.NewUser()).Want(http.StatusOK).String("access_token")
		same(t, "grants", column(tn.Items("/grants"), "grant_type"), "password authorization_code")
		same(t, "by client", column(tn.Items("/grants?client_id="+c.ID), "user_id"), u.ID)
		tn.Delete("/grants/" + column(tn.Items("/grants?user_id="+u.ID), "id"))
		same(t, "active", c.Active(tokens.String("access_token")), false)
		same(t, "the other is active", c.Active(kept), true)
		c.Refresh(tokens.String("refresh_token")).WantError(http.StatusBadRequest, "invalid_grant")
		same(t, "asks for consent", b.Open(c.AuthURL()).Has("decision"), true)
		tn.Delete("/sessions/" + column(tn.Items("/users/"+u.ID+"/sessions"), "id"))
		same(t, "asks to sign in", b.Open(c.AuthURL()).Has("password"), true)
		tn.Delete("/users/" + u.ID + "/factors")
		tn.Delete("/registration-tokens/" + tn.Create("/registration-tokens", kit.JSON{"name": "x"}).String("id"))
		same(t, "audit", column(tn.Items("/audit?q=grant.revoke"), "detail.client_id"), c.ID)
	})
}

// race sends six requests at once, and counts those that won. It returns -1 if
// any neither won nor lost.
func race(request func(i int) *kit.Reply, won, lost int) int {
	var winners, odd atomic.Int32
	var running sync.WaitGroup
	for i := range 6 {
		running.Go(func() {
			if status := request(i).Status; status == won {
				winners.Add(1)
			} else if status != lost {
				odd.Add(1)
			}
		})
	}
	running.Wait()
	if odd.Load() > 0 {
		return -1
	}
	return int(winners.Load())
}

func TestClientSecrets(t *testing.T) {
	s := newStage(t)
	works := func(c *kit.Client, secret string) bool {
		return c.Client(c.ID, secret).Token("client_credentials").Status == http.StatusOK
	}

	s.run("rotation has no downtime", func(t *testing.T, tn *kit.Tenant) {
		c := tn.NewClient(kit.JSON{"client_secret": "chosen-by-a-person"})
		next := tn.Create(c.Path()+"/secrets", kit.JSON{"expire_others_at": s.Clock.Now().Add(time.Hour)}).String("client_secret")
		same(t, "both work", works(c, c.Secret) && works(c, next), true)
		shown := snapshot(tn) + read(tn, c.Path()+"/secrets").Body
		same(t, "shown again", strings.Contains(shown, next) || strings.Contains(shown, c.Secret) || strings.Contains(shown, "argon2"), false)
		s.Clock.Advance(time.Hour)
		same(t, "the old one works", works(c, c.Secret), false)
		same(t, "the new one works", works(c, next), true)
	})

	s.run("an expiry can be set and lifted, and a secret deleted", func(t *testing.T, tn *kit.Tenant) {
		c := tn.NewClient()
		path := c.Path() + "/secrets/" + column(tn.Items(c.Path()+"/secrets"), "id")
		tn.Patch(path, kit.JSON{"expires_at": s.Clock.Now().Add(-time.Minute)})
		same(t, "works when expired", works(c, c.Secret), false)
		tn.Patch(path, kit.JSON{"expires_at": nil})
		same(t, "works without expiry", works(c, c.Secret), true)
		tn.Delete(path)
		same(t, "works when deleted", works(c, c.Secret) || works(c, ""), false)
	})

	s.run("a client has at most five", func(t *testing.T, tn *kit.Tenant) {
		path := tn.NewClient().Path() + "/secrets"
		same(t, "added", race(func(int) *kit.Reply { return tn.Call(http.MethodPost, path, nil) }, 201, 409), 4)
		same(t, "listed", len(tn.Items(path)), 5)
	})
}

func TestLists(t *testing.T) {
	s := newStage(t)

	s.run("paging finds every item once", func(t *testing.T, tn *kit.Tenant) {
		for _, name := range []string{"b", "B", "a", "10", "9"} {
			tn.Create("/scopes", kit.JSON{"name": name})
			tn.Create("/resources", kit.JSON{"uri": "urn:x:" + name})
			tn.NewClient(kit.JSON{"client_id": name}).Password(tn.NewUser()).Want(http.StatusOK)
			tn.NewKey("viewer")
			tn.NewTenant()
		}
		for _, list := range []string{"", "/scopes", "/resources", "/clients", "/users", "/grants", "/api-keys", "/audit"} {
			path := "/tenants"
			if list != "" {
				path += "/" + tn.Slug + list
			}
			all := tn.Admin(http.MethodGet, path+"?limit=1000", nil).List("items")
			var paged []kit.JSON
			for cursor, more := "", true; more; more = cursor != "" && len(paged) <= len(all) {
				page := tn.Admin(http.MethodGet, path+"?limit=2&cursor="+cursor, nil).Want(http.StatusOK)
				same(t, "items on a page of "+path, len(page.List("items")), min(2, len(all)-len(paged)))
				paged, cursor = append(paged, page.List("items")...), page.String("next_cursor")
			}
			same(t, path, len(all) >= 5 && kit.Encode(t, paged) == kit.Encode(t, all), true)
		}
		same(t, "order", column(tn.Items("/clients"), "client_id"), "10 9 B a b")
	})

	s.run("search takes its text literally", func(t *testing.T, tn *kit.Tenant) {
		for id, name := range map[string]string{"one": "100% Cotton", "two": "O'Neil_\\"} {
			tn.NewClient(kit.JSON{"client_id": id, "client_name": name})
		}
		for q, want := range map[string]string{"%": "one", "COTT": "one", "_": "two", "'": "two", `\`: "two", "TWO": "two", "' OR 1=1 --": "", "\xff": "", " ": "one two"} {
			same(t, q, column(tn.Items("/clients?q="+url.QueryEscape(q)), "client_id"), want)
		}
		tn.Patch("", kit.JSON{"name": "Needle Ltd", "status": "suspended"})
		for query, want := range map[string]string{"q=needle": tn.Slug, "status=suspended": tn.Slug, "q=needle&status=active": ""} {
			same(t, query, column(tn.Admin(http.MethodGet, "/tenants?"+query, nil).List("items"), "slug"), want)
		}
	})

	s.run("the audit log says who did what and holds no secret", func(t *testing.T, tn *kit.Tenant) {
		key := tn.Create("/api-keys", kit.JSON{"name": "ci", "role": "admin"})
		u, actor := tn.NewUser(), "api-key:"+key.String("id")
		s.Clock.Advance(time.Hour)
		tn.AdminAs(key.String("token"), http.MethodPatch, "/tenants/"+tn.Slug+"/users/"+u.ID, kit.JSON{"password": "a new password"}, "X-Forwarded-For", "192.0.2.7").Want(http.StatusOK)
		e := tn.Items("/audit")[0]
		same(t, "event", strings.Join([]string{e.String("actor"), e.String("address"), e.String("action"), e.String("target")}, " "), actor+" 192.0.2.7 user.update "+u.ID)
		same(t, "has the password", strings.Contains(snapshot(tn), "a new password"), false)
		between := url.QueryEscape(s.Clock.Now().Add(-30 * time.Minute).Format(time.RFC3339))
		for query, want := range map[string]string{"actor=" + actor: "user.update", "since=" + between: "user.update", "q=user.&until=" + between: "user.create"} {
			same(t, query, column(tn.Items("/audit?"+query), "action"), want)
		}
		tn.Delete("")
		same(t, "the operator's log", column(tn.Admin(http.MethodGet, "/audit?q="+tn.Slug, nil).List("items"), "action"), "tenant.delete user.create api_key.create scope.create scope.create tenant.create")
	})
}
