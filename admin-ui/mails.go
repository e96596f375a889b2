package adminui

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

func mailTitle(name string) string {
	return capital(strings.ReplaceAll(name, "_", " "))
}

func mailSettingsPage(v *visit) (*page, error) {
	tenant, edit, tenantErr := v.tenantEditor(v.slug)
	site, siteErr := read[adminclient.Site](v.api.GetSite(v.ctx))
	kinds, kindsErr := read[adminclient.MailKindList](v.api.ListMailKinds(v.ctx, v.slug))
	t := &table{Columns: []string{"Mail", "Subject", "Text"}}
	for _, k := range kinds.Items {
		subject, body := ownMail(tenant, k.Name)
		t.add(cell{Text: mailTitle(k.Name), Note: k.Description, Href: v.at("settings", "mail", k.Name)}, text(cmp.Or(subject, k.Subject)),
			either(subject+body == "", badge("Standard", "plain"), badge("Your own", "good")))
	}
	return v.settings(
		either[block](site.Mail, nil, notice{"This server sends no mail, so these settings have no effect until its operator sets that up.", "warn"}),
		edit("Sender", "Mail comes from the server's address, under your name.",
			field{Name: "mail.sender_name", Label: "Sender's name", Half: true, Help: "If it differs from the tenant's display name."},
			field{Name: "mail.reply_to", Label: "Reply address", Kind: email, Half: true, Help: "Optional. Where users' answers go."}),
		card("Mails to users", "", t),
	), errors.Join(tenantErr, siteErr, kindsErr)
}

func mailPath(name string) string { return "mail.texts." + name }

// ownMail returns what a tenant has written in place of the standard mail.
func ownMail(tenant document, name string) (subject, text string) {
	return tenant.text(mailPath(name) + ".subject"), tenant.text(mailPath(name) + ".text")
}

func mailPage(v *visit) (*page, error) {
	tenant, tenantErr := v.editing(v.api.GetTenant(v.ctx, v.slug))
	kinds, kindsErr := read[adminclient.MailKindList](v.api.ListMailKinds(v.ctx, v.slug))
	if err := errors.Join(tenantErr, kindsErr); err != nil {
		return nil, err
	}
	i := slices.IndexFunc(kinds.Items, func(k adminclient.MailKind) bool { return k.Name == v.id })
	if i < 0 {
		return nil, errMissing
	}
	k, path := kinds.Items[i], mailPath(v.id)+"."
	subject, body := ownMail(tenant, k.Name)
	shown, err := v.mailPreview("As it is sent, with examples for the placeholders.", document{})
	p := &page{Title: mailTitle(k.Name), Lead: k.Description, Back: link{"Mail", v.at("settings", "mail")}}
	write := v.form(form{
		Name: "save", Button: "Save", Trial: "Preview", Need: admin, Done: "Saved.",
		Fields: []field{
			{Name: path + "subject", Label: "Subject", Required: true, Values: []string{cmp.Or(subject, k.Subject)}},
			{Name: path + "text", Label: "Text", Kind: prose, Rows: 10, Required: true, Values: []string{cmp.Or(body, k.Text)}, Help: placeholderHelp(k)},
		},
		Submit: func(body document) error {
			subject, text := cmp.Or(body.text(path+"subject"), k.Subject), cmp.Or(body.text(path+"text"), k.Text)
			if !v.trial() {
				return v.saveMail(unlessStandard(subject, k.Subject), unlessStandard(text, k.Text))
			}
			draft, err := v.mailPreview("What you have typed, with examples for the placeholders. It is not saved yet.", document{"subject": subject, "text": text})
			if problem, ok := errors.AsType[*adminclient.Problem](err); ok && valueOf(problem.Field) != "" {
				problem.Field, problem.Detail = new(path+*problem.Field), path+problem.Detail // as the form names its fields
			}
			p.Blocks[1] = draft
			return err
		},
	})
	p.Blocks = []block{card(either(subject+body == "", "Standard text", "Your own text"), "", write), shown}
	if subject+body != "" {
		p.Blocks = append(p.Blocks, card("Standard text", "", facts{{"Subject", text(k.Subject)}}, listing{"Text", k.Text}, v.form(form{
			Name: "standard", Button: "Go back to the standard text", Need: admin, Danger: true, Confirm: "Forget your own subject and text?", Done: "The standard text is used again.",
			Submit: func(document) error { return v.saveMail(nil, nil) },
		})))
	}
	return p, err
}

func placeholderHelp(k adminclient.MailKind) string {
	required := either(len(k.Required) > 0, " The text must have "+strings.Join(k.Required, ", ")+".", "")
	return "Plain text. Placeholders: " + strings.Join(k.Placeholders, ", ") + "." + required
}

// unlessStandard keeps a copy of the standard text from being stored, where it would stay untranslated.
func unlessStandard(typed, standard string) *string {
	return either(strings.TrimSpace(typed) == strings.TrimSpace(standard), nil, &typed)
}

func (v *visit) saveMail(subject, text *string) error {
	patch := document{}
	patch.set(mailPath(v.id), either(subject == nil && text == nil, nil, document{"subject": subject, "text": text}))
	return check(v.api.UpdateTenantWithBody(v.ctx, v.slug, &adminclient.UpdateTenantParams{IfMatch: v.unchanged()}, jsonType, patch.reader()))
}

func (v *visit) mailPreview(lead string, draft document) (block, error) {
	m, err := read[adminclient.MailPreview](v.api.PreviewMailWithBody(v.ctx, v.slug, v.id, jsonType, draft.reader()))
	if err != nil {
		return nil, err
	}
	return card("Preview", lead, facts{{"From", text(m.SenderName)}, {"Reply to", text(valueOf(m.ReplyTo))}, {"Subject", text(m.Subject)}}, listing{"Message", m.Text}), nil
}
