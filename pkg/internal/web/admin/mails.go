package admin

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/usermail"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// notifier tells users of the changes that the call makes to their accounts.
func (a *API) notifier(c *call) usermail.Notifier {
	return usermail.Notifier{Tenant: c.tenant, Data: c.data, Mailer: a.Mailer, Throttle: a.Throttle, Logger: a.Logger, Now: a.Now}
}

// ListMailKinds lists the mails that users get.
func (*API) ListMailKinds(e echo.Context, _ api.Slug) error {
	var list api.MailKindList
	for _, k := range usermail.Kinds() {
		standard := k.Standard(locale.Choose("", ""))
		list.Items = append(list.Items, api.MailKind{
			Name: k.Name, Description: k.Description, Placeholders: k.Placeholders(), Required: k.Required(),
			Subject: standard.Subject, Text: standard.Text,
		})
	}
	return e.JSON(http.StatusOK, list)
}

// PreviewMail shows a mail with sample values. It checks a text as saving would.
func (a *API) PreviewMail(e echo.Context, _ api.Slug, name api.Name) error {
	c, kinds := callOf(e), usermail.Kinds()
	i := slices.IndexFunc(kinds, func(k *usermail.Kind) bool { return k.Name == name })
	if i < 0 {
		return problem(http.StatusNotFound, "", "there is no such mail; the list of mails has their names")
	}
	var draft tenants.MailText
	if _, err := c.decode(&draft); err != nil {
		return err
	}
	t, saved := *c.tenant, c.tenant.Mail.Texts[name]
	t.Mail.Texts = map[string]tenants.MailText{name: {Subject: cmp.Or(draft.Subject, saved.Subject), Text: cmp.Or(draft.Text, saved.Text)}}
	if err := t.Validate(); err != nil {
		if wrong, ok := errors.AsType[*tenants.FieldError](err); ok {
			wrong.Field = strings.TrimPrefix(wrong.Field, "mail.texts."+name+".")
		}
		return err
	}
	m := kinds[i].Preview(&t, a.Site.Issuer(&t), a.Now())
	return e.JSON(http.StatusOK, api.MailPreview{SenderName: m.FromName, ReplyTo: optionalText(m.ReplyTo), Subject: m.Subject, Text: m.Text})
}
