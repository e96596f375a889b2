package console

import (
	"cmp"
	"database/sql"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// makeKey returns the holder of a new key, and the key's path.
func (p *person) makeKey(collection string, body kit.JSON) (*person, string) {
	body["name"] = "key"
	made := p.post(collection, body).Want(201)
	return p.with(made.String("token")), collection + "/" + made.String("id")
}

func (p *person) resetLink(path string) string {
	return tokenOf(p.node.T, p.post(path+"/reset-link", nil).Want(201).String("link"))
}

func (p *person) reset(token string) *kit.Reply {
	return p.post("/password-reset/confirm", kit.JSON{"token": token, "password": "a new password"})
}

func (p *person) patch(path string, body kit.JSON) { p.call(http.MethodPatch, path, body).Want(200) }

func (p *person) remove(path string) *kit.Reply { return p.call(http.MethodDelete, path, nil) }

func newOperator(t *testing.T, s *kit.Server) *person {
	p := signUp(t, s)
	operator(t, s).patch("/accounts/"+p.id(), kit.JSON{"operator": true})
	return p
}

func database(t *testing.T, s *kit.Server) *sql.DB {
	return kit.SQL(t, cmp.Or(s.Config.DatabaseURL, s.Config.DataDir))
}

// execute changes the server's database behind its back.
func execute(t *testing.T, s *kit.Server, statement string, args ...any) {
	t.Helper()
	if _, err := database(t, s).Exec(statement, args...); err != nil {
		t.Fatal(err)
	}
}

func TestWhatAKeyMadeEndsWithIt(t *testing.T) {
	s := kit.Start(t)
	t.Run("an operator key's, in every tenant and at any depth", func(t *testing.T) {
		op, owner, guest := operator(t, s), signUp(t, s), stranger(t, s)
		key, path := op.makeKey("/api-keys", kit.JSON{})
		kept, _ := op.makeKey("/api-keys", kit.JSON{})
		child, _ := key.makeKey("/api-keys", kit.JSON{})
		grandchild, _ := child.makeKey(owner.tenant()+"/api-keys", kit.JSON{"role": "owner"})
		grandchild.slug = owner.slug
		grandchild.makeKey(owner.tenant()+"/registration-tokens", kit.JSON{})
		invitations := []string{
			tokenOf(t, key.post("/invitations", kit.JSON{"email": guest.email, "role": "operator"}).Want(201).String("link")), grandchild.invite(guest.email, "owner"),
		}
		links := []string{key.resetLink("/accounts/" + owner.id()), grandchild.resetLink(owner.tenant() + "/members/" + owner.recruit(t, s, "viewer").id())}
		op.remove(path).Want(204)
		for i := range 2 {
			guest.join(invitations[i]).WantField(422, "token")
			guest.reset(links[i]).WantField(422, "token")
		}
		child.get("/whoami").Want(401)
		grandchild.get("/whoami").Want(401)
		kept.get("/whoami").Want(200)
		if left := owner.get(owner.tenant() + "/registration-tokens").List("items"); len(left) > 0 {
			t.Errorf("these are left: %v", left)
		}
		if event := op.get("/audit?action=api_key.delete").List("items")[0]; event.String("detail.also_revoked") != "3" {
			t.Errorf("the event is %v", event)
		}
	})
	t.Run("a key that it made, when anybody else deletes it", func(t *testing.T) {
		owner := signUp(t, s)
		old, path := owner.makeKey(owner.tenant()+"/api-keys", kit.JSON{"role": "admin"})
		made := old.post(owner.tenant()+"/api-keys", kit.JSON{"name": "next", "role": "admin"}).Want(201)
		if !strings.HasSuffix(path, "/"+made.String("ends_with_key")) {
			t.Errorf("the reply is %s", made.Body)
		}
		owner.visit().Open("/console/t/" + owner.slug + "/api-keys").Says("Ends with the key " + made.String("ends_with_key"))
		owner.newKey("admin").remove(path).Want(204)
		owner.with(made.String("token")).get("/whoami").Want(401)
	})
	t.Run("nothing outlasts a key that expires", func(t *testing.T) {
		owner, guest := signUp(t, s), stranger(t, s)
		key, _ := owner.makeKey(owner.tenant()+"/api-keys", kit.JSON{"role": "owner", "expires_at": s.Clock.Now().Add(10 * time.Minute)})
		invitation := key.invite(guest.email, "owner")
		link := key.post(owner.tenant()+"/members/"+owner.recruit(t, s, "viewer").id()+"/reset-link", nil).Want(201)
		if expiry, err := time.Parse(time.RFC3339, link.String("expires_at")); err != nil || expiry.After(s.Clock.Now().Add(10*time.Minute)) {
			t.Errorf("the reply is %s", link.Body)
		}
		s.Clock.Advance(10 * time.Minute)
		guest.join(invitation).WantField(422, "token")
		guest.reset(tokenOf(t, link.String("link"))).WantField(422, "token")
	})
}

func TestAKeyCanBeRotated(t *testing.T) {
	s := kit.Start(t)
	for i, deleter := range []string{"the old key", "the new key", "a key of the new one"} {
		t.Run("by "+deleter, func(t *testing.T) {
			owner, guest := signUp(t, s), stranger(t, s)
			keys, expiry := owner.tenant()+"/api-keys", s.Clock.Now().Add(time.Hour).UTC().Truncate(time.Second)
			root, rootPath := owner.makeKey(keys, kit.JSON{"role": "owner"})
			old, path := root.makeKey(keys, kit.JSON{"role": "owner", "expires_at": expiry})
			next, nextPath := old.makeKey(keys, kit.JSON{"role": "owner"})
			invitation, link := old.invite(guest.email, "owner"), old.resetLink(owner.tenant()+"/members/"+owner.recruit(t, s, "viewer").id())
			[]*person{old, next, next.newKey("owner")}[i].remove(path).Want(204)

			old.get("/whoami").Want(401)
			guest.join(invitation).WantField(422, "token")
			guest.reset(link).WantField(422, "token")
			key := next.get(keys + "?q=" + strings.TrimPrefix(nextPath, keys+"/")).Want(200).List("items")[0]
			if keys+"/"+key.String("ends_with_key") != rootPath || key.String("expires_at") != expiry.Format(time.RFC3339) {
				t.Errorf("the new key is %v", key)
			}
			if event := owner.get(owner.tenant() + "/audit?action=api_key.delete").List("items")[0]; event.String("detail.handed_over") != "1" {
				t.Errorf("the event is %v", event)
			}
			owner.remove(rootPath).Want(204)
			next.get("/whoami").Want(401)
		})
	}
	t.Run("an operator's, and its successors still end with the account's right", func(t *testing.T) {
		op, owner := newOperator(t, s), signUp(t, s)
		old, path := op.makeKey("/api-keys", kit.JSON{})
		next, _ := old.makeKey("/api-keys", kit.JSON{})
		first, firstPath := old.makeKey(owner.tenant()+"/api-keys", kit.JSON{"role": "admin"})
		second, _ := first.makeKey(owner.tenant()+"/api-keys", kit.JSON{"role": "admin"})
		second.remove(firstPath).Want(204)
		next.remove(path).Want(204)
		next.get("/whoami").Want(200)
		second.get("/whoami").Want(200)
		operator(t, s).patch("/accounts/"+op.id(), kit.JSON{"operator": false})
		next.get("/whoami").Want(401)
		second.get("/whoami").Want(401)
	})
}

func TestAnInvitationRestoresNothing(t *testing.T) {
	s := kit.Start(t)
	t.Run("to a member", func(t *testing.T) {
		owner := signUp(t, s)
		viewer := owner.recruit(t, s, "viewer")
		owner.post(owner.tenant()+"/members", kit.JSON{"email": strings.ToUpper(viewer.email), "role": "admin"}).WantField(409, "email")
		// An older version stored such invitations.
		stored := kit.JSON{"token": owner.invite("x@example.com", "admin")}
		execute(t, s, "UPDATE invitations SET email = ?, search = ?", []byte(viewer.email), []byte(strings.ToLower(viewer.email)))
		viewer.post("/account/invitations", stored).Want(409)
		owner.remove(owner.tenant() + "/members/" + viewer.id()).Want(204)
		viewer.post("/account/invitations", stored).WantField(422, "token")
	})
	for right, role := range map[string]string{"operator": "operator", "founder": "owner"} {
		t.Run("to a former "+right, func(t *testing.T) {
			op, p := operator(t, s), signUp(t, s)
			op.patch("/accounts/"+p.id(), kit.JSON{right: true})
			token := tokenOf(t, op.post("/invitations", kit.JSON{"email": p.email, "role": role}).Want(201).String("link"))
			op.patch("/accounts/"+p.id(), kit.JSON{right: false})
			p.post("/account/invitations", kit.JSON{"token": token}).WantField(422, "token")
		})
	}
}

func TestADeadResetLinkStaysDead(t *testing.T) {
	s := kit.Start(t)
	owner, op := signUp(t, s), operator(t, s)
	members := owner.tenant() + "/members/"
	for name, thereAndBack := range map[string]func(maker, member *person){
		"its maker is an owner again": func(maker, _ *person) {
			owner.patch(members+maker.id(), kit.JSON{"role": "viewer"})
			owner.patch(members+maker.id(), kit.JSON{"role": "owner"})
		},
		"the account is a member again": func(_, member *person) {
			member.remove("/account" + owner.tenant()).Want(204)
			member.post("/account/invitations", kit.JSON{"token": owner.invite(member.email, "viewer")}).Want(200)
		},
		"the account has deleted its own tenant": func(_, member *person) {
			slug := member.post("/account/tenants", kit.JSON{"slug": kit.RandomName("t"), "name": "Mine"}).Want(201).String("slug")
			member.remove("/tenants/" + slug).Want(204)
		},
	} {
		t.Run("when "+name, func(t *testing.T) {
			maker, member := owner.recruit(t, s, "owner"), owner.recruit(t, s, "viewer")
			link := maker.resetLink(members + member.id())
			thereAndBack(maker, member)
			member.reset(link).WantField(422, "token")
			member.reset(maker.resetLink(members + member.id())).Want(204)
		})
	}
	t.Run("when its maker is an operator again", func(t *testing.T) {
		maker, p := newOperator(t, s), signUp(t, s)
		link := maker.resetLink("/accounts/" + p.id())
		op.patch("/accounts/"+maker.id(), kit.JSON{"operator": false})
		op.patch("/accounts/"+maker.id(), kit.JSON{"operator": true})
		p.reset(link).WantField(422, "token")
	})
}

func TestASessionAloneDoesNotTakeItsAccount(t *testing.T) {
	s := kit.Start(t)
	owner, op := signUp(t, s).recruit(t, s, "owner"), newOperator(t, s)
	for _, by := range []*person{owner, owner.newKey("owner")} {
		by.post(owner.tenant()+"/members/"+owner.id()+"/reset-link", nil).Want(403)
	}
	key, _ := op.makeKey("/api-keys", kit.JSON{})
	for _, by := range []*person{op, key} {
		by.post("/accounts/"+op.id()+"/reset-link", nil).Want(403)
		by.remove("/accounts/" + op.id() + "/factors").Want(409)
	}
}

func TestASessionDoesNotTakeItsAccountThroughAnother(t *testing.T) {
	s := kit.Start(t)
	for name, accomplice := range map[string]func(founder, p *person) *person{
		"that it invited":          func(_, p *person) *person { return p.recruit(t, s, "owner") },
		"that its key invited":     func(_, p *person) *person { return p.newKey("owner").recruit(t, s, "owner") },
		"or by that account's key": func(_, p *person) *person { return p.recruit(t, s, "owner").newKey("owner") },
		"that it promoted": func(_, p *person) *person {
			viewer := p.recruit(t, s, "viewer")
			p.patch(p.tenant()+"/members/"+viewer.id(), kit.JSON{"role": "owner"})
			return viewer
		},
		"whose go-between has left": func(_, p *person) *person {
			second := p.recruit(t, s, "owner")
			third := second.recruit(t, s, "owner")
			second.remove("/account" + p.tenant()).Want(204)
			return third
		},
		"whose password it set": func(founder, p *person) *person {
			other := founder.recruit(t, s, "owner")
			p.reset(p.resetLink(p.tenant() + "/members/" + other.id())).Want(204)
			return other.session(other.logIn("a new password"))
		},
		"at the end of a chain too long to record": func(_, p *person) *person {
			second := p.recruit(t, s, "owner")
			var chain []byte
			for i := range 100 {
				chain = fmt.Appendf(chain, "acc_%d ", i)
			}
			execute(t, s, "UPDATE members SET patrons = ? WHERE account_id = ?", chain, []byte(second.id()))
			return second.recruit(t, s, "owner")
		},
	} {
		founder := signUp(t, s)
		p := founder.recruit(t, s, "owner")
		path := p.tenant() + "/members/" + p.id()
		if r := accomplice(founder, p).post(path+"/reset-link", nil); r.Status != 403 || !strings.Contains(r.Body, "go back") {
			t.Errorf("through an account %s: %d %s", name, r.Status, r.Body)
		}
		founder.recruit(t, s, "owner").resetLink(path)
	}

	op, invited, promoted := newOperator(t, s), stranger(t, s), signUp(t, s)
	invited = invited.session(invited.join(tokenOf(t, op.post("/invitations", kit.JSON{"email": invited.email, "role": "operator"}).String("link"))))
	op.patch("/accounts/"+promoted.id(), kit.JSON{"operator": true})
	for _, by := range []*person{invited, promoted} {
		by.post("/accounts/"+op.id()+"/reset-link", nil).Want(403)
		by.remove("/accounts/" + op.id() + "/factors").Want(403)
	}
	newOperator(t, s).resetLink("/accounts/" + op.id())
	invited.patch("/accounts/"+op.id(), kit.JSON{"operator": false})
}

func TestAStaleEditIsRefused(t *testing.T) {
	s := kit.Start(t)
	op, owner := newOperator(t, s), signUp(t, s)
	for _, c := range []struct {
		path, page, field string
		high, low         any
	}{
		{"/accounts/", "/console/operator/accounts/", "operator", true, false},
		{owner.tenant() + "/members/", "/console/t/" + owner.slug + "/members/", "role", "owner", "viewer"},
	} {
		id := owner.recruit(t, s, "admin").id()
		stale := op.call(http.MethodPatch, c.path+id, kit.JSON{c.field: c.high}).Want(200).Header.Get("ETag")
		form := op.visit().Open(c.page + id)
		fresh := op.call(http.MethodPatch, c.path+id, kit.JSON{c.field: c.low}, "If-Match", stale).Want(200).Header.Get("ETag")
		op.call(http.MethodPatch, c.path+id, kit.JSON{c.field: c.high}, "If-Match", stale).Want(412)
		op.call(http.MethodDelete, c.path+id, nil, "If-Match", stale).Want(412)
		form.Submit(c.field, fmt.Sprint(c.high)).Says("Somebody changed this").Want(412)
		if now := op.get(strings.TrimSuffix(c.path, "/") + "?q=" + id).List("items")[0]; now.Get(c.field) != c.low || now.String("etag") != fresh {
			t.Errorf("it is %v", now)
		}
		if got := op.get(c.path + id).Want(200).Header.Get("ETag"); got != fresh {
			t.Errorf("the ETag is %s, want %s", got, fresh)
		}
		op.visit().Open(c.page+id).Submit(c.field, fmt.Sprint(c.high)).Says("Saved")
	}
}

func TestAnOperatorsActsOutliveTheTenant(t *testing.T) {
	s := kit.Start(t)
	op, owner := newOperator(t, s), signUp(t, s)
	op.post("/account/invitations", kit.JSON{"token": owner.invite(op.email, "viewer")}).Want(200)
	op.post(owner.tenant()+"/scopes", kit.JSON{"name": "read"}).Want(201)
	op.patch(owner.tenant(), kit.JSON{"name": "Renamed"})
	op.post(owner.tenant()+"/keys/rotate", kit.JSON{})
	owner.post(owner.tenant()+"/clients", kit.JSON{"grant_types": []string{"client_credentials"}}).Want(201)
	if own := owner.get(owner.tenant() + "/audit?action=scope.create").List("items"); len(own) != 1 {
		t.Errorf("the tenant's log has %v", own)
	}
	owner.remove(owner.tenant()).Want(204)
	var actions []string
	for _, event := range op.get("/audit?q=" + owner.slug).List("items") {
		actions = append(actions, event.String("action"))
	}
	if got := strings.Join(actions, " "); got != "tenant.delete key.rotate tenant.update scope.create invitation.accept tenant.create" {
		t.Errorf("the operator's log has %s", got)
	}
}

func TestASuspendedTenantIsLeftAndNotJoined(t *testing.T) {
	s := kit.Start(t)
	owner, guest, other := signUp(t, s), stranger(t, s), signUp(t, s)
	member, first, second := owner.recruit(t, s, "admin"), owner.invite(guest.email, "viewer"), owner.invite(other.email, "viewer")
	operator(t, s).patch(owner.tenant(), kit.JSON{"status": "suspended"})
	guest.join(first).Want(403)
	other.post("/account/invitations", kit.JSON{"token": second}).Want(403)
	member.get(owner.tenant()).Want(403)
	member.remove("/account" + owner.tenant()).Want(204)
	operator(t, s).patch(owner.tenant(), kit.JSON{"status": "active"})
	guest.join(first).Want(201)
}

func TestNoUsageIsKeptForADeletedTenant(t *testing.T) {
	s := kit.Start(t)
	gone, kept := s.NewTenant(), s.NewTenant()
	for _, tenant := range []*kit.Tenant{gone, kept} {
		tenant.NewClient().Token("client_credentials").Want(200)
	}
	gone.Call(http.MethodDelete, "", nil).Want(204)
	s.Maintain()
	var rows int
	if err := database(t, s).QueryRow("SELECT COUNT(*) FROM usage_counts").Scan(&rows); err != nil || rows != 1 {
		t.Errorf("there are %d rows, %v", rows, err)
	}
}

func TestCredentialsAndMembersAreBounded(t *testing.T) {
	s := kit.Start(t)
	owner, guest, later := signUp(t, s), stranger(t, s), s.Clock.Now().Add(time.Hour).UnixMilli()
	// fill adds 999 rows to the tenant, in whose values # is a number.
	fill := func(table, columns, values string) {
		var rows []string
		for i := range 999 {
			rows = append(rows, "((SELECT tenant_id FROM tenants), "+strings.ReplaceAll(values, "#", fmt.Sprint(i))+")")
		}
		execute(t, s, "INSERT INTO "+table+" (tenant_id, "+columns+") VALUES "+strings.Join(rows, ", "))
	}
	full := func(r *kit.Reply) {
		t.Helper()
		if !strings.Contains(r.Want(403).String("detail"), "at most 1000") {
			t.Errorf("the reply is %s", r.Body)
		}
	}
	bodies := map[string]kit.JSON{"/api-keys": {"name": "k", "role": "viewer"}, "/registration-tokens": {"name": "k"}}
	for path, role := range map[string]string{"/api-keys": "viewer", "/registration-tokens": "registration"} {
		fill("api_keys", "id, token_hash, name, role, search, created_at, expires_at", fmt.Sprintf("'%[1]s#', '%[1]s#', '', '%[1]s', '', 0, %d", role, later))
		owner.post(owner.tenant()+path, bodies[path]).Want(201)
		full(owner.post(owner.tenant()+path, bodies[path]))
	}
	fill("invitations", "id, token_hash, email, role, mailed, maker, search, created_at, expires_at", fmt.Sprint("'#', '#', 'x', 'viewer', false, '', '', 0, ", later))
	owner.invite(guest.email, "admin")
	full(owner.post(owner.tenant()+"/members", kit.JSON{"email": "x@example.com", "role": "viewer"}))
	invitation := owner.invite(guest.email, "viewer")

	s.Clock.Advance(time.Hour) // what has expired makes room
	owner.invite("x@example.com", "viewer")
	for path, body := range bodies {
		owner.post(owner.tenant()+path, body).Want(201)
	}
	fill("members", "account_id, role, created_at", "'#', 'viewer', 0")
	full(guest.join(invitation))
	full(owner.post(owner.tenant()+"/members", kit.JSON{"email": "y@example.com", "role": "viewer"}))
}
