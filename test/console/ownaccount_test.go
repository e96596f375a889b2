package console

import (
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func (p *person) rename(email string) *kit.Reply {
	return p.post("/account/email", kit.JSON{"email": email, "current_password": password})
}

func (p *person) quit() *kit.Reply {
	return p.post("/account/delete", kit.JSON{"current_password": password})
}

func TestAnAccountChangesItsAddressWithoutMail(t *testing.T) {
	s := kit.Start(t)

	t.Run("it takes the password, ends sessions and links, and is in every log", func(t *testing.T) {
		p, next := signUp(t, s), stranger(t, s)
		id, old := p.id(), p.email
		reset := tokenOf(t, operator(t, s).post("/accounts/"+id+"/reset-link", nil).String("link"))
		p.post("/account/email", kit.JSON{"email": next.email, "current_password": "wrong"}).WantField(422, "current_password")
		p.rename("nonsense").WantField(422, "email")
		p.rename(old).WantField(422, "email")
		next.token = p.rename(next.email).Want(201).String("token")
		p.get("/account").Want(401)
		p.logIn(password).Want(403)
		next.logIn(password).Want(201)
		p.post("/password-reset/confirm", kit.JSON{"token": reset, "password": ownPassword}).WantField(422, "token")
		for _, log := range []*kit.Reply{next.get(p.tenant() + "/audit?action=member.change_email"), operator(t, s).get("/audit?action=account.change_email&q=" + id)} {
			e := log.List("items")[0]
			if c := e.List("changes")[0]; e.String("actor_id") != id || c.String("old") != old || c.String("new") != next.email {
				t.Errorf("a log has %v", e)
			}
		}
		if found := operator(t, s).get("/accounts?q=" + next.email).Int("total"); found != 1 {
			t.Errorf("a search finds %d", found)
		}
		next.rename(strings.ToUpper(next.email)).Want(201)
		p.slug = stranger(t, s).slug
		p.apply().Want(201)
	})

	t.Run("another account's is refused, and trying is bounded", func(t *testing.T) {
		p, other := signUp(t, s), signUp(t, s)
		for range 5 {
			p.rename(strings.ToUpper(other.email)).WantField(409, "email")
		}
		p.rename(other.email).Want(429)
	})

	t.Run("the operator's word for the old address does not hold for the new", func(t *testing.T) {
		founder, holder := stranger(t, s), stranger(t, s)
		link := operator(t, s).post("/invitations", kit.JSON{"email": founder.email, "role": "owner"}).String("link")
		founder.token = founder.join(tokenOf(t, link)).Want(201).String("token")
		founder.rename(holder.email).Want(201)
		holder.post("/signup", kit.JSON{"email": holder.email, "password": ownPassword, "name": "x", "slug": holder.slug}).Want(201)
	})

	t.Run("an invitation to the old address gives no lost right back", func(t *testing.T) {
		p, root := signUp(t, s), operator(t, s)
		root.call(http.MethodPatch, "/accounts/"+p.id(), kit.JSON{"operator": true}).Want(200)
		link := root.post("/invitations", kit.JSON{"email": p.email, "role": "operator"}).Want(201).String("link")
		p.rename(stranger(t, s).email).Want(201)
		p.join(tokenOf(t, link)).WantField(422, "token")
	})
}

func TestAnAccountChangesItsAddressByMail(t *testing.T) {
	inbox := kit.NewInbox(t)
	s := kit.Start(t, inbox.Use)
	proved := func(t *testing.T) *person {
		p := stranger(t, s)
		p.apply().Want(202)
		p.token = p.post("/signup/confirm", kit.JSON{"token": tokenOf(t, inbox.Next(p.email).Link()), "password": password}).Want(201).String("token")
		return p
	}
	ask := func(p *person, email string) string {
		p.rename(email).Want(202)
		return tokenOf(p.node.T, inbox.Next(email).Link())
	}
	confirm := func(p *person, token, password string) *kit.Reply {
		return p.with("").post("/email-change/confirm", kit.JSON{"token": token, "password": password})
	}

	t.Run("the link and the password do it once, and the old address is told", func(t *testing.T) {
		p, next := proved(t), stranger(t, s)
		a, _ := p.protect(t, s)
		id, token := p.id(), ask(p, next.email)
		p.post("/password-reset", kit.JSON{"email": p.email}).Want(202)
		reset := tokenOf(t, inbox.Next(p.email).Link())
		confirm(next, token, "wrong").WantField(422, "password")
		next.logIn(password).Want(403)
		confirm(next, token, password).Want(204)
		confirm(next, token, password).WantField(422, "token")
		p.get("/account").Want(401)
		p.post("/password-reset/confirm", kit.JSON{"token": reset, "password": ownPassword}).WantField(422, "token")
		next.token = next.confirm(next.pending(password), a.next()).Want(201).String("token")
		if me, notice := next.get("/account"), inbox.Next(p.email).Text; me.Get("account.email_verified") != true || !strings.Contains(notice, id) {
			t.Errorf("the account is %s, and the notice %s", me.Body, notice)
		}
	})

	t.Run("the link dies with the password, and after an hour", func(t *testing.T) {
		p := proved(t)
		late := ask(p, stranger(t, s).email)
		s.Clock.Advance(time.Hour)
		confirm(p, late, password).WantField(422, "token")
		token := ask(p, stranger(t, s).email)
		p.post("/account/password", kit.JSON{"current_password": password, "password": ownPassword}).Want(201)
		confirm(p, token, ownPassword).WantField(422, "token")
	})

	t.Run("only who reads an address's mail learns that it is taken", func(t *testing.T) {
		p, other := proved(t), proved(t)
		other.post("/account/password", kit.JSON{"current_password": password, "password": ownPassword}).Want(201)
		confirm(p, ask(p, other.email), password).WantField(409, "email")
		if log := actions(p.get(p.tenant() + "/audit")); log != "tenant.create" {
			t.Errorf("the tenant's log has %s", log)
		}
	})

	t.Run("proof beats an account that only claims the address, but not within its tenant", func(t *testing.T) {
		plain := s.Config
		plain.SMTPURL, plain.SMTPFrom = "", ""
		silent := kit.StartAt(t, s.Clock.Now(), func(c *server.Config) { *c = plain })
		claimant, p := signUp(t, silent), proved(t)
		claimant.token = claimant.post("/account/password", kit.JSON{"current_password": password, "password": ownPassword}).Want(201).String("token")
		p.post("/account/invitations", kit.JSON{"token": claimant.invite(p.email, "viewer")}).Want(200)
		token := ask(p, claimant.email)
		confirm(p, token, password).WantField(409, "email")
		p.call(http.MethodDelete, "/account"+claimant.tenant(), nil).Want(204)
		confirm(p, token, password).Want(204)
		claimant.logIn(password).Want(201)
		claimant.logIn(ownPassword).Want(201)
	})
}

func TestAnAccountDeletesItself(t *testing.T) {
	s := kit.Start(t)
	// both has two accounts delete themselves at once.
	both := func(t *testing.T, a, b *person) {
		statuses := make([]int, 2)
		var racing sync.WaitGroup
		for i, p := range []*person{a, b} {
			racing.Go(func() { statuses[i] = p.quit().Status })
		}
		racing.Wait()
		if slices.Sort(statuses); statuses[0] != 204 || statuses[1] != 409 {
			t.Errorf("got %v", statuses)
		}
	}

	t.Run("it leaves its tenants, and all that it made ends", func(t *testing.T) {
		owner, guest := signUp(t, s), stranger(t, s)
		p := owner.recruit(t, s, "owner")
		p.protect(t, s)
		id, key, invitation := p.id(), p.newKey("admin"), p.invite(guest.email, "owner")
		p.post("/account/delete", kit.JSON{"current_password": "wrong"}).WantField(422, "current_password")
		p.quit().Want(204)
		p.get("/account").Want(401)
		p.logIn(password).Want(403)
		key.get(owner.tenant()).Want(401)
		guest.join(invitation).WantField(422, "token")
		operator(t, s).get("/accounts/" + id).Want(404)
		if here, there := actions(owner.get(owner.tenant()+"/audit?limit=1")), actions(operator(t, s).get("/audit?limit=1&actor="+id)); here != "member.leave" || there != "account.delete" {
			t.Errorf("the logs have %s and %s", here, there)
		}
		p.slug = guest.slug
		p.apply().Want(201)
	})

	t.Run("a tenant's only owner stays, in its other tenants too", func(t *testing.T) {
		host, p := stranger(t, s), signUp(t, s)
		host.slug = "a-" + host.slug // which is left first
		host.token = host.apply().Want(201).String("token")
		p.post("/account/invitations", kit.JSON{"token": host.invite(p.email, "viewer")}).Want(200)
		if refusal := p.quit().Want(409).String("detail"); !strings.Contains(refusal, p.slug) {
			t.Errorf("the refusal is %q", refusal)
		}
		p.get(host.tenant()).Want(200)
		p.call(http.MethodDelete, p.tenant(), nil).Want(204)
		p.quit().Want(204)
	})

	t.Run("of a tenant's two owners, one stays", func(t *testing.T) {
		owner := signUp(t, s)
		both(t, owner, owner.recruit(t, s, "owner"))
	})

	t.Run("of two operators, one stays", func(t *testing.T) {
		pair := []*person{stranger(t, s), stranger(t, s)}
		for _, p := range pair {
			link := operator(t, s).post("/invitations", kit.JSON{"email": p.email, "role": "operator"}).String("link")
			p.token = p.join(tokenOf(t, link)).Want(201).String("token")
		}
		both(t, pair[0], pair[1])
	})
}
