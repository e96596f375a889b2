// Package signin takes a browser from a request to its answer: the first factor,
// the second, consent; and later logout. steps.go has the order. It imports
// browser and the rules.
package signin

import (
	"embed"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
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
	g.Match(browser.GetAndPost, oauthreq.PathAuthorize, page((*visit).authorize))
	g.GET(oauthreq.PathDevice, page((*visit).askUserCode))
	g.POST(oauthreq.PathDevice, page((*visit).submitUserCode))
	g.GET(browser.PathSignIn, page((*visit).continueSignIn))
	g.POST(browser.PathSignIn, page((*visit).submitSignIn))
	g.Match(browser.GetAndPost, browser.PathCallback, page((*visit).callback))
	g.GET(browser.PathFactor, page((*visit).continueFactor))
	g.POST(browser.PathFactor, page((*visit).submitFactor))
	g.GET(browser.PathConsent, page((*visit).continueFlow))
	g.POST(browser.PathConsent, page((*visit).submitConsent))
	g.Match(browser.GetAndPost, oauthreq.PathLogout, page((*visit).logout))
}

// render draws a page, whose forms belong to a flow unless that is nil.
func (v *visit) render(status int, name string, title locale.Message, f *flow, data any) error {
	page := browser.Page{Status: status, Name: name, Title: title, Data: data}
	if f != nil {
		page.Flow, page.Again = f.id, browser.AgainOf(f.Ticket)
	}
	return v.Render(pages, page)
}
