package adminui

import (
	"slices"
	"strconv"
	"strings"
	"sync"
	"text/template"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// Every value enters a snippet as a quoted string. Ids, scopes and URIs are
// printable ASCII, which Go, JavaScript and Python quote alike.
var snippetTemplates = sync.OnceValue(func() *template.Template {
	shell := func(s string) string { return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'" }
	return template.Must(template.New("").Funcs(template.FuncMap{"sh": shell, "q": strconv.Quote}).ParseFS(files, "snippets/*.tmpl"))
})

// snippets returns programs that get a token, or none for a client that needs
// more than a secret. The secret is known only just after it was made.
func snippets(issuer string, c *adminclient.Client, secret string) (all listings, err error) {
	data := struct {
		Authorize, Token, ID, Scope, Redirect, Secret string
		Confidential                                  bool
	}{Authorize: issuer + "/authorize", Token: issuer + "/token", ID: c.ClientID, Scope: c.Scope, Secret: secret, Confidential: usesSecret(c)}
	switch {
	case needsOwnKey(c):
		return nil, nil
	case slices.Contains(c.GrantTypes, grantCode) && len(c.RedirectUris) > 0:
		data.Redirect = c.RedirectUris[0]
	case !slices.Contains(c.GrantTypes, grantCredentials):
		return nil, nil
	}
	for _, language := range []string{"curl", "Go", "Node", "Python"} {
		var text strings.Builder
		if err := snippetTemplates().ExecuteTemplate(&text, strings.ToLower(language)+".tmpl", data); err != nil {
			return nil, err
		}
		all = append(all, listing{language, strings.TrimSpace(text.String())})
	}
	return all, nil
}
