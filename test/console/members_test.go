package console

import (
	"bytes"
	"net/http"
	"regexp"
	"sync"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestMembers(t *testing.T) {
	s := kit.Start(t)
	t.Run("an invitation needs its link and the account of its address", func(t *testing.T) {
		owner, guest, other := signUp(t, s), signUp(t, s), signUp(t, s)
		token := kit.JSON{"token": owner.invite(guest.email, "admin")}
		guest.get(owner.tenant()).Want(404)
		other.post("/account/invitations", token).Want(403)
		stranger(t, s).join(token.String("token")).WantField(409, "email")
		guest.post("/account/invitations", token).Want(200)
		guest.get(owner.tenant()).Want(200)
		guest.post("/account/invitations", token).WantField(422, "token")
	})
	t.Run("a new invitation replaces the one before", func(t *testing.T) {
		owner, guest := signUp(t, s), stranger(t, s)
		first := owner.invite(guest.email, "owner")
		owner.invite(guest.email, "viewer")
		guest.join(first).WantField(422, "token")
	})
	t.Run("nobody rises above the role given", func(t *testing.T) {
		owner := signUp(t, s)
		admin := owner.recruit(t, s, "admin")
		self := owner.tenant() + "/members/" + admin.id()
		admin.call(http.MethodPatch, self, kit.JSON{"role": "owner"}).Want(403)
		admin.post(owner.tenant()+"/members", kit.JSON{"email": "x@example.com", "role": "owner"}).Want(403)
		admin.post(owner.tenant()+"/api-keys", kit.JSON{"name": "k", "role": "owner"}).Want(403)
		owner.call(http.MethodPatch, self, kit.JSON{"role": "operator"}).WantField(422, "role")
		owner.post(owner.tenant()+"/members", kit.JSON{"email": "x@example.com", "role": "operator"}).WantField(422, "role")
	})
	t.Run("one of two owners who leave at once stays", func(t *testing.T) {
		first := signUp(t, s)
		var wg sync.WaitGroup
		for _, p := range []*person{first, first.recruit(t, s, "owner")} {
			wg.Go(func() { p.call(http.MethodDelete, "/account"+p.tenant(), nil) })
		}
		wg.Wait()
		members := operator(t, s).get(first.tenant() + "/members").List("items")
		if len(members) != 1 {
			t.Fatalf("members: %v", members)
		}
		operator(t, s).call(http.MethodPatch, first.tenant()+"/members/"+members[0].String("id"), kit.JSON{"role": "admin"}).Want(409)
	})
	t.Run("what a member made goes with the role", func(t *testing.T) {
		owner, guest := signUp(t, s), stranger(t, s)
		leaver := owner.recruit(t, s, "owner")
		kept, ownerKey, path := owner.newKey("viewer"), leaver.newKey("owner"), owner.tenant()+"/members/"+leaver.id()
		adminKey, keyOfKey, invitation := leaver.newKey("admin"), ownerKey.newKey("admin"), ownerKey.invite(guest.email, "owner")
		owner.call(http.MethodPatch, path, kit.JSON{"role": "admin"}).Want(200)
		ownerKey.get(owner.tenant()).Want(401)
		guest.join(invitation).WantField(422, "token")
		keyOfKey.get(owner.tenant()).Want(401)
		adminKey.get(owner.tenant()).Want(200)
		owner.call(http.MethodDelete, path, nil).Want(204)
		leaver.get(owner.tenant()).Want(404)
		adminKey.get(owner.tenant()).Want(401)
		kept.get(owner.tenant()).Want(200)
	})
	t.Run("a new tenant with an old slug has none of the old members", func(t *testing.T) {
		old := signUp(t, s)
		old.call(http.MethodDelete, old.tenant(), nil).Want(204)
		operator(t, s).post("/tenants", kit.JSON{"slug": old.slug, "name": "Again"}).Want(201)
		old.get(old.tenant()).Want(404)
	})
}

func TestAnOwnersResetLink(t *testing.T) {
	s := kit.Start(t)
	owner := signUp(t, s)
	link := func(by, member *person) *kit.Reply {
		return by.post(owner.tenant()+"/members/"+member.id()+"/reset-link", nil)
	}
	use := func(link *kit.Reply) *kit.Reply {
		return owner.post("/password-reset/confirm", kit.JSON{"token": tokenOf(t, link.Want(201).String("link")), "password": "a new password"})
	}
	t.Run("reaches an account that is the tenant's alone", func(t *testing.T) {
		member := owner.recruit(t, s, "viewer")
		use(link(owner, member)).Want(204)
		member.logIn("a new password").Want(201)
	})
	t.Run("does not reach one that the tenant did not create", func(t *testing.T) {
		outsider := signUp(t, s)
		link(owner, outsider).Want(404)
		outsider.post("/account/invitations", kit.JSON{"token": owner.invite(outsider.email, "viewer")}).Want(200)
		outsider.call(http.MethodDelete, outsider.tenant(), nil).Want(204)
		link(owner, outsider).Want(403)
	})
	t.Run("dies when the account gains a tenant or a right", func(t *testing.T) {
		member := owner.recruit(t, s, "viewer")
		early := link(owner, member)
		for _, right := range []string{"operator", "founder"} {
			operator(t, s).call(http.MethodPatch, "/accounts/"+member.id(), kit.JSON{right: true}).Want(200)
			use(early).WantField(422, "token")
			operator(t, s).call(http.MethodPatch, "/accounts/"+member.id(), kit.JSON{right: false}).Want(200)
		}
		member.post("/account/tenants", kit.JSON{"slug": kit.RandomName("t"), "name": "Mine"}).Want(201)
		use(early).WantField(422, "token")
		link(owner, member).Want(403)
	})
	t.Run("dies when its maker is no owner", func(t *testing.T) {
		maker := owner.recruit(t, s, "owner")
		early := link(maker, owner.recruit(t, s, "admin"))
		owner.call(http.MethodPatch, owner.tenant()+"/members/"+maker.id(), kit.JSON{"role": "viewer"}).Want(200)
		use(early).WantField(422, "token")
	})
}

var setupLink = regexp.MustCompile(`http\S+/console/join\S+`)

func TestOperators(t *testing.T) {
	var printed bytes.Buffer
	s := kit.Start(t, func(c *server.Config) { c.Console = &printed })
	s.Another()
	links := setupLink.FindAllString(printed.String(), -1)
	if len(links) != 2 {
		t.Fatalf("two starts printed %q", printed.String())
	}
	first := stranger(t, s)
	first.token = first.join(tokenOf(t, links[0])).Want(201).String("token")
	first.get("/tenants").Want(200)

	t.Run("the first one ends every set-up link", func(t *testing.T) {
		for _, link := range links {
			stranger(t, s).join(tokenOf(t, link)).WantField(422, "token")
		}
		printed.Reset()
		if s.Another(); printed.Len() > 0 {
			t.Errorf("a later start printed %q", printed.String())
		}
	})
	t.Run("cannot give up their own account", func(t *testing.T) {
		first.call(http.MethodPatch, "/accounts/"+first.id(), kit.JSON{"operator": false}).Want(409)
		first.call(http.MethodDelete, "/accounts/"+first.id(), nil).Want(409)
		first.call(http.MethodDelete, "/accounts/"+signUp(t, s).id(), nil).Want(409)
	})
	t.Run("recovery makes another, whose keys go with the right", func(t *testing.T) {
		link, err := server.Recover(t.Context(), s.Config, "", false)
		if err != nil {
			t.Fatal(err)
		}
		second := stranger(t, s)
		second.token = second.join(tokenOf(t, link)).Want(201).String("token")
		second.slug = signUp(t, s).slug
		tenantKey, operatorKey := second.newKey("owner"), second.with(second.post("/api-keys", kit.JSON{"name": "k"}).Want(201).String("token"))
		first.call(http.MethodPatch, "/accounts/"+second.id(), kit.JSON{"operator": false}).Want(200)
		second.get("/tenants").Want(403)
		tenantKey.get("/whoami").Want(401)
		operatorKey.get("/whoami").Want(401)
		first.call(http.MethodDelete, "/accounts/"+second.id(), nil).Want(204)
		second.get("/account").Want(401)
	})
	t.Run("recovery resets a password", func(t *testing.T) {
		if _, err := server.Recover(t.Context(), s.Config, "nobody@example.com", false); err == nil {
			t.Error("an unknown address got a link")
		}
		link, err := server.Recover(t.Context(), s.Config, first.email, false)
		if err != nil {
			t.Fatal(err)
		}
		first.post("/password-reset/confirm", kit.JSON{"token": tokenOf(t, link), "password": "a new password"}).Want(204)
		first.logIn("a new password").Want(201)
	})
}

func TestUsageAddsUpAcrossNodesAndFlushes(t *testing.T) {
	s := kit.Start(t)
	second, tenant := s.Another(), s.NewTenant()
	client := tenant.Create("/clients", kit.JSON{"grant_types": []string{"client_credentials"}})
	ask := func(node *kit.Server, secret string) *kit.Reply {
		return kit.Post(t, tenant.On(&node.Node).Base+"/token", kit.Form("grant_type", "client_credentials"), "Authorization", kit.Basic(client.String("client_id"), secret))
	}
	for _, node := range []*kit.Server{s, second} {
		ask(node, client.String("client_secret")).Want(200)
		ask(node, "wrong").Want(401)
		node.Maintain()
	}
	ask(s, client.String("client_secret")).Want(200)
	kit.Eventually(t, "three tokens and two failures are counted", func() bool {
		var tokens, failures int64
		for _, day := range tenant.Items("/usage") {
			tokens, failures = tokens+day.Int("tokens"), failures+day.Int("failures")
		}
		return tokens == 3 && failures == 2
	})
}
