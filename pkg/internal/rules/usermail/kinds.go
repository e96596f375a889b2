// Package usermail words the mail that a tenant's users get, and sends the
// notices of changes to their accounts. It imports throttle, the store and plumbing.
package usermail

import (
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/tenants"
)

// Kind is one of the mails. Package tenants has its placeholders, to check texts by.
type Kind struct {
	Name string
	// Description says when it is sent.
	Description string

	subject    locale.Message
	paragraphs []locale.Message
}

func kind(name, description string, subject locale.Message, paragraphs ...locale.Message) *Kind {
	return &Kind{name, description, subject, paragraphs}
}

var (
	link       = locale.Foreign("{link}")
	notAsked   = locale.Msg("If you did not ask for this, you can ignore this mail.")
	unexpected = locale.Msg("If you did not expect this, you can ignore this mail.")
	whatToDo   = locale.Msg("If you did this or asked for it, there is nothing to do. If not, reset your password and tell the administrator of {tenant} at once.")
)

// The mails that answer a request.
var (
	SignUp = kind("sign_up", "Somebody asks to create an account.",
		locale.Msg("Create your account at {tenant}"),
		locale.Msg("To confirm your address and choose a password, open this link within an hour:"), link, notAsked)
	AlreadyRegistered = kind("already_registered", "Somebody asks to create an account with an address that has one.",
		locale.Msg("You already have an account at {tenant}"),
		locale.Msg("Somebody asked to create an account with this address, but it has one already. Sign in with that, or reset its password on the sign-in page."), notAsked)
	ConfirmAddress = kind("confirm_address", "A user asks to confirm or change their address.",
		locale.Msg("Confirm your address at {tenant}"),
		locale.Msg("To make this the address of your account, open this link within an hour:"), link, notAsked)
	PasswordReset = kind("password_reset", "A user has forgotten their password.",
		locale.Msg("Reset your password at {tenant}"),
		locale.Msg("To choose a new password for {username}, open this link within an hour:"), link, notAsked)
	Invitation = kind("invitation", "An administrator invites a user who has no password.",
		locale.Msg("You are invited to {tenant}"),
		locale.Msg("An administrator has created the account {username} for you. To choose its password, open this link before {expires}:"), link, unexpected)
	AdminReset = kind("admin_reset", "An administrator mails a user a reset link.",
		locale.Msg("Reset your password at {tenant}"),
		locale.Msg("An administrator asks you to choose a new password for {username}. Open this link before {expires}:"), link, unexpected)
)

// The notices.
var (
	PasswordChanged = kind("password_changed", "A user's password has been changed.",
		locale.Msg("Your password at {tenant} was changed"),
		locale.Msg("The account {username} got a new password on {time}."), whatToDo)
	AddressChanged = kind("address_changed", "A user's address has been changed or removed. It goes to the old one.",
		locale.Msg("Your e-mail address at {tenant} was changed"),
		locale.Msg("The e-mail address of the account {username} was changed on {time}. Its mail will not come here any more."),
		locale.Msg("If you did this or asked for it, there is nothing to do. If not, tell the administrator of {tenant} at once."))
	FactorAdded = kind("factor_added", "A user has got a passkey or an authenticator app.",
		locale.Msg("A second factor was added at {tenant}"),
		locale.Msg("A passkey or an authenticator app was added to the account {username} on {time}."), whatToDo)
	FactorRemoved = kind("factor_removed", "One or all of a user's second factors have been removed.",
		locale.Msg("A second factor was removed at {tenant}"),
		locale.Msg("One or more second factors were removed from the account {username} on {time}."), whatToDo)
	RecoveryCodesReplaced = kind("recovery_codes_replaced", "A user has made new recovery codes.",
		locale.Msg("Your recovery codes at {tenant} were replaced"),
		locale.Msg("The account {username} got new recovery codes on {time}. The old ones do not work any more."), whatToDo)
	AccountLinked = kind("account_linked", "An account from elsewhere has been linked to a user.",
		locale.Msg("An account was linked to yours at {tenant}"),
		locale.Msg("An account from elsewhere ({provider}) was linked to the account {username} on {time}. It can be used to sign in."), whatToDo)
	AccountUnlinked = kind("account_unlinked", "A user's linked account has been removed.",
		locale.Msg("An account was unlinked from yours at {tenant}"),
		locale.Msg("An account from elsewhere ({provider}) was unlinked from the account {username} on {time}."), whatToDo)
)

// Kinds lists the mails.
func Kinds() []*Kind {
	return []*Kind{
		SignUp, AlreadyRegistered, ConfirmAddress, PasswordReset, Invitation, AdminReset,
		PasswordChanged, AddressChanged, FactorAdded, FactorRemoved, RecoveryCodesReplaced, AccountLinked, AccountUnlinked,
	}
}

// Placeholders lists those that a text may have.
func (k *Kind) Placeholders() []string { return tenants.MailPlaceholders(k.Name) }

// Required lists the placeholders that a text must have.
func (k *Kind) Required() []string {
	return slices.DeleteFunc(k.Placeholders(), func(p string) bool { return p != link.String() })
}

// Standard returns the text for a tenant that has none of its own.
func (k *Kind) Standard(language *locale.Language) tenants.MailText {
	paragraphs := make([]string, len(k.paragraphs))
	for i, p := range k.paragraphs {
		paragraphs[i] = p.In(language)
	}
	return tenants.MailText{Subject: k.subject.In(language), Text: strings.Join(paragraphs, "\n\n") + "\n"}
}
