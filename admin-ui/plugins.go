package adminui

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

var recentFaults = badge("Recent faults", "bad")

func pluginsPage(v *visit) (*page, error) {
	list, err := read[adminclient.TenantPluginList](v.api.ListTenantPlugins(v.ctx, v.slug))
	if err != nil {
		return nil, err
	}
	var offered, own tiles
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
		among := either(p.Code != nil, &own, &offered)
		*among = append(*among, tile{
			Title: p.Name, Text: p.Plugin.Description, Problem: note, Href: v.at("plugins", p.Name), Badge: status,
			Icon: either(p.Code != nil, "code", either(p.Plugin.Authenticator != nil, "user", "plug")),
		})
	}
	p := &page{Title: "Plugins", Lead: "More grant types, more ways to sign in, and hooks that shape tokens."}
	if list.Uploads.Allowed {
		p.Action = v.action(admin, "New plugin", v.at("new-plugin"))
	}
	if len(own) > 0 {
		p.Blocks = []block{v.uploadsNotice(list.Uploads, "warn"), heading("Your own"), own, heading("Offered by this server")}
	}
	p.Blocks = append(p.Blocks,
		either[block](len(offered) > 0, offered, &table{Empty: "No plugins are offered to this tenant", Hint: "The server's operator installs them."}),
		either(len(own) == 0, v.uploadsNotice(list.Uploads, ""), nil))
	return p, nil
}

// pluginFrame reads a plugin, and starts one of its pages.
func (v *visit) pluginFrame() (*adminclient.TenantPlugin, *page, error) {
	plugin, err := read[*adminclient.TenantPlugin](v.versioned(v.api.GetTenantPlugin(v.ctx, v.slug, v.id)))
	if err != nil {
		return nil, nil, err
	}
	p := &page{Title: plugin.Name, Lead: plugin.Plugin.Description, Back: link{"Plugins", v.at("plugins")}, Warnings: valueOf(plugin.Warnings)}
	if plugin.Code == nil {
		return plugin, p, nil
	}
	tab := func(text, name string) link { return link{text, v.at("plugins", v.id, name)} }
	p.Tabs = []link{{"Settings", v.at("plugins", v.id)}, tab("Versions", "versions")}
	if v.may(admin) {
		p.Tabs = []link{p.Tabs[0], tab("Code", "code"), p.Tabs[1], tab("Log", "log")}
	}
	off, err := v.ownPluginsOff()
	p.Blocks = []block{off}
	return plugin, p, err
}

// ownPluginFrame is pluginFrame for the pages that only a tenant's own plugin has. Their forms go by the code's version.
func (v *visit) ownPluginFrame() (*adminclient.TenantPlugin, *page, error) {
	plugin, p, err := v.pluginFrame()
	if err != nil || plugin.Code == nil {
		return nil, nil, cmp.Or[error](err, errMissing)
	}
	v.version = codeTag(plugin.Code.Version)
	return plugin, p, nil
}

func codeTag(version int64) string { return fmt.Sprintf(`"%d"`, version) }

// ownPluginsOff returns a notice if the tenant's own code may not run.
func (v *visit) ownPluginsOff() (block, error) {
	list, err := read[adminclient.TenantPluginList](v.api.ListTenantPlugins(v.ctx, v.slug))
	if err != nil {
		return nil, err
	}
	return v.uploadsNotice(list.Uploads, "warn"), nil
}

func (v *visit) uploadsNotice(uploads adminclient.PluginUploads, tone string) block {
	if uploads.Allowed {
		return nil
	}
	return group{
		notice{"Plugins of your own can be neither saved nor run here. " + sentence(valueOf(uploads.Reason)), tone},
		v.only(operator, links{{"Change this for the tenant", operatorRoot + "/tenants/" + v.slug}}),
	}
}

func pluginPage(v *visit) (*page, error) {
	plugin, p, err := v.pluginFrame()
	if err != nil {
		return nil, err
	}
	fault, faultErr := v.latestFault(plugin.Name)
	failures, failuresErr := v.recentActivity("Recent failures", "None in the last 24 hours.", v.pluginFailures(plugin.Name),
		link{"All failures with this plugin", v.activityAt("plugin", plugin.Name, "outcome", "failure")})
	try, tryErr := v.tryPlugin(plugin)
	settings, settingsErr := v.pluginSettingsForm(plugin)
	lead := "It is offered on the sign-in page once it is enabled."
	if len(plugin.Plugin.GrantTypes) > 0 {
		lead = "Once it is enabled, the clients that list its grant type can use it."
	} else if valueOf(plugin.Plugin.TokenHook) {
		lead = "Once it is enabled, it is asked before any token is issued. While it fails, none is."
	}
	setUp, health := group{try, card("Settings", lead, settings)}, group{pluginHealth(plugin, fault), failures}
	p.Blocks = append(p.Blocks, either(fault == nil, group{setUp, health}, group{health, setUp}))
	if plugin.Code == nil && (plugin.Enabled || len(plugin.Config)+len(plugin.SecretsSet) > 0) {
		p.Blocks = append(p.Blocks, v.deletion("configuration", "The plugin is turned off, and its settings are forgotten.", v.at("plugins"),
			func() (*http.Response, error) { return v.api.DeleteTenantPlugin(v.ctx, v.slug, v.id, v.ifUnchanged) }))
	} else if plugin.Code != nil {
		v.version = codeTag(plugin.Code.Version)
		p.Blocks = append(p.Blocks, v.deletion("plugin", "Its code, versions, settings, log and store are destroyed.", v.at("plugins"),
			func() (*http.Response, error) { return v.api.DeletePluginCode(v.ctx, v.slug, v.id, nil, v.ifUnchanged) }))
	}
	return p, errors.Join(faultErr, failuresErr, tryErr, settingsErr)
}

func pluginHealth(p *adminclient.TenantPlugin, fault *adminclient.Activity) block {
	about := facts{{"Version", text(p.Plugin.Version)}, {"Process", state(p.Plugin.State)}}
	if p.Code != nil {
		about[0].Value = cell{Text: fmt.Sprint(p.Code.Version), Note: "Saved " + moment(p.Code.CreatedAt).Text + " by " + authorOf(p.Code)}
	}
	if fault != nil {
		if process := &about[1].Value; process.Tone == "good" {
			process.Tone = "plain"
		}
		status := recentFaults
		status.Note = "The last at " + moment(fault.Time).Text + ": " + fault.Reason
		about = slices.Insert(about, 0, fact{"For this tenant", status})
	}
	if grants := p.Plugin.GrantTypes; len(grants) > 0 {
		about = append(about, fact{"Grant types", mono(strings.Join(grants, " "))})
	}
	return card("Health", "A plugin is idle until it is first needed.", about)
}
