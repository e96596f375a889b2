package console

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func keepAWeek(c *server.Config) { c.TenantRestoreDays = 7 }

func actions(r *kit.Reply) string {
	var names []string
	for _, e := range r.Want(200).List("items") {
		names = append(names, e.String("action"))
	}
	return strings.Join(names, " ")
}

func TestADeletedTenantCanBeRestored(t *testing.T) {
	s := kit.Start(t, keepAWeek)
	restore := func(t *testing.T, slug string) *kit.Reply {
		return operator(t, s).post("/deleted-tenants/"+slug+"/restore", nil)
	}

	t.Run("it stops at once, and comes back without its grants", func(t *testing.T) {
		other, tn := s.Another(), s.NewTenant().For(t)
		c, u, key := tn.NewClient(), tn.NewUser(), tn.NewKey("owner")
		tokens, keys := c.Tokens(u), kit.Get(t, tn.Base+"/jwks").Body
		there := c.At(tn.On(&other.Node))
		there.Token("client_credentials").Want(200)
		tn.Delete("")

		c.Token("client_credentials").Want(404)
		kit.Get(t, tn.Base+"/jwks").Want(404)
		kit.Eventually(t, "the other node stops", func() bool { return there.Token("client_credentials").Status == 404 })
		tn.Call(http.MethodGet, "", nil).Want(404)
		tn.AdminAs(key, http.MethodGet, "/whoami", nil).Want(401)
		if tn.Admin(http.MethodGet, "/tenants?q="+tn.Slug, nil).Int("total") != 0 || tn.Admin(http.MethodGet, "/deleted-tenants?q="+tn.Slug, nil).Int("total") != 1 {
			t.Error("it is in the wrong list")
		}

		s.Clock.Advance(7*24*time.Hour - time.Hour)
		s.Maintain()
		restore(t, tn.Slug).Want(200)
		restore(t, tn.Slug).Want(404)
		s.Clock.Advance(2 * time.Hour)
		s.Maintain()
		c.Tokens(u)
		there.Token("client_credentials").Want(200)
		c.Refresh(tokens.String("refresh_token")).WantError(400, "invalid_grant")
		if now := kit.Get(t, tn.Base+"/jwks").Body; now != keys {
			t.Errorf("its keys were %s, and are %s", keys, now)
		}
		if log := actions(tn.AdminAs(key, http.MethodGet, "/tenants/"+tn.Slug+"/audit?q=tenant.", nil)); log != "tenant.restore tenant.delete tenant.create" {
			t.Errorf("its log has %s", log)
		}
	})

	t.Run("members lose sight of it, and cannot undo a suspension by it", func(t *testing.T) {
		owner, guest := signUp(t, s), stranger(t, s)
		invitation := owner.invite(guest.email, "admin")
		owner.call(http.MethodDelete, owner.tenant(), nil).Want(204)
		guest.join(invitation).WantField(422, "token")
		if own := owner.get("/account").List("tenants"); len(own) != 0 {
			t.Errorf("the owner has %v", own)
		}
		owner.post("/deleted-tenants/"+owner.slug+"/restore", nil).Want(403)
		restore(t, owner.slug).Want(200)
		owner.get(owner.tenant()).Want(200)

		operator(t, s).call(http.MethodPatch, owner.tenant(), kit.JSON{"status": "suspended"}).Want(200)
		operator(t, s).call(http.MethodDelete, owner.tenant(), nil).Want(204)
		if status := restore(t, owner.slug).Want(200).String("status"); status != "suspended" {
			t.Errorf("it is %s", status)
		}
	})

	t.Run("what was taken away meanwhile stays away", func(t *testing.T) {
		owner := signUp(t, s)
		key := owner.newKey("owner")
		owner.call(http.MethodDelete, owner.tenant(), nil).Want(204)
		owner.post("/account/delete", kit.JSON{"current_password": password}).Want(204)
		restore(t, owner.slug).Want(200)
		key.get(owner.tenant()).Want(401)
		heir := operator(t, s)
		heir.slug = owner.slug
		heir.recruit(t, s, "owner").call(http.MethodDelete, "/account"+owner.tenant(), nil).Want(409)
	})

	t.Run("an owner gets no way into it through a shared member", func(t *testing.T) {
		first, second := signUp(t, s), signUp(t, s)
		member := first.recruit(t, s, "viewer")
		member.post("/account/invitations", kit.JSON{"token": second.invite(member.email, "owner")}).Want(200)
		second.call(http.MethodDelete, second.tenant(), nil).Want(204)
		first.post(first.tenant()+"/members/"+member.id()+"/reset-link", nil).Want(403)
	})

	for name, end := range map[string]func(t *testing.T, slug string){
		"purged": func(t *testing.T, slug string) {
			operator(t, s).call(http.MethodDelete, "/deleted-tenants/"+slug, nil).Want(204)
		},
		"overdue": func(t *testing.T, slug string) {
			s.Clock.Advance(7 * 24 * time.Hour)
			if r := restore(t, slug); r.Status != 409 && r.Status != 404 { // the job may have run
				t.Errorf("a late restoration answers %d", r.Status)
			}
			s.Maintain()
		},
	} {
		t.Run("it keeps its slug and domain until it is "+name, func(t *testing.T) {
			root, domain := operator(t, s), name+".example.com"
			tn := s.NewTenant(kit.JSON{"domain": domain}).For(t)
			root.call(http.MethodDelete, "/deleted-tenants/"+tn.Slug, nil).Want(404)
			tn.Delete("")
			root.post("/tenants", kit.JSON{"slug": tn.Slug, "name": "x"}).WantField(409, "slug")
			root.post("/tenants", kit.JSON{"slug": "other", "name": "x", "domain": domain}).WantField(409, "domain")
			end(t, tn.Slug)
			restore(t, tn.Slug).Want(404)
			if log := actions(root.get("/audit?limit=2&q=" + tn.Slug)); log != "tenant.purge tenant.delete" {
				t.Errorf("the operator's log has %s", log)
			}
			root.post("/tenants", kit.JSON{"slug": tn.Slug, "name": "x", "domain": domain}).Want(201)
		})
	}
}
