package adminui

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

const operatorRoot = root + "/operator"

var (
	statuses     = []option{{Value: "active", Label: "Active"}, {Value: "suspended", Label: "Suspended"}}
	offerOptions = []option{{Label: "As installed"}, {Value: "true", Label: "Offered"}, {Value: "false", Label: "Withheld"}}
)

func allTenantsPage(v *visit) (*page, error) {
	list, err := read[adminclient.TenantList](v.api.ListTenants(v.ctx, &adminclient.ListTenantsParams{Q: v.search(), Cursor: v.cursor(), Status: optional(v.query("status"))}))
	t := &table{Total: list.Total, Columns: []string{"Tenant", "Issuer", "Status", "Created"}, Empty: "No tenants here", Hint: "Create one, or invite somebody to."}
	for _, tenant := range list.Items {
		t.add(cell{Text: tenant.Name, Note: tenant.Slug, Href: operatorRoot + "/tenants/" + tenant.Slug}, mono(tenant.Issuer), state(tenant.Status), calendarDay(tenant.CreatedAt))
	}
	return &page{Title: "All tenants", Lead: "Every issuer on this server.", Other: link{"Deleted tenants", operatorRoot + "/deleted-tenants"}, Blocks: []block{
		section{Title: "Create a tenant for somebody else", Lead: "It starts without members or limits.", Folded: true, Blocks: []block{v.form(form{
			Name: "create", Fields: newTenantFields, Button: "Create tenant", Done: "The tenant is ready. Invite its owner.",
			Submit: func(body document) error {
				v.then = tenantPath(body.text("slug"), "members")
				return check(v.api.CreateTenantWithBody(v.ctx, jsonType, body.reader()))
			},
		})}},
		v.filter("Search", field{Name: "q", Label: "Search", Placeholder: "Name, slug or domain"},
			field{Name: "status", Label: "Status", Kind: choice, Options: append([]option{{Label: "Any"}}, statuses...)}),
		v.paged(t, list.NextCursor),
	}}, err
}

func installedFor(p adminclient.Plugin) string {
	if p.Tenants == nil {
		return "every tenant"
	}
	return cmp.Or(strings.Join(*p.Tenants, ", "), "no tenant")
}

func hostingPage(v *visit) (*page, error) {
	tenant, edit, tenantErr := v.tenantEditor(v.id)
	plugins, pluginsErr := read[adminclient.PluginList](v.api.ListPlugins(v.ctx))
	quota := func(name, label string) field {
		return field{Name: "quota." + name, Label: label, Kind: number, Half: true}
	}
	p := &page{Title: tenant.text("name"), Lead: tenant.text("issuer"), Back: link{"All tenants", operatorRoot + "/tenants"}, Action: link{"Open tenant", tenantPath(v.id)}}
	p.Blocks = []block{
		edit("Status", "A suspended tenant serves nobody, and its sessions and grants end for good.", field{Name: "status", Label: "Status", Kind: choice, Options: statuses, Half: true}),
		edit("Quotas", "Zero is no limit.", quota("clients", "Clients, with the self-registered"), quota("users", "Users"), quota("requests_per_second", "Requests a second, on each node")),
		edit("Address", "This changes the issuer, so access tokens issued before stop working.",
			field{Name: "domain", Label: "Own domain", Half: true, Placeholder: "login.example.com", Help: "Point its DNS and certificate at this server first."},
			field{Name: "routing", Label: "Reached by", Kind: choice, Half: true, Options: options("path", "subdomain", "domain"), Help: "Setting or clearing the domain sets this too."}),
	}
	var offers []field
	for _, plugin := range plugins.Items {
		offers = append(offers, field{Name: "plugin_offers." + plugin.Name, Label: plugin.Name, Kind: maybe, Options: offerOptions, Half: true, Help: "Installed for " + installedFor(plugin) + "."})
	}
	p.Blocks = append(p.Blocks, edit("The tenant's own code", "Whether its admins may upload plugins, which run in a sandbox. Turning it off stops those that it has.",
		field{Name: "tenant_plugins", Label: "Own plugins", Kind: choice, Half: true, Options: []option{
			{Label: "As --tenant-plugins says"}, {Value: "on", Label: "On"}, {Value: "off", Label: "Off"},
		}}))
	if len(offers) > 0 {
		p.Blocks = append(p.Blocks, edit("Plugins", "Which ones this tenant may enable.", offers...))
	}
	return p, errors.Join(tenantErr, pluginsErr)
}

func installedPluginsPage(v *visit) (*page, error) {
	list, err := read[adminclient.PluginList](v.api.ListPlugins(v.ctx))
	t := &table{Columns: []string{"Plugin", "Version", "Installed for", "Confined", "State", "Restarts"}, Empty: "No plugins", Hint: "Install one with “grantkeep plugin install”."}
	var names []string
	for _, p := range list.Items {
		names = append(names, p.Name)
		t.add(cell{Text: p.Name, Note: p.Description}, cell{Text: p.Version, Note: either(p.Bundled, "Bundled", "")}, text(capital(installedFor(p))),
			either(p.Confined, badge("Yes", "good"), badge("No", "warn")), state(p.State),
			cell{Text: strconv.Itoa(p.Restarts), Note: valueOf(p.LastError)})
	}
	return &page{Title: "Plugins", Lead: "What is installed, and how it is doing on this node.", Blocks: []block{
		t,
		card("Offer or withhold a plugin", "For one tenant, whatever the installation says. Each tenant's page shows what is set.", v.form(form{
			Name: "offer", Button: "Save", Done: "Saved.", Fields: []field{
				{Name: "slug", Label: "Tenant's slug", Required: true},
				{Name: "plugin", Label: "Plugin", Kind: choice, Options: options(names...), Half: true},
				{Name: "offer", Label: "Availability", Kind: maybe, Options: offerOptions, Values: []string{"true"}, Half: true},
			},
			Submit: func(body document) error {
				patch := document{"plugin_offers": map[string]any{body.text("plugin"): body["offer"]}}
				err := check(v.api.UpdateTenantWithBody(v.ctx, cmp.Or(body.text("slug"), "-"), nil, jsonType, patch.reader()))
				if statusOf(err) == http.StatusNotFound {
					return refusal(http.StatusUnprocessableEntity, "slug", "names no tenant")
				}
				v.then = operatorRoot + "/tenants/" + body.text("slug")
				return err
			},
		})),
	}}, err
}

func healthPage(v *visit) (*page, error) {
	list, listErr := read[adminclient.HealthList](v.api.GetHealth(v.ctx))
	site, siteErr := read[adminclient.Site](v.api.GetSite(v.ctx))
	names := map[string]string{"database": "Database", "keys": "Key back end", "mysql": "MySQL", "sqlite": "Embedded SQLite", "local": "Local", "vault": "Vault", "vault-wrapped": "Wrapped by Vault"}
	t := &table{Columns: []string{"Service", "Kind", "State", "Answered in"}}
	for _, h := range list.Items {
		t.add(cell{Text: cmp.Or(names[h.Name], h.Name), Note: valueOf(h.Error)}, text(cmp.Or(names[h.Kind], h.Kind)),
			state(either(h.Healthy, "healthy", "failing")), text(grouped(h.Milliseconds)+" ms"))
	}
	return &page{Title: "Health", Lead: "Checked just now, from the node that served this page.", Blocks: []block{t, card("Configuration", "", facts{
		{"Console URL", mono(v.cfg.PublicURL)}, {"Sign-up", text(capital(site.Signup))}, {"Mail", text(either(site.Mail, "Sent by SMTP", "None: links are copied by hand"))},
	})}}, errors.Join(listErr, siteErr)
}

func operatorInvitationsPage(v *visit) (*page, error) {
	list, err := read[adminclient.InvitationList](v.api.ListOperatorInvitations(v.ctx, &adminclient.ListOperatorInvitationsParams{Cursor: v.cursor()}))
	t := v.invitationTable(list.Items, operator, func(id string) (*http.Response, error) { return v.api.DeleteOperatorInvitation(v.ctx, id) })
	t.Total = list.Total
	role := field{Name: "role", Label: "Role", Kind: choice, Half: true, Options: []option{
		{Value: owner, Label: "Owner: may create tenants"}, {Value: operator, Label: "Operator: manages every tenant"},
	}}
	return &page{Title: "Invitations", Lead: "Let somebody create tenants, or run the server with you.", Blocks: []block{
		v.paged(t, list.NextCursor),
		v.invitationForm(role, operator, func(body io.Reader) (*http.Response, error) {
			return v.api.CreateOperatorInvitationWithBody(v.ctx, jsonType, body)
		}),
	}}, err
}
