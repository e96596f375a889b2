package endpoint

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
)

func readMetadata(c echo.Context) ([]byte, error) {
	if edge.MediaType(c.Request()) != echo.MIMEApplicationJSON {
		return nil, oautherr.New(oautherr.InvalidClientMetadata, "send the metadata with Content-Type: application/json")
	}
	return edge.ReadBody(c.Request(), edge.MaxBody)
}

func (h *Handler) register(c echo.Context) error {
	document, err := readMetadata(c)
	if err != nil {
		return err
	}
	registration, err := h.Provider.Clients.Register(c.Request().Context(), request(c), document)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusCreated, registration)
}

func (h *Handler) readRegistration(c echo.Context) error {
	registration, err := h.Provider.Clients.ReadRegistration(c.Request().Context(), request(c), c.Param("id"))
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, registration)
}

func (h *Handler) updateRegistration(c echo.Context) error {
	document, err := readMetadata(c)
	if err != nil {
		return err
	}
	registration, err := h.Provider.Clients.UpdateRegistration(c.Request().Context(), request(c), c.Param("id"), document)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, registration)
}

func (h *Handler) deleteRegistration(c echo.Context) error {
	if err := h.Provider.Clients.DeleteRegistration(c.Request().Context(), request(c), c.Param("id")); err != nil {
		return err
	}
	return c.NoContent(http.StatusNoContent)
}
