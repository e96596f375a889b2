// Package accountpage serves the page on which users look after their own account.
// It imports signin, selfservice, browser and the rules.
package accountpage

import (
	"embed"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
	"github.com/grantkeep/grantkeep/pkg/internal/web/signin"
	"github.com/grantkeep/grantkeep/tenants"
)

var (
	//go:embed pages/*.html
	pageFiles embed.FS
	pages     = browser.Parse(pageFiles)
)

// visit is a visit to the page by a user who is signed in.
type visit struct {
	*browser.Visit
	signIn  signin.ForAccount
	session *store.Session
	user    *tenants.User
	holder  *factor.Holder
}

// Mount adds the routes to the group of tenants' routes.
func Mount(g *echo.Group, site *browser.Site) {
	g.GET(browser.PathAccount, site.Page(func(v *browser.Visit) error {
		return signedIn(v, func(a *visit) error { return a.show(0, locale.Message{}) })
	}))
	g.POST(browser.PathAccount, site.Page(submit))
}

// signedIn runs next once the user is signed in.
func signedIn(v *browser.Visit, next func(*visit) error) error {
	if !v.Tenant.SignIn.AccountPage {
		return echo.ErrNotFound
	}
	a := &visit{Visit: v, signIn: signin.For(v)}
	return a.signIn.WithSession(func(session *store.Session) (err error) {
		a.session = session
		if a.user, err = v.Tenant.Data.User(v.Ctx, session.UserID); err != nil {
			return err
		}
		if a.holder, err = a.signIn.Holder(a.user); err != nil {
			return err
		}
		return next(a)
	})
}
