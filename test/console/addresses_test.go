package console

import (
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

const ownPassword = "the real owner knows this"

// squat has a new tenant invite an address and open the link itself.
func squat(t *testing.T, s *kit.Server, email string) *person {
	p := signUp(t, s)
	link := p.invite(email, "viewer")
	p.email = email
	return p.with(p.join(link).Want(201).String("token"))
}

func (p *person) applyWith(password string) *kit.Reply {
	return p.post("/signup", kit.JSON{"email": p.email, "password": password, "name": "Example", "slug": p.slug})
}

func (p *person) joinWith(token, password string) *kit.Reply {
	return p.post("/join", kit.JSON{"token": token, "password": password})
}

func (p *person) session(r *kit.Reply) *person { return p.with(r.Want(201).String("token")) }

// withMail starts a second node that has a mail server.
func withMail(t *testing.T, s *kit.Server) (*kit.Server, *kit.Inbox) {
	inbox, other := kit.NewInbox(t), *s
	inbox.Use(&other.Config)
	return other.Another(), inbox
}

func TestAnUnprovedAddressReservesNothing(t *testing.T) {
	s := kit.Start(t)
	mailing, inbox := withMail(t, s)
	for name, enter := range map[string]func(t *testing.T, p *person) *kit.Reply{
		"signs up": func(_ *testing.T, p *person) *kit.Reply { return p.applyWith(ownPassword) },
		"joins another tenant": func(t *testing.T, p *person) *kit.Reply {
			return p.joinWith(signUp(t, s).invite(p.email, "admin"), ownPassword)
		},
		"takes the operator's invitation": func(t *testing.T, p *person) *kit.Reply {
			return p.joinWith(tokenOf(t, operator(t, s).post("/invitations", kit.JSON{"email": p.email, "role": "owner"}).String("link")), ownPassword)
		},
		"signs up by mail": func(_ *testing.T, p *person) *kit.Reply {
			p.node.URL = mailing.URL
			p.applyWith(ownPassword).Want(202)
			return p.post("/signup/confirm", kit.JSON{"token": tokenOf(t, inbox.Next(p.email).Link()), "password": ownPassword})
		},
	} {
		t.Run("its owner "+name, func(t *testing.T) {
			p := stranger(t, s)
			squatter := squat(t, s, p.email)
			p = p.session(enter(t, p))
			if p.id() == squatter.id() || p.session(p.logIn(ownPassword)).id() != p.id() || p.session(p.logIn(password)).id() != squatter.id() {
				t.Error("the two do not each have their own account")
			}
			p.get(squatter.tenant()).Want(404)
			p.post("/account/password", kit.JSON{"current_password": ownPassword, "password": password}).WantField(422, "password")
			if _, err := server.Recover(t.Context(), s.Config, p.email, false); err == nil || !strings.Contains(err.Error(), p.id()) {
				t.Errorf("recovery by the address says %v", err)
			}
			link, err := server.Recover(t.Context(), s.Config, p.id(), false)
			if err != nil {
				t.Fatal(err)
			}
			p.reset(tokenOf(t, link)).Want(204)
			p.get("/account").Want(401)
		})
	}
	t.Run("however many hold it", func(t *testing.T) {
		p, owner := stranger(t, s), signUp(t, s)
		for range 5 {
			p.joinWith(signUp(t, s).invite(p.email, "viewer"), kit.RandomName("a phrase ")).Want(201)
		}
		p.joinWith(owner.invite(p.email, "admin"), ownPassword).Want(201)
		p.newVisitor().Open("/console/t/"+owner.slug).Submit("email", p.email, "password", ownPassword).Says("Overview")
		p.post("/login", kit.JSON{"email": p.email, "password": ownPassword, "tenant": owner.slug}).Want(201)
		p.newVisitor().Open("/console/login").Submit("email", p.email, "password", ownPassword).Says("name your tenant").
			Submit("email", p.email, "password", ownPassword, "tenant", owner.slug).Says("Overview")
		p.newVisitor().Open("/console/login?next=/console/t/elsewhere").Submit("email", p.email, "password", ownPassword, "tenant", owner.slug).Says("Back to the console")
	})
	t.Run("however often one tenant has held it", func(t *testing.T) {
		p, squatter := stranger(t, s), signUp(t, s)
		for range 5 {
			id := p.session(p.joinWith(squatter.invite(p.email, "viewer"), kit.RandomName("a phrase "))).id()
			squatter.remove(squatter.tenant() + "/members/" + id).Want(204)
		}
		p.from = stranger(t, s).from
		p.joinWith(signUp(t, s).invite(p.email, "admin"), ownPassword).Want(201)
		p.logIn(ownPassword).Want(201)
	})
	t.Run("sign-ups keep out no later one, and push out no earlier account", func(t *testing.T) {
		first := squat(t, s, stranger(t, s).email)
		for range 5 {
			p, phrase := stranger(t, s), kit.RandomName("a phrase ")
			p.email = first.email
			id := p.session(p.applyWith(phrase)).id()
			if p.session(p.post("/login", kit.JSON{"email": p.email, "password": phrase, "tenant": p.slug})).id() != id {
				t.Error("the sign-in led to another account")
			}
		}
		first.logIn(password).Want(201)
	})
	t.Run("one person is led to the account that they have", func(t *testing.T) {
		p := squat(t, s, stranger(t, s).email)
		link := signUp(t, s).invite(p.email, "viewer")
		p.join(link).WantField(409, "email")
		p.post("/account/invitations", kit.JSON{"token": link}).Want(200)
	})
	t.Run("a proved address, and an operator's, is nobody else's", func(t *testing.T) {
		proved := stranger(t, mailing)
		proved.apply().Want(202)
		proved.post("/signup/confirm", kit.JSON{"token": tokenOf(t, inbox.Next(proved.email).Link()), "password": password}).Want(201)
		for _, email := range []string{proved.email, newOperator(t, s).email} {
			p := stranger(t, s)
			p.email = email
			p.applyWith(ownPassword).WantField(409, "email")
			p.joinWith(signUp(t, s).invite(email, "viewer"), ownPassword).WantField(409, "email")
		}
	})
	t.Run("a mailed reset proves nothing of whoever holds the second factor", func(t *testing.T) {
		p := stranger(t, mailing)
		squatter := squat(t, s, p.email)
		id := squatter.id()
		squatter.protect(t, s)
		p.post("/password-reset", kit.JSON{"email": p.email}).Want(202)
		p.reset(tokenOf(t, inbox.Next(p.email).Link())).Want(204)
		if account := operator(t, s).get("/accounts?q=" + id).List("items")[0]; account.Get("email_verified") != false {
			t.Errorf("the account is %v", account)
		}
	})
	t.Run("an owner's reset link undoes the proof", func(t *testing.T) {
		owner, p := signUp(t, s), stranger(t, s)
		stranger(t, mailing).with(owner.token).post(owner.tenant()+"/members", kit.JSON{"email": p.email, "role": "viewer"}).Want(201)
		id := p.session(p.join(tokenOf(t, inbox.Next(p.email).Link()))).id()
		p.reset(owner.resetLink(owner.tenant() + "/members/" + id)).Want(204)
		if account := p.session(p.logIn("a new password")).get("/account"); account.Get("account.email_verified") != false {
			t.Errorf("the account is %s", account.Body)
		}
	})
}

func TestTheLogTellsNamesakesApart(t *testing.T) {
	s := kit.Start(t)
	op, first := operator(t, s), signUp(t, s)
	second, host := stranger(t, s), signUp(t, s)
	second.email, second.slug = first.email, host.slug
	second = second.session(second.joinWith(host.invite(second.email, "admin"), ownPassword))
	first.protect(t, s)
	second.post(second.tenant()+"/scopes", kit.JSON{"name": "read"}).Want(201)
	actions := func(path string) (all []string) {
		for _, event := range op.get(path).List("items") {
			all = append(all, event.String("action"))
		}
		return all
	}
	id := second.get("/whoami").String("actor_id")
	if got := strings.Join(actions("/audit?actor="+id), " "); got != "account.login account.create" || id != second.id() {
		t.Errorf("%q did %s", id, got)
	}
	if got := strings.Join(actions(second.tenant()+"/audit?actor="+id), " "); got != "scope.create invitation.accept" {
		t.Errorf("in the tenant, it did %s", got)
	}
	byID := map[string]int{}
	for _, event := range op.get("/audit?actor=account:" + first.email).List("items") {
		byID[event.String("actor_id")]++
	}
	if len(byID) != 2 || byID[id] != 2 || byID[""] > 0 {
		t.Errorf("the address's events are those of %v", byID)
	}
	host.visit().Open("/console/t/" + second.slug + "/audit?action=scope.create").Says(id)
}

func TestOnlyASCIIIsFoldedInAnAddress(t *testing.T) {
	s := kit.Start(t)
	owner := signUp(t, s)
	replaced := owner.invite("BOB@mail.example", "viewer")
	kept := owner.invite("bob@mail.example", "viewer")
	other := owner.invite("bob@maİl.example", "viewer")
	owner.join(replaced).WantField(422, "token")
	owner.join(kept).Want(201)
	owner.join(other).Want(201)
}

func TestAnAccountsPasswordIsNotGuessable(t *testing.T) {
	s := kit.Start(t)
	owner, p := signUp(t, s), stranger(t, s)
	invitation, link := owner.invite(p.email, "viewer"), operator(t, s).resetLink("/accounts/"+owner.id())
	for _, weak := range []func(*person) string{
		func(*person) string { return "password" }, func(p *person) string { return p.email }, func(p *person) string { return p.slug + "1" },
	} {
		p.applyWith(weak(p)).WantField(422, "password")
		p.joinWith(invitation, weak(&person{email: p.email, slug: owner.slug})).WantField(422, "password")
		owner.post("/account/password", kit.JSON{"current_password": password, "password": weak(owner)}).WantField(422, "password")
		owner.post("/password-reset/confirm", kit.JSON{"token": link, "password": weak(owner)}).WantField(422, "password")
	}
	p.join(invitation).Want(201)
	owner.reset(link).Want(204)
}
