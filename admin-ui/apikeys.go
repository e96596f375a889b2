package adminui

import (
	"io"
	"net/http"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// credentials is one of the three lists of tokens that share a form.
type credentials struct {
	noun, hint string
	withRole   bool
	list       func() (*http.Response, error)
	create     func(body io.Reader) (*http.Response, error)
	revoke     func(id string) (*http.Response, error)
}

func (v *visit) showCredentials(c credentials) (block, error) {
	list, err := read[adminclient.APIKeyList](c.list())
	t := &table{Total: list.Total, Columns: []string{capital(c.noun), "Role", "Created", "Last used", "Expires", ""}, Empty: "No " + c.noun + "s yet", Hint: c.hint}
	for _, k := range list.Items {
		expiry := momentOr(k.ExpiresAt, "Never")
		if k.EndsWithKey != nil {
			expiry.Note = "Ends with the key " + *k.EndsWithKey
		}
		revoke := v.removal("Revoke", k.ID, k.Name, admin, "The "+c.noun+" is revoked.", func() (*http.Response, error) { return c.revoke(k.ID) })
		if k.Role != "registration" {
			revoke.Form.Confirm += " The keys, tokens, invitations and reset links that were made with it end too."
		}
		created := text(calendarDay(k.CreatedAt).Text)
		if k.MadeBy != nil {
			created.Note = "By " + *k.MadeBy
		}
		t.add(cell{Text: k.Name, Note: k.ID}, text(capital(k.Role)), created, lastUse(k.LastUsedAt), expiry, revoke)
	}
	fields := []field{
		{Name: "name", Label: "Name", Required: true, Placeholder: "Deployment pipeline"},
		{Name: "expires_at", Label: "Expiry date", Kind: date, Half: true, Help: "Optional. At the start of that day, in UTC."},
	}
	if c.withRole {
		role := roleField
		role.Options = slices.DeleteFunc(slices.Clone(role.Options), func(o option) bool { return !v.may(o.Value) })
		fields = slices.Insert(fields, 1, role)
	}
	return group{v.paged(t, list.NextCursor), v.only(admin, card("Create an "+c.noun, "", v.form(form{
		Name: "create", Fields: fields, Button: "Create " + c.noun, Need: admin,
		Submit: func(body document) error {
			created, err := read[adminclient.APIKey](c.create(body.reader()))
			v.reveal(capital(c.noun), valueOf(created.Token))
			return err
		},
	})))}, err
}

func apiKeysPage(v *visit) (*page, error) {
	keys, err := v.showCredentials(credentials{
		noun: "API key", hint: "With one, a script can do what you do here.", withRole: true,
		list: func() (*http.Response, error) {
			return v.api.ListAPIKeys(v.ctx, v.slug, &adminclient.ListAPIKeysParams{Cursor: v.cursor()})
		},
		create: func(body io.Reader) (*http.Response, error) {
			return v.api.CreateAPIKeyWithBody(v.ctx, v.slug, jsonType, body)
		},
		revoke: func(id string) (*http.Response, error) { return v.api.DeleteAPIKey(v.ctx, v.slug, id) },
	})
	return &page{Title: "API keys", Lead: "Bearer tokens for this tenant's admin API. A key ends with the member or key that made it.", Blocks: []block{keys}}, err
}

func operatorKeysPage(v *visit) (*page, error) {
	keys, err := v.showCredentials(credentials{
		noun: "operator key", hint: "With one, a script can manage every tenant.",
		list: func() (*http.Response, error) {
			return v.api.ListOperatorKeys(v.ctx, &adminclient.ListOperatorKeysParams{Cursor: v.cursor()})
		},
		create: func(body io.Reader) (*http.Response, error) {
			return v.api.CreateOperatorKeyWithBody(v.ctx, jsonType, body)
		},
		revoke: func(id string) (*http.Response, error) { return v.api.DeleteOperatorKey(v.ctx, id) },
	})
	return &page{Title: "Operator API keys", Lead: "Bearer tokens for the whole admin API. A key ends with the operator or key that made it.", Blocks: []block{keys}}, err
}

func (v *visit) initialAccessTokens() (block, error) {
	return v.showCredentials(credentials{
		noun: "initial access token", hint: "A client sends one to register itself.",
		list: func() (*http.Response, error) {
			return v.api.ListRegistrationTokens(v.ctx, v.slug, &adminclient.ListRegistrationTokensParams{Cursor: v.cursor()})
		},
		create: func(body io.Reader) (*http.Response, error) {
			return v.api.CreateRegistrationTokenWithBody(v.ctx, v.slug, jsonType, body)
		},
		revoke: func(id string) (*http.Response, error) { return v.api.DeleteRegistrationToken(v.ctx, v.slug, id) },
	})
}
