package adminui

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// tryPlugin leads from an enabled grant to the playground, with a client that may use it.
func (v *visit) tryPlugin(plugin *adminclient.TenantPlugin) (block, error) {
	grants := plugin.Plugin.GrantTypes
	if !plugin.Enabled || len(grants) == 0 || !v.may(admin) {
		return nil, nil
	}
	list, err := read[adminclient.ClientList](v.api.ListClients(v.ctx, v.slug, &adminclient.ListClientsParams{Limit: new(200)}))
	var clients []link
	for _, c := range list.Items {
		if len(clients) < 10 && slices.ContainsFunc(grants, func(grant string) bool { return slices.Contains(c.GrantTypes, grant) }) {
			clients = append(clients, link{nameOf(&c), v.playgroundFor(c.ClientID)})
		}
	}
	create := v.form(form{
		Name: "client", Button: "Create a client and try it", Need: admin, Lesser: len(clients) > 0, Done: "The client is ready.",
		Submit: func(document) error {
			scope, err := v.scopeField("scope", "", false)
			if err != nil {
				return err
			}
			body := document{"client_name": "Client for " + plugin.Name, "grant_types": grants, "scope": strings.Join(scope.Values, " ")}
			created, err := read[adminclient.Client](v.api.CreateClientWithBody(v.ctx, v.slug, jsonType, body.reader()))
			v.reveal("Client secret, which the playground does not need", valueOf(created.ClientSecret))
			v.then = v.playgroundFor(created.ClientID)
			return err
		},
	})
	return card("Get a token", "A client needs the plugin's grant type. Make one here, or tick the grant type in the settings of one that you have.",
		either[block](len(clients) > 0, facts{{"Try it as", cell{Items: clients}}}, nil), create), err
}

// addPluginTrials gives the playground a form for each of the client's grant types that an enabled plugin serves.
func (v *visit) addPluginTrials(p *page, c *adminclient.Client, fields []field) error {
	list, err := read[adminclient.TenantPluginList](v.api.ListTenantPlugins(v.ctx, v.slug))
	for _, plugin := range list.Items {
		grants := slices.DeleteFunc(plugin.Plugin.GrantTypes, func(grant string) bool { return !slices.Contains(c.GrantTypes, grant) })
		if !plugin.Enabled || len(grants) == 0 {
			continue
		}
		var source string
		if plugin.Code != nil && v.may(admin) {
			if source, err = v.sourceOf(plugin.Name, plugin.Code); err != nil {
				return err
			}
		}
		for _, grant := range grants {
			p.Blocks = append(p.Blocks, card("Plugin "+plugin.Name, grant, v.form(form{
				Name: "grant:" + grant, Button: "Get a token", About: "from " + plugin.Name, Need: admin,
				Fields: append([]field{parametersField("params", source, "One name=value a line.")}, fields...),
				Submit: func(body document) error { return v.pluginTrial(p, c, &plugin, grant, body) },
			}), either[block](plugin.Code != nil, v.only(admin, links{{"Its code", v.at("plugins", plugin.Name, "code")}, {"Its log", v.at("plugins", plugin.Name, "log")}}), nil)))
		}
	}
	return err
}

func (v *visit) pluginTrial(p *page, c *adminclient.Client, plugin *adminclient.TenantPlugin, grant string, body document) error {
	params := withoutEmpty(url.Values{"grant_type": {grant}, "scope": {body.text("scope")}, "resource": {body.text("resource")}})
	for _, line := range withoutBlanks(strings.Split(body.text("params"), "\n")) {
		name, value, found := strings.Cut(line, "=")
		switch name = strings.TrimSpace(name); {
		case !found || name == "":
			return refusal(http.StatusUnprocessableEntity, "params", "must be one name=value a line")
		case name == "grant_type" || name == "client_id" || name == "client_secret":
			return refusal(http.StatusUnprocessableEntity, "params", "cannot have "+name+", which the playground sends")
		}
		params.Add(name, strings.TrimSpace(value))
	}
	x, err := v.callAs(c, "/token", params)
	if err != nil {
		return err
	}
	outcome := append(focused{x.card("Token request")}, x.tokens()...)
	if x.status >= http.StatusInternalServerError && plugin.Code != nil {
		outcome = append(outcome, card("Why it failed", "A client is not told. The cause is in the log of this plugin, or else of a token hook.",
			links{{"The log of " + plugin.Name, v.at("plugins", plugin.Name, "log")}}))
	}
	v.stay, p.Blocks = true, append(p.Blocks, outcome)
	return nil
}
