package model

import (
	"crypto/rand"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// What administrators do, and time.

func (r *run) wait() {
	d := pick(r, []time.Duration{grace, grace, grace, 6 * time.Minute, 6 * time.Minute, 45 * time.Minute, 45 * time.Minute, 125 * time.Minute, 125 * time.Minute, 25 * time.Hour})
	r.note("%s pass", d)
	r.advance(d)
	r.server.Maintain()
}

// unsettle leaves it open whether a user is asked again for what was allowed before.
func (r *run) unsettle() {
	for _, c := range r.consents {
		c.settled = nil
	}
}

func (r *run) patch(what, path string, body kit.JSON) {
	r.note("change %s: %s", what, kit.Encode(r.t, body))
	r.tenant.Patch(path, body)
	r.unsettle()
}

// restriction is a setting that is tightened for a while.
type restriction struct {
	name string
	set  func(on bool)
}

// restrict keeps few restrictions on at once, so that most requests succeed.
func (r *run) restrict(name string, set func(on bool)) {
	if len(r.restrictions) < 3 && !slices.ContainsFunc(r.restrictions, func(other restriction) bool { return other.name == name }) {
		r.restrictions = append(r.restrictions, restriction{name, set})
		set(true)
	}
}

func (r *run) lift() {
	if len(r.restrictions) > 0 {
		i := r.random.IntN(len(r.restrictions))
		r.restrictions[i].set(false)
		r.restrictions = slices.Delete(r.restrictions, i, i+1)
	}
}

func toggled(s set, item string, without bool) set {
	if without {
		return s.less(item)
	}
	return s.plus(item)
}

func (r *run) anyClient() *client { return pick(r, append([]*client{r.service}, r.clients...)) }

func (r *run) restrictClient() {
	c := r.anyClient()
	grantType := pick(r, c.grantTypes)
	if r.chance(30) {
		r.restrict(c.id+" DPoP", func(on bool) {
			c.requireDPoP = on
			r.patch(c.id, r.apps[c].Path(), kit.JSON{"dpop_bound_access_tokens": on})
		})
		return
	}
	r.restrict(c.id+" grant types", func(on bool) {
		c.grantTypes = toggled(c.grantTypes, grantType, on)
		// A client with no grant types would get the default one.
		r.patch(c.id, r.apps[c].Path(), kit.JSON{"grant_types": c.grantTypes.plus("password")})
	})
}

func (r *run) narrowClient() {
	c, taken := r.anyClient(), r.some(everyScope, 30).plus(pick(r, everyScope))
	if everyScope.within(taken) {
		return
	}
	r.restrict(c.id+" scope", func(on bool) {
		if c.scope = everyScope; on {
			c.scope = everyScope.less(taken...)
		}
		r.patch(c.id, r.apps[c].Path(), kit.JSON{"scope": c.scope.String()})
	})
}

func (r *run) restrictTenant() {
	name := pick(r, []string{"authenticators", "second_factor", "device", "session", "refresh_token", "grant"})
	r.restrict(name, func(on bool) {
		var body kit.JSON
		switch name {
		case "authenticators":
			r.passwordsOff, body = on, kit.JSON{name: toggled(set{"local"}, "local", on)}
		case "second_factor":
			r.twoFactors, body = on, kit.JSON{"sign_in": kit.JSON{name: map[bool]string{true: "required", false: "optional"}[on]}}
		case "device":
			r.deviceOff, body = on, kit.JSON{"features": kit.JSON{name: !on}}
		default:
			r.setLifetime(name, map[bool]time.Duration{true: shortLifetimes[name], false: longLifetimes[name]}[on])
			body = kit.JSON{"lifetimes": kit.JSON{name: r.lifetimes[name].Seconds()}}
		}
		r.patch("the tenant", "", body)
	})
}

// endForGood makes a change whose undoing brings nothing back.
func (r *run) endForGood() {
	u, c := pick(r, r.users), r.anyClient()
	isUser := func(other *user) bool { return other == u }
	switch r.random.IntN(4) {
	case 0:
		r.restrict("a user", func(on bool) {
			u.disabled = on
			r.patch(u.name, "/users/"+u.id, kit.JSON{"disabled": on})
			r.endUsers("its user was disabled", isUser)
		})
	case 1:
		r.restrict(c.id, func(on bool) {
			c.disabled = on
			r.patch(c.id, r.apps[c].Path(), kit.JSON{"disabled": on})
			r.end("its client was disabled", func(g *grant) bool { return g.client == c })
			maps.DeleteFunc(r.consents, func(p party, _ *consent) bool { return p.client == c })
		})
	case 2:
		u.password = rand.Text()
		r.patch(u.name, "/users/"+u.id, kit.JSON{"password": u.password})
		r.endUsers("its user has a new password", isUser)
	default:
		r.patch("the tenant", "", kit.JSON{"status": "suspended"})
		r.patch("the tenant", "", kit.JSON{"status": "active"})
		r.endUsers("its tenant was suspended", func(*user) bool { return true })
	}
}

func (r *run) revokeGrant() {
	g := r.pickGrant(func(g *grant) bool { return g.id != "" })
	if g == nil {
		return
	}
	r.note("an administrator revokes %s", g.name)
	reply := r.tenant.Call(http.MethodDelete, "/grants/"+g.id, nil)
	if r.hold(openIf(!r.kept(g)), "revoking", reply.Status == http.StatusNoContent, reply) {
		g.end(ruleAuthority, "an administrator revoked its grant")
		delete(r.consents, g.party)
	}
}

func (r *run) changeAPI() {
	api, scope := pick(r, everyAPI), r.some(apiScopes, 30).plus(pick(r, apiScopes))
	switch registered := r.apis[api] != nil; {
	case registered && r.chance(25):
		r.note("delete the API %s", api)
		r.tenant.Delete(r.apiPath(api))
		delete(r.apis, api)
	case api != openAPI:
		r.putAPI(api, scope)
	case !registered:
		r.putAPI(api, nil)
	}
	r.unsettle()
}

func (r *run) apiPath(api string) string {
	return "/resources/" + where(r.tenant.Items("/resources"), func(item kit.JSON) bool { return item.String("uri") == api })[0].String("id")
}

func (r *run) putAPI(api string, scope set) {
	before := r.apis[api]
	if before == nil {
		r.note("register the API %s: scope=[%s]", api, scope)
		r.tenant.Create("/resources", kit.JSON{"uri": api, "scope": scope.String()})
	} else {
		r.patch(api, r.apiPath(api), kit.JSON{"scope": scope.String()})
	}
	if len(scope) == 0 {
		scope = set{""}
	}
	r.apis[api] = map[string]int{}
	for _, name := range scope {
		if since, had := before[name]; had {
			r.apis[api][name] = since
		} else {
			r.apis[api][name] = r.step
		}
	}
}
