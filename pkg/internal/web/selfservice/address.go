package selfservice

import (
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/usermail"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
	"github.com/grantkeep/grantkeep/tenants"
)

// AskToConfirm mails a link with which a user makes an address their own.
func AskToConfirm(from *browser.Visit, user *tenants.User, email string) error {
	v := &visit{from}
	if err := v.spendMail(email); err != nil {
		return err
	}
	values, err := v.newLink(browser.PathVerify, linkTo(user, email, ""))
	if err != nil {
		return err
	}
	return v.sendMail(usermail.ConfirmAddress, email, values)
}

// verify takes the link from AskToConfirm. It needs the user's session as well,
// or a stranger could be tricked into vouching for their own address on
// somebody else's account.
func (v *visit) verify() error {
	return v.atLink(browser.PathVerify, func(l *link, user *tenants.User) error {
		session, err := v.Sessions().Current()
		if err != nil {
			return err
		}
		if session == nil || session.UserID != user.ID {
			return v.ShowNotice(http.StatusOK, locale.Msg("Confirm your e-mail address"), browser.Notice{
				Text: locale.Msg("Sign in as %s in this browser, then open the link again.", user.Username),
				Next: v.AccountURL(""), NextLabel: locale.Msg("Sign in"),
			})
		}
		if !v.IsPost() {
			return v.Render(pages, browser.Page{Name: "verify", Title: locale.Msg("Confirm your e-mail address"), Data: struct{ Token, Email string }{v.Params.Get("token"), l.Email}})
		}
		var changed tenants.User
		err = v.Tenant.Data.Change(v.Ctx, v.Event("user.verify_email", user.ID), func(tx *store.Tenant) error {
			changed = *user
			changed.Email, changed.EmailVerified = l.Email, true
			if err := tx.ConsumeEntry(v.Ctx, l.entry); err != nil {
				return err
			}
			return tx.UpdateUser(v.Ctx, &changed, false)
		})
		if err != nil {
			return err
		}
		v.Notifier().Changed(v.Ctx, user, &changed)
		return v.Redirect(v.AccountURL("verified"))
	})
}
