package adminui

import (
	"errors"
	"slices"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

func overviewPage(v *visit) (*page, error) {
	one := new(1)
	usage, usageErr := read[adminclient.UsageList](v.api.GetUsage(v.ctx, v.slug))
	scopes, scopesErr := read[adminclient.ScopeList](v.api.ListScopes(v.ctx, v.slug, &adminclient.ListScopesParams{Limit: one}))
	clients, clientsErr := read[adminclient.ClientList](v.api.ListClients(v.ctx, v.slug, &adminclient.ListClientsParams{Limit: one}))
	users, usersErr := read[adminclient.UserList](v.api.ListUsers(v.ctx, v.slug, &adminclient.ListUsersParams{Limit: one}))
	if err := errors.Join(usageErr, scopesErr, clientsErr, usersErr); err != nil {
		return nil, err
	}
	activity := v.newChart(usage.Items)
	next := steps{
		{"Define a scope", "Name a permission that your API checks.", v.at("scopes"), len(scopes.Items) > 0},
		{"Create a client", "The application that asks for tokens.", v.at("new-client"), len(clients.Items) > 0},
		{"Add a user", "Needed only if people sign in.", v.at("new-user"), len(users.Items) > 0},
		{"Get a token", "Run a real flow in the playground.", v.at("playground"), slices.ContainsFunc(usage.Items, func(u adminclient.Usage) bool { return u.Tokens > 0 })},
	}
	p := &page{Title: "Overview", Lead: v.tenant.Name, Action: v.action(admin, "Create client", v.at("new-client"))}
	if !next[1].Done || !next[3].Done {
		p.Blocks = append(p.Blocks, v.only(admin, card("Next steps", "", next)))
	}
	issuer := v.tenant.Issuer
	endpoints := facts{
		{"Issuer", copyable(issuer)},
		{"Discovery", copyable(issuer + "/.well-known/" + either(valueOf(v.tenant.Features.Oidc), "openid-configuration", "oauth-authorization-server"))},
		{"Authorization", copyable(issuer + "/authorize")}, {"Token", copyable(issuer + "/token")}, {"Signing keys", copyable(issuer + "/jwks")},
		{"Introspection", copyable(issuer + "/introspect")}, {"Revocation", copyable(issuer + "/revoke")},
	}
	features := v.tenant.Features
	for _, e := range []struct {
		label, path string
		on          bool
	}{
		{"User info", "/userinfo", valueOf(features.Oidc)}, {"Logout", "/logout", valueOf(features.Oidc)},
		{"Device authorization", "/device_authorization", valueOf(features.Device)}, {"Pushed requests", "/par", valueOf(features.Par)},
		{"Registration", "/register", valueOf(v.tenant.Registration.Mode) != "closed"},
	} {
		if e.on {
			endpoints = append(endpoints, fact{e.label, copyable(issuer + e.path)})
		}
	}
	p.Blocks = append(p.Blocks, card("Token requests", "The last 14 days, in UTC.", activity), card("Endpoints", "Most libraries need only the issuer.", endpoints))
	return p, nil
}

// chart stacks each day's failures on its tokens, in a space 100 high.
type chart struct {
	Tokens, Failures, Peak, From, To string
	// Href lists the failures, as a bar's does if it has any.
	Href  string
	Width int
	Bars  []bar
	Empty bool
}

type bar struct {
	Title, Href                            string
	X                                      int
	TokensY, TokensH, FailuresY, FailuresH float64
}

func (chart) template() string { return "chart" }

func grouped(n int64) string { return message.NewPrinter(language.English).Sprint(n) }

func (v *visit) newChart(days []adminclient.Usage) chart {
	var tokens, failures, peak int64
	for _, d := range days {
		tokens, failures, peak = tokens+d.Tokens, failures+d.Failures, max(peak, d.Tokens+d.Failures)
	}
	c := chart{Tokens: grouped(tokens), Failures: grouped(failures), Peak: grouped(peak), Width: 10 * len(days), Empty: peak == 0}
	height := func(n int64) float64 { return either(n == 0, 0, max(1, 99*float64(n)/float64(max(peak, 1)))) }
	for i, d := range days {
		day := d.Day.Format(time.DateOnly)
		if c.To = d.Day.Format("2 Jan"); i == 0 {
			c.From, c.Href = c.To, v.activityAt("from", "chart", "outcome", "failure", "since", day)
		}
		b := bar{Title: c.To + ": " + grouped(d.Tokens) + " issued, " + grouped(d.Failures) + " failed", X: 10*i + 2, TokensH: height(d.Tokens), FailuresH: height(d.Failures)}
		b.TokensY, b.FailuresY = 100-b.TokensH, 100-b.TokensH-b.FailuresH
		if d.Failures > 0 {
			b.Href = v.activityAt("from", "chart", "outcome", "failure", "since", day, "until", day)
		}
		c.Bars = append(c.Bars, b)
	}
	return c
}
