package admin

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// operation is one operation of the admin API in openapi.yaml.
type operation struct{ id, method, path, role string }

func (op operation) inTenant() bool { return strings.HasPrefix(op.path, "/tenants/{slug}") }

func operations(t *testing.T) (all []operation) {
	spec, err := kit.Spec()
	if err != nil {
		t.Fatal(err)
	}
	for path, item := range spec.Paths.Map() {
		if path, ok := strings.CutPrefix(path, "/admin/v1"); ok {
			for method, op := range item.Operations() {
				role, _ := op.Extensions["x-role"].(string)
				all = append(all, operation{op.OperationID, method, path, role})
			}
		}
	}
	if len(all) < 50 {
		t.Fatalf("found only %d operations", len(all))
	}
	slices.SortFunc(all, func(a, b operation) int { return strings.Compare(a.id, b.id) })
	return all
}

// ladder lists the roles of API keys from least to most.
var ladder = []string{"viewer", "admin", "owner", "operator"}

func TestEveryOperationDeclaresAFittingRole(t *testing.T) {
	for _, op := range operations(t) {
		switch rank := slices.Index(ladder, op.role); {
		case rank < 0 && !slices.Contains([]string{"public", "account", "any"}, op.role):
			t.Errorf("%s has the x-role %q", op.id, op.role)
		case op.inTenant() && op.method != http.MethodGet && rank < 1 && op.role != "account" && op.id != "previewMail": // which stores nothing
			t.Errorf("%s changes a tenant, yet is open to viewers", op.id)
		case op.inTenant() && (op.role == "public" || op.role == "any"):
			t.Errorf("%s reads a tenant, yet needs no role in it", op.id)
		case !op.inTenant() && rank >= 0 && op.role != "operator":
			t.Errorf("%s needs the role %s, but names no tenant to hold it in", op.id, op.role)
		}
	}
}

var pathParameter = regexp.MustCompile(`[^/]+/\{[^}]+\}`)

// furnish fills a tenant, and returns a function that fills a path in with
// things that exist, so that a refusal is not for want of them. A parameter
// that it does not know gets a made-up value.
func furnish(tn *kit.Tenant) func(path string) string {
	c, u := tn.NewClient(), tn.NewUser()
	c.Tokens(u)
	named := kit.JSON{"name": "target"}
	known := map[string]string{
		"tenants": tn.Slug, "scopes": "write", "clients": c.ID, "users": u.ID,
		"secrets":             tn.Items(c.Path() + "/secrets")[0].String("id"),
		"sessions":            tn.Items("/users/" + u.ID + "/sessions")[0].String("id"),
		"grants":              tn.Items("/grants")[0].String("id"),
		"resources":           tn.Create("/resources", kit.JSON{"uri": "https://api.example"}).String("id"),
		"api-keys":            tn.Create("/api-keys", kit.JSON{"name": "target", "role": "viewer"}).String("id"),
		"registration-tokens": tn.Create("/registration-tokens", named).String("id"),
	}
	return func(path string) string {
		return pathParameter.ReplaceAllStringFunc(path, func(match string) string {
			collection, _, _ := strings.Cut(match, "/")
			if value, ok := known[collection]; ok {
				return collection + "/" + value
			}
			return collection + "/unknown"
		})
	}
}

func TestEveryOperationRefusesWhomItShould(t *testing.T) {
	s := newStage(t)
	tn := s.NewTenant()
	fill, stranger := furnish(tn), s.NewTenant().NewKey("owner")
	keys := []string{tn.NewKey("viewer"), tn.NewKey("admin"), tn.NewKey("owner"), s.OperatorToken}
	notKeys := []string{
		"", "gk_ak_" + strings.Repeat("A", 43), tn.Create("/registration-tokens", kit.JSON{"name": "x"}).String("token"),
		tn.NewClient().Token("client_credentials").Want(http.StatusOK).String("access_token"),
	}
	before := snapshot(tn)

	for _, op := range operations(t) {
		t.Run(op.id, func(t *testing.T) {
			// The body is not JSON, so whoever is let in can change nothing by it.
			call := func(token, path string) *kit.Reply {
				var body any
				if op.method != http.MethodGet && op.method != http.MethodDelete {
					body = "{"
				}
				return tn.For(t).AdminAs(token, op.method, path, body)
			}
			path := fill(op.path)
			if op.role == "public" {
				if r := call("", path); r.Status == http.StatusUnauthorized || r.Status >= http.StatusInternalServerError {
					t.Errorf("without a credential: %d %s", r.Status, r.Body)
				}
				return
			}
			for _, token := range notKeys {
				same(t, "has a challenge", call(token, path).Want(http.StatusUnauthorized).Header.Get("WWW-Authenticate") != "", true)
			}
			switch r := call(stranger, path); {
			case op.role == "any":
				same(t, "tells a stranger of the tenant", strings.Contains(r.Body, tn.Slug), false)
			case op.inTenant():
				same(t, "to a stranger, as if there were no such tenant", r.Body, call(stranger, strings.Replace(path, tn.Slug, "nobody", 1)).Body)
				same(t, "refuses a stranger", r.Status == http.StatusNotFound || (op.role == "account" && r.Status == http.StatusForbidden), true)
			default:
				r.Want(http.StatusForbidden)
			}
			below := max(0, slices.Index(ladder, op.role))
			if op.role == "account" {
				below = len(keys)
			}
			for _, key := range keys[:below] {
				call(key, path).Want(http.StatusForbidden)
			}
			if below < len(keys) && op.method != http.MethodDelete {
				if r := call(keys[below], path); r.Status == http.StatusUnauthorized || r.Status == http.StatusForbidden || r.Status >= http.StatusInternalServerError {
					t.Errorf("with the role %s: %d %s", op.role, r.Status, r.Body)
				}
			}
		})
	}
	same(t, "nothing changed", snapshot(tn) == before, true)
}

func TestAPIKeys(t *testing.T) {
	s := newStage(t)
	whoami := func(tn *kit.Tenant, token string) *kit.Reply {
		return tn.AdminAs(token, http.MethodGet, "/whoami", nil)
	}

	s.run("a key is shown once and works until it is deleted or expires", func(t *testing.T, tn *kit.Tenant) {
		key := tn.Create("/api-keys", kit.JSON{"name": "a", "role": "admin"})
		brief := tn.Create("/api-keys", kit.JSON{"name": "b", "role": "viewer", "expires_at": s.Clock.Now().Add(time.Hour)}).String("token")
		who := whoami(tn, key.String("token"))
		same(t, "who", who.String("tenant")+" "+who.String("role"), tn.Slug+" admin")
		same(t, "shown again", strings.Contains(snapshot(tn), key.String("token")), false)
		tn.AdminAs("", http.MethodGet, "/whoami", nil, "Authorization", "bEARER "+brief).Want(http.StatusOK)
		tn.AdminAs("", http.MethodGet, "/whoami?access_token="+brief, nil).Want(http.StatusUnauthorized)
		tn.Delete("/api-keys/" + key.String("id"))
		whoami(tn, key.String("token")).Want(http.StatusUnauthorized)
		s.Clock.Advance(time.Hour)
		whoami(tn, brief).Want(http.StatusUnauthorized)
	})

	s.run("a key cannot reach above its role", func(_ *testing.T, tn *kit.Tenant) {
		admin, owner, base := tn.NewKey("admin"), tn.Create("/api-keys", kit.JSON{"name": "o", "role": "owner"}), "/tenants/"+tn.Slug
		tn.AdminAs(admin, http.MethodPost, base+"/api-keys", kit.JSON{"name": "x", "role": "owner"}).WantField(http.StatusForbidden, "role")
		tn.AdminAs(admin, http.MethodDelete, base+"/api-keys/"+owner.String("id"), nil).Want(http.StatusForbidden)
		tn.AdminAs(admin, http.MethodDelete, base+"/registration-tokens/"+owner.String("id"), nil).Want(http.StatusNotFound)
		tn.Patch("", kit.JSON{"quota": kit.JSON{"users": 5}})
		for field, body := range map[string]string{
			"status": `{"status":"suspended"}`, "domain": `{"domain":"login.example.com"}`, "routing": `{"routing":"subdomain"}`,
			"quota": `{"quota":null}`, "plugin_offers": `{"plugin_offers":{"ldap":true}}`,
		} {
			tn.AdminAs(owner.String("token"), http.MethodPatch, base, body).WantField(http.StatusForbidden, field)
		}
		tn.AdminAs(admin, http.MethodPatch, base, kit.JSON{"name": "Renamed"}).Want(http.StatusOK)
		tn.AdminAs(owner.String("token"), http.MethodDelete, base, nil).Want(http.StatusNoContent)
	})

	s.run("an operator key reaches every tenant", func(t *testing.T, tn *kit.Tenant) {
		key := tn.Admin(http.MethodPost, "/api-keys", kit.JSON{"name": "ci"}).Want(http.StatusCreated)
		same(t, "operator", whoami(tn, key.String("token")).Get("operator"), true)
		tn.AdminAs(key.String("token"), http.MethodGet, "/tenants/"+tn.Slug, nil).Want(http.StatusOK)
		same(t, "listed", column(tn.Admin(http.MethodGet, "/api-keys", nil).List("items"), "name"), "ci")
		tn.Call(http.MethodDelete, "/api-keys/"+key.String("id"), nil).Want(http.StatusNotFound)
		tn.Admin(http.MethodDelete, "/api-keys/"+key.String("id"), nil).Want(http.StatusNoContent)
		whoami(tn, key.String("token")).Want(http.StatusUnauthorized)
	})

	s.run("one tenant's ids mean nothing under another", func(t *testing.T, tn *kit.Tenant) {
		fill, other := furnish(tn), tn.NewTenant()
		before := snapshot(tn)
		for _, op := range operations(t) {
			if op.inTenant() && strings.Contains(op.path, "id}") && slices.Contains(ladder, op.role) && (op.method == http.MethodGet || op.method == http.MethodDelete) {
				r := tn.Admin(op.method, strings.Replace(fill(op.path), tn.Slug, other.Slug, 1), nil)
				same(t, op.id, r.Status, http.StatusNotFound)
			}
		}
		same(t, "nothing changed", snapshot(tn) == before, true)
	})
}
