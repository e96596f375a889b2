package selfservice

import (
	"errors"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/passwordlink"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
)

// invited takes a link that an admin has made, whether or not users may ask for one.
func (v *visit) invited() error {
	if v.IsPost() {
		if err := v.CheckForm(); err != nil {
			return err
		}
	}
	err := v.setPassword(v.Params.Get("token"))
	if errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrStale) {
		return v.ShowNotice(http.StatusBadRequest, locale.Msg("This link no longer works"), v.withWayOn(browser.Notice{
			Text: locale.Msg("If you have chosen a password, sign in with it. If not, ask your administrator for a new link."),
		}))
	}
	return err
}

func (v *visit) setPassword(token string) error {
	l, err := passwordlink.Open(v.Ctx, v.Tenant.Data, token)
	if err != nil {
		return err
	}
	v.UILocales = l.User.Profile.Locale
	title, done := locale.Msg("Choose a new password"), locale.Msg("Your password has been changed")
	if l.Kind == passwordlink.Invitation {
		title, done = locale.Msg("Choose your password"), locale.Msg("Your account is ready")
	}
	return v.choosePassword(title, passwordForm{Path: passwordlink.Path, Username: l.User.Username, Name: l.User.Name}, func(hash string) error {
		if err := passwordlink.Use(v.Ctx, v.Notifier(), token, hash, v.Event("user.reset_password", l.User.ID)); err != nil {
			return err
		}
		v.Advanced = true
		return v.showDone(done)
	})
}
