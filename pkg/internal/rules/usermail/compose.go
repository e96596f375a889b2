package usermail

import (
	"cmp"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/mail"
	"github.com/grantkeep/grantkeep/tenants"
)

const timeLayout = "2006-01-02 15:04 UTC"

// Values are what the placeholders stand for, beside the tenant's name.
type Values struct {
	Username, Provider, Link string
	// Time is that of a change, and Expires that of the link.
	Time, Expires time.Time
}

// Message returns the mail in the tenant's words, or else in the standard ones.
func (k *Kind) Message(t *tenants.Tenant, language *locale.Language, to string, v Values) mail.Message {
	own, standard := t.Mail.Texts[k.Name], k.Standard(language)
	values := map[string]string{
		"{tenant}": t.DisplayName(), "{username}": v.Username, "{provider}": v.Provider, "{link}": v.Link,
		"{time}": v.Time.UTC().Format(timeLayout), "{expires}": v.Expires.UTC().Format(timeLayout),
	}
	var pairs []string
	for _, placeholder := range k.Placeholders() {
		pairs = append(pairs, placeholder, closed(values[placeholder]))
	}
	// A Replacer makes one pass, so a value that looks like a placeholder stays as it is.
	fill := strings.NewReplacer(pairs...).Replace
	return mail.Message{
		Tenant: t.ID, To: to, FromName: cmp.Or(t.Mail.SenderName, t.DisplayName()), ReplyTo: t.Mail.ReplyTo, ExpiresAt: v.Expires,
		Subject: fill(cmp.Or(own.Subject, standard.Subject)), Text: fill(cmp.Or(own.Text, standard.Text)),
	}
}

// closed keeps a value from opening an address in angle brackets, which would go
// on past white space and take in the link (RFC 3986 appendix C).
func closed(value string) string {
	end := strings.LastIndex(value, ">") + 1
	return value[:end] + strings.ReplaceAll(value[end:], "<", "‹")
}

// Preview returns the mail with sample values, and a link that opens nothing.
func (k *Kind) Preview(t *tenants.Tenant, issuer string, now time.Time) mail.Message {
	return k.Message(t, locale.Choose("", ""), "", Values{
		Username: "sample-user", Provider: "oidc", Link: issuer + "/password?token=sample", Time: now, Expires: now.Add(time.Hour),
	})
}
