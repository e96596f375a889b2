package console

import (
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func (p *person) require(on bool) *kit.Reply {
	return p.call(http.MethodPatch, p.tenant(), kit.JSON{"console": kit.JSON{"require_second_factor": on}})
}

func (p *person) removeFactor(kind string) *kit.Reply {
	for _, f := range p.get("/account/factors").List("items") {
		if f.String("kind") == kind {
			return p.post("/account/factors/"+f.String("id")+"/remove", kit.JSON{"current_password": password})
		}
	}
	p.node.T.Fatalf("the account has no factor of the kind %s", kind)
	return nil
}

func lacksFactor(t *testing.T, r *kit.Reply) {
	t.Helper()
	if r.Status != 403 || r.String("type") != "urn:grantkeep:second-factor-required" {
		t.Errorf("got %d %s", r.Status, r.Body)
	}
}

// eachOperation calls those with one of the roles, with a body that can change nothing.
func (p *person) eachOperation(t *testing.T, roles string, check func(path string, r *kit.Reply)) {
	spec, err := kit.Spec()
	if err != nil {
		t.Fatal(err)
	}
	called, fill := 0, strings.NewReplacer("/admin/v1", "", "{slug}", p.slug, "{", "", "}", "")
	for path, item := range spec.Paths.Map() {
		for method, op := range item.Operations() {
			if role, _ := op.Extensions["x-role"].(string); role != "" && strings.Contains(roles, role) {
				called++
				check(path, p.call(method, fill.Replace(path), "{"))
			}
		}
	}
	if called < 50 {
		t.Errorf("called only %d operations", called)
	}
}

func TestATenantCanRequireASecondFactor(t *testing.T) {
	s := kit.Start(t)
	root := func(t *testing.T, of *person) *person {
		p := operator(t, s)
		p.slug = of.slug
		return p
	}

	t.Run("a session and keys from before can do nothing, on any node, until there is one", func(t *testing.T) {
		owner := signUp(t, s)
		member := owner.recruit(t, s, "owner")
		key := member.newKey("owner")
		grandchild, ownerKey, nobodys := key.newKey("viewer"), owner.newKey("viewer"), root(t, owner).newKey("viewer")
		owner.protect(t, s)
		owner.require(true).Want(200)

		elsewhere := *member
		elsewhere.node.URL = s.Another().URL
		for _, p := range []*person{&elsewhere, key} {
			p.eachOperation(t, "viewer admin owner", func(_ string, r *kit.Reply) { lacksFactor(t, r) })
		}
		lacksFactor(t, grandchild.get(owner.tenant()))
		ownerKey.get(owner.tenant()).Want(200)
		nobodys.get(owner.tenant()).Want(200)

		before := member.with(member.logIn(password).Want(201).String("token"))
		member.protect(t, s)
		before.get(owner.tenant()).Want(401)
		member.get(owner.tenant()).Want(200)
		grandchild.get(owner.tenant()).Want(200)
	})

	t.Run("only an owner changes the rule, and not so as to be shut out", func(t *testing.T) {
		const field = "console.require_second_factor"
		owner := signUp(t, s)
		admin := owner.recruit(t, s, "admin")
		admin.protect(t, s)
		admin.require(true).WantField(403, field)
		owner.require(true).WantField(409, field)
		owner.newKey("owner").require(true).WantField(409, field)
		owner.protect(t, s)
		owner.require(true).Want(200)
		admin.require(false).WantField(403, field)
		admin.call(http.MethodPatch, owner.tenant(), kit.JSON{"console": nil}).WantField(403, field)
		admin.call(http.MethodPatch, owner.tenant(), admin.get(owner.tenant()).JSON).Want(200)
		if log := owner.get(owner.tenant() + "/audit?action=tenant.update").Body; !strings.Contains(log, `"field":"`+field+`"`) {
			t.Errorf("the log has %s", log)
		}
	})

	t.Run("the last factor stays, and one that is reset is asked for again", func(t *testing.T) {
		owner := signUp(t, s)
		owner.protect(t, s)
		owner.require(true).Want(200)
		owner.removeFactor("totp").Want(409)
		owner.protect(t, s)
		owner.token = owner.removeFactor("recovery").Want(201).String("token")
		operator(t, s).call(http.MethodDelete, "/accounts/"+owner.id()+"/factors", nil).Want(204)
		owner.token = owner.logIn(password).Want(201).String("token")
		lacksFactor(t, owner.require(false))
		owner.protect(t, s)
		owner.require(false).Want(200)
		owner.removeFactor("totp").Want(201)
	})

	t.Run("an invitation says so, and its taker can leave and use other tenants", func(t *testing.T) {
		owner, guest := signUp(t, s), signUp(t, s)
		token := owner.invite(guest.email, "viewer")
		owner.protect(t, s)
		owner.require(true).Want(200)
		if offer := guest.post("/account/invitations", kit.JSON{"token": token}).Want(200); offer.Get("second_factor_required") != true {
			t.Errorf("the offer is %s", offer.Body)
		}
		lacksFactor(t, guest.get(owner.tenant()))
		guest.get(guest.tenant()).Want(200)
		if members := owner.get(owner.tenant() + "/members").List("items"); members[0].Get("second_factor") != true || members[1].Get("second_factor") != false {
			t.Errorf("an owner sees %v", members)
		}
		if seen := owner.newKey("admin").get(owner.tenant() + "/members").Want(200).Body; strings.Contains(seen, "second_factor") {
			t.Errorf("an admin sees %s", seen)
		}
		guest.call(http.MethodDelete, "/account"+owner.tenant(), nil).Want(204)
	})

	t.Run("it binds an operator only as a member", func(t *testing.T) {
		owner, outsider := signUp(t, s), signUp(t, s)
		for _, p := range []*person{owner, outsider} {
			operator(t, s).call(http.MethodPatch, "/accounts/"+p.id(), kit.JSON{"operator": true}).Want(200)
		}
		root(t, owner).require(true).Want(200)
		lacksFactor(t, owner.get(owner.tenant()))
		outsider.get(owner.tenant()).Want(200)
	})
}

func TestASecondFactorCanBeRequiredOfOperators(t *testing.T) {
	s := kit.Start(t, func(c *server.Config) { c.RequireOperatorFactor = true })
	p, root := signUp(t, s), operator(t, s)
	p.get(p.tenant()).Want(200)
	root.call(http.MethodPatch, "/accounts/"+p.id(), kit.JSON{"operator": true}).Want(200)
	p.eachOperation(t, "viewer admin owner operator", func(_ string, r *kit.Reply) { lacksFactor(t, r) })
	for _, path := range []string{"/account/tenants", "/account/invitations", "/account/email", "/account/delete"} {
		lacksFactor(t, p.post(path, nil))
	}
	p.newVisitor().Open("/console/operator/tenants").Submit("email", p.email, "password", password).Says("Add a second factor", "of its operators").Want(403)

	p.protect(t, s)
	key := p.with(p.post("/api-keys", kit.JSON{"name": "ci"}).Want(201).String("token"))
	key.get("/tenants").Want(200)
	p.removeFactor("totp").Want(409)
	if listed := root.get("/accounts").List("items")[0]; listed.Get("second_factor") != true {
		t.Errorf("it is listed as %v", listed)
	}
	root.call(http.MethodDelete, "/accounts/"+p.id()+"/factors", nil).Want(204)
	lacksFactor(t, key.get("/tenants"))
}
