package adminui

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

var recentFaults = badge("Recent faults", "bad")

func pluginsPage(v *visit) (*page, error) {
	list, err := read[adminclient.TenantPluginList](v.api.ListTenantPlugins(v.ctx, v.slug))
	var offered tiles
	for _, p := range list.Items {
		status := state(either(p.Enabled, "enabled", "off"))
		var note string
		if p.Enabled {
			fault, err := v.latestFault(p.Name)
			if err != nil {
				return nil, err
			}
			if fault != nil {
				status, note = recentFaults, moment(fault.Time).Text+": "+fault.Reason
			}
			if health := state(p.Plugin.State); health.Tone == "bad" {
				status = health
			}
		}
		offered = append(offered, tile{
			Title: p.Name, Text: p.Plugin.Description, Problem: note, Href: v.at("plugins", p.Name), Badge: status, Icon: either(p.Plugin.Authenticator != nil, "user", "plug"),
		})
	}
	return &page{Title: "Plugins", Lead: "More grant types, and more ways to sign in.", Blocks: []block{
		either[block](len(offered) > 0, offered, &table{Empty: "No plugins are offered to this tenant", Hint: "The server's operator installs them."}),
	}}, err
}

// settingFields draws a form from the settings that a plugin declares.
func settingFields(p *adminclient.TenantPlugin) []field {
	fields := []field{{Name: "enabled", Label: "Enabled", Kind: toggle}}
	fields[0].show(p.Enabled)
	kinds := map[string]kind{"text": prose, "bool": toggle, "int": number, "list": lines, "json": jsonText}
	for _, s := range p.Plugin.Settings {
		f := field{Name: "config." + s.Name, Label: s.Name, Help: s.Help, Kind: kinds[s.Type]}
		if s.Required {
			f.Help = "Required. " + f.Help
		}
		value, isSet := p.Config[s.Name]
		f.show(either(isSet, value, s.Default))
		if s.Secret && s.Type == "string" {
			f.Kind, f.Autocomplete = password, "new-password"
		} else if s.Secret && s.Type == "bool" {
			f.Kind, f.Options = maybe, []option{{Label: "Unchanged"}, {Value: "true", Label: "Yes"}, {Value: "false", Label: "No"}}
		}
		if !slices.Contains(p.SecretsSet, s.Name) {
			fields = append(fields, f)
			continue
		}
		f.Placeholder = "Set. Leave empty to keep it."
		fields = append(fields, f, field{Name: "forget." + s.Name, Label: "Forget " + s.Name, Kind: toggle})
	}
	return fields
}

func pluginPage(v *visit) (*page, error) {
	p, err := read[adminclient.TenantPlugin](v.versioned(v.api.GetTenantPlugin(v.ctx, v.slug, v.id)))
	if err != nil {
		return nil, err
	}
	fault, faultErr := v.latestFault(p.Name)
	failures, failuresErr := v.recentActivity("Recent failures", "None in the last 24 hours.", v.pluginFailures(p.Name),
		link{"All failures with this plugin", v.activityAt("plugin", p.Name, "outcome", "failure")})
	about := facts{{"Version", text(p.Plugin.Version)}, {"Process", state(p.Plugin.State)}}
	if fault != nil {
		if process := &about[1].Value; process.Tone == "good" {
			process.Tone = "plain"
		}
		status := recentFaults
		status.Note = "The last at " + moment(fault.Time).Text + ": " + fault.Reason
		about = slices.Insert(about, 0, fact{"For this tenant", status})
	}
	lead := "It is offered on the sign-in page once it is enabled."
	if grants := p.Plugin.GrantTypes; len(grants) > 0 {
		about, lead = append(about, fact{"Grant types", mono(strings.Join(grants, " "))}), "Once it is enabled, add its grant type to the clients that may use it."
	}
	return &page{Title: p.Name, Lead: p.Plugin.Description, Back: link{"Plugins", v.at("plugins")}, Blocks: []block{
		card("Health", "A plugin is idle until it is first needed.", about), failures,
		card("Settings", lead, v.form(form{
			Name: "save", Fields: settingFields(&p), Button: "Save", Need: admin, Done: "Saved.",
			Submit: func(body document) error {
				if body["config"] == nil {
					body["config"] = map[string]any{}
				}
				for _, name := range p.SecretsSet {
					if body.get("forget."+name) == true && body.get("config."+name) == nil {
						body.set("config."+name, nil)
					}
				}
				delete(body, "forget")
				return check(v.api.PutTenantPluginWithBody(v.ctx, v.slug, v.id, jsonType, body.reader(), v.ifUnchanged))
			},
		})),
		either(p.Enabled || len(p.Config)+len(p.SecretsSet) > 0, v.deletion("configuration", "The plugin is turned off, and its settings are forgotten.", v.at("plugins"),
			func() (*http.Response, error) { return v.api.DeleteTenantPlugin(v.ctx, v.slug, v.id, v.ifUnchanged) }), nil),
	}}, errors.Join(faultErr, failuresErr)
}
