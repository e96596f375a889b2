package passwordlink

import (
	"context"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/mail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/usermail"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

func (i Issuer) spendMail(ctx context.Context, data *store.Tenant, user *tenants.User) error {
	switch {
	case i.Mailer == nil:
		return conflict("mail", "cannot be sent by this server; copy the link and pass it on")
	case user.Email == "":
		return conflict("mail", "needs an e-mail address; give the user one, or copy the link")
	}
	toAddress := throttle.Limit{Key: store.NewKey("mail-to", Path, strings.ToLower(user.Email)), Burst: 3, Every: 10 * time.Minute}
	return i.Throttle.Spend(ctx, data, toAddress, usermail.Requested)
}

// message is in the language of the user's profile.
func message(t *tenants.Tenant, user *tenants.User, link Issued) mail.Message {
	kind := usermail.AdminReset
	if link.Kind == Invitation {
		kind = usermail.Invitation
	}
	return kind.Message(t, locale.Choose(user.Profile.Locale, ""), user.Email, usermail.Values{Username: user.Username, Link: link.URL, Expires: link.ExpiresAt})
}
