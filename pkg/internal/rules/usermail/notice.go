package usermail

import (
	"context"
	"log/slog"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/mail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Requested bounds the mail that a tenant sends on request. Notices do not count.
var Requested = throttle.Limit{Key: store.NewKey("mail"), Burst: 1000, Every: 2 * time.Second}

// Notice is of one change.
type Notice struct {
	Kind *Kind
	// User has the address that is told.
	User *tenants.User
	// Provider is the authenticator of a linked account.
	Provider string
}

// Notifier tells one tenant's users of changes to their accounts.
type Notifier struct {
	Tenant *tenants.Tenant
	Data   *store.Tenant
	// Mailer is nil without SMTP.
	Mailer   *mail.Sender
	Throttle *throttle.Throttle
	Logger   *slog.Logger
	Now      func() time.Time
	// Language is that of the page on which the change was made, if it was.
	Language *locale.Language
}

// confirmed is false for an address that may be a stranger's.
func confirmed(user *tenants.User) bool { return user.Email != "" && user.EmailVerified }

// Tell sends a notice of a change that has been committed. The change stands
// whatever happens here, so a failure is logged. A disabled user is told too,
// or disabling for a moment would hide a change.
func (n Notifier) Tell(ctx context.Context, notice Notice) {
	if n.Mailer == nil || !confirmed(notice.User) {
		return
	}
	err := n.spend(ctx, notice)
	if err == nil {
		err = n.Mailer.Send(ctx, n.message(notice))
	}
	if err != nil {
		n.Logger.WarnContext(ctx, "a user was not told of a change", "tenant", n.Tenant.Slug, "user", notice.User.ID, "mail", notice.Kind.Name, "cause", err)
	}
}

// Changed tells of a new password and of a new address, whichever the user has got.
func (n Notifier) Changed(ctx context.Context, before, after *tenants.User) {
	if before.Email != after.Email {
		n.Tell(ctx, Notice{Kind: AddressChanged, User: before})
	}
	if before.PasswordHash != after.PasswordHash {
		// The new address may be that of whoever set the password.
		told := before
		if !confirmed(before) {
			told = after
		}
		n.Tell(ctx, Notice{Kind: PasswordChanged, User: told})
	}
}

func (n Notifier) message(notice Notice) mail.Message {
	user := notice.User
	in := func(language *locale.Language) mail.Message {
		return notice.Kind.Message(n.Tenant, language, user.Email, Values{Username: user.Username, Provider: notice.Provider, Time: n.Now()})
	}
	usual := in(locale.Choose(user.Profile.Locale, ""))
	if user.Profile.Locale != "" || n.Language == nil {
		return usual
	}
	// An intruder chooses the page's language, so that is never the only one.
	m := in(n.Language)
	if m.Text != usual.Text {
		m.Text += "\n" + usual.Text
	}
	return m
}

// spend counts each kind apart, so that no mail uses up another's room. A mailbox
// is counted and not a user, since many users can be given one address.
func (n Notifier) spend(ctx context.Context, notice Notice) error {
	name := notice.Kind.Name
	mailbox := throttle.Limit{Key: store.NewKey("notice-to", name, strings.ToLower(notice.User.Email)), Burst: 5, Every: 10 * time.Minute}
	tenant := throttle.Limit{Key: store.NewKey("notice", name), Burst: 500, Every: 10 * time.Second}
	err := n.Throttle.Spend(ctx, n.Data, mailbox, tenant)
	if err == nil || (notice.Kind != PasswordChanged && notice.Kind != AddressChanged) {
		return err
	}
	// Other users can use up the tenant's room. Of this reserve, each gets one a day.
	return n.Throttle.Spend(ctx, n.Data, mailbox,
		throttle.Limit{Key: store.NewKey("notice-reserve", name, notice.User.ID), Burst: 1, Every: 24 * time.Hour},
		throttle.Limit{Key: store.NewKey("notice-reserve", name), Burst: 1000, Every: 2 * time.Second},
	)
}
