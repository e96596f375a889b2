package accounts

import (
	"context"
	"fmt"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/mail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// No mail holds free text of a tenant's, which could pass for our own words.
const (
	mailConfirm = `Open this link within a day to create your account and the tenant %[2]q:

%[1]s

If you did not sign up, ignore this mail: nothing has been created.
`
	mailHasAccount = `Somebody tried to sign up with this address, which has an account already.
If it was you, sign in or reset your password, and create the tenant from there:

%s
`
	mailReset = `Open this link within an hour to choose a new password:

%s

If you did not ask for it, ignore this mail: your password stays as it is.
`
	mailNewAddress = `Open this link within an hour to make this the address of your account:

%s

If you did not ask for it, ignore this mail: nothing has been changed.
`
	mailOldAddress = `Your account now has another e-mail address, and this one no longer signs in to it.

If you did not change it, tell the server's operator at once, and give the account's id: %s
`
	mailInvitation = `You are invited to %[2]s. Open this link before %[3]s to accept:

%[1]s

If you did not expect it, ignore this mail.
`
)

func (d *Dependencies) mail(ctx context.Context, from tenants.ID, until time.Time, to, subject, text string, args ...any) error {
	return d.Mailer.Send(ctx, mail.Message{
		Tenant: from, To: to, FromName: "Grantkeep", Subject: subject, Text: fmt.Sprintf(text, args...), ExpiresAt: until,
	})
}

// mailLimit keeps strangers from flooding an address. Each purpose has its own,
// or sign-ups could use up the mails that would bring a reset link.
func mailLimit(purpose, email string) throttle.Limit {
	return throttle.Limit{Key: store.NewKey("account-mail", purpose, store.EmailKey(email)), Burst: 5, Every: 10 * time.Minute}
}
