// Package selfservice serves the pages that work by a link: registering, taking
// an invitation, resetting a password and confirming an address. It imports
// signin, browser and the rules.
package selfservice

import (
	"embed"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/passwordlink"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
)

var (
	//go:embed pages/*.html
	pageFiles embed.FS
	pages     = browser.Parse(pageFiles)
)

// visit is a request for one of these pages.
type visit struct{ *browser.Visit }

// Mount adds the routes to the group of tenants' routes.
func Mount(g *echo.Group, site *browser.Site) {
	page := func(serve func(*visit) error) echo.HandlerFunc {
		return site.Page(func(v *browser.Visit) error { return serve(&visit{v}) })
	}
	g.Match(browser.GetAndPost, browser.PathSignUp, page((*visit).signUp))
	g.Match(browser.GetAndPost, browser.PathWelcome, page((*visit).welcome))
	g.Match(browser.GetAndPost, browser.PathForgot, page((*visit).forgot))
	g.Match(browser.GetAndPost, browser.PathReset, page((*visit).reset))
	g.Match(browser.GetAndPost, browser.PathVerify, page((*visit).verify))
	g.Match(browser.GetAndPost, passwordlink.Path, page((*visit).invited))
}
