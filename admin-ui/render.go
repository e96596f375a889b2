package adminui

import (
	"bytes"
	"embed"
	"html/template"
	"io/fs"
	"net/http"
	"strings"
	"sync"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

//go:embed templates assets snippets
var files embed.FS

var templates = sync.OnceValue(func() *template.Template {
	t := template.New("")
	draw := func(b block) (template.HTML, error) {
		if b == nil {
			return "", nil
		}
		var out strings.Builder
		err := t.ExecuteTemplate(&out, b.template(), b)
		return template.HTML(out.String()), err // a template has escaped it
	}
	funcs := template.FuncMap{"draw": draw, "asset": assetPath, "inc": func(i int) int { return i + 1 }, "odd": func(i int) bool { return i%2 == 1 }}
	return template.Must(t.Funcs(funcs).ParseFS(files, "templates/*.html"))
})

// assetsVersion changes with any asset, so that browsers may keep them for good.
var assetsVersion = sync.OnceValue(func() string {
	var all []byte
	names, _ := fs.Glob(files, "assets/*") // they are embedded
	for _, name := range names {
		data, _ := files.ReadFile(name)
		all = append(all, data...)
	}
	return digest(string(all))[:10]
})

func assetPath(name string) string { return root + "/assets/" + name + "?v=" + assetsVersion() }

func serveAsset(w http.ResponseWriter, r *http.Request) {
	if r.URL.Query().Get("v") == assetsVersion() {
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	http.ServeFileFS(w, r, files, "assets/"+r.PathValue("name"))
}

// frame is what surrounds a page.
type frame struct {
	*page
	Me      *adminclient.OwnAccount
	Tenant  *adminclient.Tenant
	Role    string
	Menu    []menuGroup
	Flash   flash
	Path    string
	CSRF    string
	Refused bool
}

type menuGroup struct {
	Title string
	Items []menuItem
}

type menuItem struct {
	Text, Href, Icon string
	Current          bool
}

func (v *visit) menu(p *page) []menuGroup {
	here := v.r.URL.EscapedPath()
	item := func(text, icon, href string) menuItem {
		below := href != v.at() && strings.HasPrefix(here, href+"/")
		return menuItem{text, href, icon, here == href || below || p.Back.Href == href || p.Under == href}
	}
	reference := item("API reference", "book", root+"/api")
	switch {
	case v.tenant != nil:
		return []menuGroup{
			{"", []menuItem{item("Overview", "home", v.at()), item("Activity", "pulse", v.at("activity")), item("Playground", "play", v.at("playground"))}},
			{"Access", []menuItem{
				item("Clients", "window", v.at("clients")), item("Scopes", "tag", v.at("scopes")),
				item("APIs", "server", v.at("apis")), item("Users", "user", v.at("users")),
				item("Groups and roles", "group", v.at("groups")), item("Claims", "code", v.at("claims")),
			}},
			{"Issuer", []menuItem{
				item("Signing keys", "shield", v.at("keys")), item("Plugins", "plug", v.at("plugins")), item("Webhooks", "send", v.at("webhooks")),
				item("Settings", "sliders", v.at("settings")),
			}},
			{"Administration", []menuItem{
				item("Members", "users", v.at("members")), item("API keys", "key", v.at("api-keys")), item("Audit log", "list", v.at("audit")), reference,
			}},
		}
	case v.me == nil:
		return []menuGroup{{"", []menuItem{item("Sign in", "user", root+"/login"), reference}}}
	}
	groups := []menuGroup{{"", []menuItem{item("Your tenants", "home", root+"/tenants"), item("Your account", "user", root+"/account"), reference}}}
	if v.may(operator) {
		groups = append(groups, menuGroup{"Operator", []menuItem{
			item("All tenants", "server", operatorRoot+"/tenants"), item("Accounts", "users", operatorRoot+"/accounts"),
			item("Invitations", "mail", operatorRoot+"/invitations"), item("Plugins", "plug", operatorRoot+"/plugins"),
			item("API keys", "key", operatorRoot+"/api-keys"), item("Audit log", "list", operatorRoot+"/audit"),
			item("Health", "pulse", operatorRoot+"/health"),
		}})
	}
	return groups
}

func (v *visit) render(status int, p *page) error {
	var body bytes.Buffer
	err := templates().ExecuteTemplate(&body, "frame", frame{
		page: p, Me: v.me, Tenant: v.tenant, Role: v.role, Menu: v.menu(p), Flash: v.arrived,
		Path: v.r.URL.EscapedPath(), CSRF: v.csrfToken(), Refused: status >= http.StatusBadRequest,
	})
	if err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src 'self'"+v.imageSource+
		"; base-uri 'none'; frame-ancestors 'none'; form-action 'self'"+v.formTarget)
	v.w.WriteHeader(status)
	_, _ = v.w.Write(body.Bytes()) // the visitor has gone if this fails
	return nil
}
