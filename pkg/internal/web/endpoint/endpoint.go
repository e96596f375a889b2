// Package endpoint puts a tenant's JSON endpoints on HTTP. The rules are in
// package oauth; here are only routes, headers and encodings.
package endpoint

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/usage"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
	"github.com/grantkeep/grantkeep/pkg/internal/web/telemetry"
)

// Handler serves the endpoints.
type Handler struct {
	Provider  *oauth.Provider
	Usage     *usage.Meter
	Telemetry *telemetry.Telemetry
	Logger    *slog.Logger
}

// Mount adds the routes to the group of tenants' routes.
func (h *Handler) Mount(g *echo.Group) {
	p := h.Provider
	route := func(path string, challenge challenger, handlers map[string]echo.HandlerFunc) {
		var methods []string
		for method, handler := range handlers {
			g.Add(method, path, h.serve(handler, challenge))
			methods = append(methods, method)
		}
		g.OPTIONS(path, preflight(methods))
	}
	post := func(path string, handler echo.HandlerFunc) {
		route(path, basicChallenge, map[string]echo.HandlerFunc{http.MethodPost: handler})
	}
	get := func(path string, handler echo.HandlerFunc) {
		route(path, nil, map[string]echo.HandlerFunc{http.MethodGet: handler, http.MethodHead: handler})
	}

	post(oauthreq.PathToken, h.countedToken)
	post(oauthreq.PathRevoke, h.revoke)
	post(oauthreq.PathIntrospect, answer(h, http.StatusOK, p.Introspect))
	post(oauthreq.PathPAR, answer(h, http.StatusCreated, p.Push))
	post(oauthreq.PathDeviceAuthorization, answer(h, http.StatusOK, p.AuthorizeDevice))
	route(oauthreq.PathUserInfo, tokenChallenge, map[string]echo.HandlerFunc{http.MethodGet: h.userInfo, http.MethodPost: h.userInfo})
	route(oauthreq.PathRegister, tokenChallenge, map[string]echo.HandlerFunc{http.MethodPost: h.register})
	route(oauthreq.PathRegister+"/:id", tokenChallenge, map[string]echo.HandlerFunc{
		http.MethodGet: h.readRegistration, http.MethodPut: h.updateRegistration, http.MethodDelete: h.deleteRegistration,
	})
	get(oauthreq.PathJWKS, h.jwks)
	get("/.well-known/oauth-authorization-server", h.metadata)
	get("/.well-known/openid-configuration", h.openIDMetadata)
}

// request describes the HTTP request, without parameters.
func request(c echo.Context) *oauthreq.Request {
	r := c.Request()
	aliased, certificates := edge.Alias(r.Context())
	return &oauthreq.Request{
		Tenant: edge.Tenant(r.Context()), Source: edge.Source(r.Context()),
		Method: r.Method, Path: strings.TrimPrefix(r.URL.Path, edge.TenantPrefix),
		Authorization: r.Header["Authorization"], DPoP: r.Header["Dpop"], Aliased: aliased, Certificates: certificates,
	}
}

// formRequest is request with the parameters of the body. Those of the query
// never count, and credentials there are refused so that the mistake is noticed.
func (h *Handler) formRequest(c echo.Context) (*oauthreq.Request, error) {
	r, req := c.Request(), request(c)
	if r.URL.RawQuery != "" {
		query := r.URL.Query()
		for _, name := range []string{"client_secret", "client_assertion", "password"} {
			if query.Get(name) != "" {
				return nil, oautherr.New(oautherr.InvalidRequest, "%s must be sent in the body, never in the URL", name)
			}
		}
	}
	if len(req.DPoP) > 0 {
		nonce, err := h.Provider.DPoPNonce(r.Context(), req.Tenant)
		if err != nil {
			return nil, err
		}
		if nonce != "" {
			c.Response().Header().Set("DPoP-Nonce", nonce)
		}
	}
	if r.Method != http.MethodPost {
		return req, nil
	}
	form, err := edge.ReadForm(r)
	if err != nil {
		return nil, err
	}
	req.Params, err = oauthreq.ParseParams(form)
	trail.Of(r.Context()).Params(req.Params)
	return req, err
}

// answer serves an endpoint that takes a form and returns JSON.
func answer[T any](h *Handler, status int, endpoint func(context.Context, *oauthreq.Request) (T, error)) echo.HandlerFunc {
	return func(c echo.Context) error {
		req, err := h.formRequest(c)
		if err != nil {
			return err
		}
		result, err := endpoint(c.Request().Context(), req)
		if err != nil {
			return err
		}
		if encoded, ok := any(result).(json.RawMessage); ok {
			return c.JSONBlob(status, slices.Concat(encoded, json.RawMessage("\n"))) // as c.JSON ends
		}
		return c.JSON(status, result)
	}
}

// countedToken leaves out a device's polling, which is no failure.
func (h *Handler) countedToken(c echo.Context) error {
	err, tenant := h.token(c), edge.Tenant(c.Request().Context()).ID
	if err == nil {
		h.Usage.Issued(tenant)
	} else if code := oautherr.From(err).Code; code != "authorization_pending" && code != "slow_down" {
		h.Usage.Failed(tenant)
	}
	return err
}

func (h *Handler) token(c echo.Context) error {
	req, err := h.formRequest(c)
	if err != nil {
		return err
	}
	response, err := h.Provider.Token(c.Request().Context(), req)
	if err != nil {
		return err
	}
	body, err := response.JSON()
	if err != nil {
		return err
	}
	h.Telemetry.Issued(req.Params.Get("grant_type"))
	return c.JSONBlob(http.StatusOK, body)
}

func (h *Handler) revoke(c echo.Context) error {
	req, err := h.formRequest(c)
	if err != nil {
		return err
	}
	if err := h.Provider.Revoke(c.Request().Context(), req); err != nil {
		return err
	}
	return c.NoContent(http.StatusOK)
}

func (h *Handler) userInfo(c echo.Context) error {
	req, err := h.formRequest(c)
	if err != nil {
		return err
	}
	reply, err := h.Provider.UserInfo(c.Request().Context(), req)
	if err != nil {
		return err
	}
	return c.Blob(http.StatusOK, reply.MediaType, reply.Body)
}

func cacheable(c echo.Context, seconds int) {
	c.Response().Header().Set("Cache-Control", "public, max-age="+strconv.Itoa(seconds))
	c.Response().Header().Del("Pragma")
}

func (h *Handler) jwks(c echo.Context) error {
	cacheable(c, int(keyring.JWKSMaxAge.Seconds()))
	return c.JSON(http.StatusOK, h.Provider.JWKS(edge.Tenant(c.Request().Context())))
}

func (h *Handler) metadata(c echo.Context) error {
	cacheable(c, 60)
	return c.JSON(http.StatusOK, h.Provider.Metadata(edge.Tenant(c.Request().Context())))
}

func (h *Handler) openIDMetadata(c echo.Context) error {
	if !edge.Tenant(c.Request().Context()).Features.OIDC {
		return oautherr.ErrOff
	}
	return h.metadata(c)
}
