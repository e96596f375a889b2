package passwordlink

import (
	"context"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/mail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// TenantMail bounds all the mail that one tenant sends to its users.
var TenantMail = throttle.Limit{Key: store.NewKey("mail"), Burst: 1000, Every: 2 * time.Second}

func (i Issuer) spendMail(ctx context.Context, data *store.Tenant, user *tenants.User) error {
	switch {
	case i.Mailer == nil:
		return conflict("mail", "cannot be sent by this server; copy the link and pass it on")
	case user.Email == "":
		return conflict("mail", "needs an e-mail address; give the user one, or copy the link")
	}
	toAddress := throttle.Limit{Key: store.NewKey("mail-to", Path, strings.ToLower(user.Email)), Burst: 3, Every: 10 * time.Minute}
	return i.Throttle.Spend(ctx, data, toAddress, TenantMail)
}

// message is in the language of the user's profile.
func message(t *tenants.Tenant, user *tenants.User, link Issued) mail.Message {
	site, until := t.DisplayName(), link.ExpiresAt.Format("2006-01-02 15:04 UTC")
	subject := locale.Msg("Reset your password at %s", site)
	lead := locale.Msg("An administrator asks you to choose a new password for %s. Open this link before %s:", user.Username, until)
	if link.Kind == Invitation {
		subject = locale.Msg("You are invited to %s", site)
		lead = locale.Msg("An administrator has created the account %s for you. To choose its password, open this link before %s:", user.Username, until)
	}
	language := locale.Choose(user.Profile.Locale, "")
	text := lead.In(language) + "\n\n" + link.URL + "\n\n" + locale.Msg("If you did not expect this, you can ignore this mail.").In(language) + "\n"
	return mail.Message{Tenant: t.ID, ExpiresAt: link.ExpiresAt, To: user.Email, FromName: site, Subject: subject.In(language), Text: text}
}
