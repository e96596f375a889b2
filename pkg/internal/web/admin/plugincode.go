package admin

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

var errNoCode = problem(http.StatusNotImplemented, "", "this server does not store plugins' code")

// GetPluginCode is refused.
func (a *API) GetPluginCode(echo.Context, api.Slug, api.Name) error { return errNoCode }

// PutPluginCode is refused.
func (a *API) PutPluginCode(echo.Context, api.Slug, api.Name, api.PutPluginCodeParams) error {
	return errNoCode
}

// DeletePluginCode is refused.
func (a *API) DeletePluginCode(echo.Context, api.Slug, api.Name, api.DeletePluginCodeParams) error {
	return errNoCode
}

// ListPluginVersions is refused.
func (a *API) ListPluginVersions(echo.Context, api.Slug, api.Name) error { return errNoCode }

// GetPluginVersionCode is refused.
func (a *API) GetPluginVersionCode(echo.Context, api.Slug, api.Name, int64) error { return errNoCode }

// RollBackPlugin is refused.
func (a *API) RollBackPlugin(echo.Context, api.Slug, api.Name, api.RollBackPluginParams) error {
	return errNoCode
}

// TestPlugin is refused.
func (a *API) TestPlugin(echo.Context, api.Slug, api.Name) error { return errNoCode }

// ListPluginLog is refused.
func (a *API) ListPluginLog(echo.Context, api.Slug, api.Name, api.ListPluginLogParams) error {
	return errNoCode
}
