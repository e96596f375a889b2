package admin

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func longURIs(n int, filler string) (uris []string) {
	for i := range n {
		uris = append(uris, fmt.Sprintf("https://app.example/%03d?", i)+strings.Repeat(filler, 1970))
	}
	return uris
}

// walk follows a list to its end, and returns one field of each item.
func walk(tn *kit.Tenant, path, field string, each func(*kit.Reply)) (values []string) {
	for cursor := ""; ; {
		page := read(tn, path+"&cursor="+url.QueryEscape(cursor))
		each(page)
		values = append(values, strings.Fields(column(page.List("items"), field))...)
		if cursor = page.String("next_cursor"); cursor == "" {
			return values
		}
	}
}

func TestStoredObjectsAndPagesAreBoundedInBytes(t *testing.T) {
	s := newStage(t)
	s.run("a client is refused by its largest field, as it would be stored", func(_ *testing.T, tn *kit.Tenant) {
		c := tn.NewClient(kit.JSON{"redirect_uris": longURIs(30, "x")})
		tn.Call(http.MethodPatch, c.Path(), kit.JSON{"post_logout_redirect_uris": longURIs(40, "x")}).WantField(422, "post_logout_redirect_uris")
		tn.Call(http.MethodPost, "/clients", kit.JSON{"redirect_uris": longURIs(100, "x")}).WantField(422, "redirect_uris")
		escaped := `{"redirect_uris": ["` + strings.Join(longURIs(10, "&"), `","`) + `"]}`
		tn.Call(http.MethodPost, "/clients", escaped).WantField(422, "redirect_uris")
		tn.Patch("", kit.JSON{"registration": kit.JSON{"mode": "open"}})
		tn.Described(kit.Request(tn.T, http.MethodPost, tn.Base+"/register", escaped, "Content-Type", "application/json")).WantError(400, "invalid_redirect_uri")
	})
	s.run("a larger client that is stored opens, and can do all but grow", func(t *testing.T, tn *kit.Tenant) {
		c := tn.NewClient()
		detail := kit.JSON{
			"redirect_uris": append(longURIs(90, "x"), kit.Callback), "grant_types": []string{"authorization_code"}, "scope": "read write",
			"token_endpoint_auth_method": "none", "access_token_format": "jwt",
		}
		if _, err := kit.SQL(t, cmp.Or(s.Config.DatabaseURL, s.Config.DataDir)).Exec("UPDATE clients SET detail = ? WHERE id = ?", []byte(kit.Encode(t, detail)), c.ID); err != nil {
			t.Fatal(err)
		}
		same(t, "URIs", len(read(tn, c.Path()).Strings("redirect_uris")), 91)
		tn.Client(c.ID, "").Tokens(tn.NewUser())
		tn.Call(http.MethodPatch, c.Path(), kit.JSON{"redirect_uris": longURIs(95, "x")}).WantField(422, "redirect_uris")
		tn.Patch(c.Path(), kit.JSON{"disabled": true})
		tn.Delete("/scopes/write")
		same(t, "scope", tn.Patch(c.Path(), kit.JSON{"redirect_uris": longURIs(80, "x")}).String("scope"), "read")
		tn.Delete(c.Path())
	})
	s.run("a page of large items ends early, and the cursor finds the rest", func(t *testing.T, tn *kit.Tenant) {
		var want []string
		for i := range 170 {
			want = append(want, fmt.Sprintf("c%03d", i))
			uris := []string{kit.Callback}
			if i >= 130 {
				uris = longURIs(30, "x")
			}
			tn.NewPublicClient(kit.JSON{"client_id": want[i], "redirect_uris": uris})
		}
		got := walk(tn, "/clients?limit=1000", "client_id", func(page *kit.Reply) {
			same(t, "the page is within its bound", len(page.Body) < 1200<<10, true)
		})
		same(t, "clients", strings.Join(got, " "), strings.Join(want, " "))
	})
	s.run("default scopes and offers are bounded like what is sent", func(_ *testing.T, tn *kit.Tenant) {
		for i := range 45 {
			tn.Create("/scopes", kit.JSON{"name": fmt.Sprintf("%0200d", i), "default": true})
		}
		tn.Call(http.MethodPost, "/clients", kit.JSON{"redirect_uris": []string{kit.Callback}}).WantField(422, "scope")
		tn.Call(http.MethodPatch, "", kit.JSON{"plugin_offers": kit.JSON{strings.Repeat("x", 20_000): true}}).WantField(422, "plugin_offers")
	})
}
