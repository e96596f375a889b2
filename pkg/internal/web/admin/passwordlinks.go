package admin

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

// CreatePasswordLink makes a link with which a user chooses a password.
func (a *API) CreatePasswordLink(e echo.Context, _ api.Slug, id api.ID) error {
	c := callOf(e)
	var input api.PasswordLinkCreate
	if _, err := c.decode(&input); err != nil {
		return err
	}
	link, err := a.PasswordLinks.Issue(c.ctx, c.who(), c.data, id, value(input.Mail))
	if err != nil {
		return err
	}
	return c.JSON(http.StatusCreated, api.PasswordLink{Kind: link.Kind, Mailed: value(input.Mail), Link: optionalText(link.URL), ExpiresAt: link.ExpiresAt})
}
