package admin

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// ListShutOutClients lists the clients that a profile shuts out, whether or not it is on.
func (*API) ListShutOutClients(e echo.Context, _ api.Slug, p api.ListShutOutClientsParams) error {
	c := callOf(e)
	if p.Profile != nil && *p.Profile != tenants.ProfileFAPI2 {
		return problem(http.StatusBadRequest, "profile", "must be %s", tenants.ProfileFAPI2)
	}
	find := func(q store.Query) (store.Page[tenants.Client], error) {
		return c.data.ClientsThat(c.ctx, q, func(client *tenants.Client) bool { return len(client.FAPI2Faults()) > 0 })
	}
	return list(c, nil, p.Cursor, p.Limit, find, func(client *tenants.Client) (api.ShutOutClient, error) {
		view := api.ShutOutClient{ClientID: client.ID, ClientName: client.Name}
		for _, fault := range client.FAPI2Faults() {
			view.Reasons = append(view.Reasons, api.Warning{Field: fault.Field, Detail: fault.Error()})
		}
		return view, nil
	})
}

// highSecurity reviews what mutual TLS, the profile and rich requests need of a client.
func (r *review) highSecurity(c *tenants.Client) {
	t := r.tenant
	r.warn(c.UsesCertificate() && !t.Features.MutualTLS, "token_endpoint_auth_method", "needs features.mutual_tls, which is off")
	r.warn(c.CertificateBound && !t.Features.MutualTLS, "tls_client_certificate_bound_access_tokens", "needs features.mutual_tls, which is off")
	r.warn(c.AuthMethod == tenants.AuthTLS && t.MutualTLS.CertificateAuthorities == "", "token_endpoint_auth_method", "needs mutual_tls.certificate_authorities, which is empty")
	r.names("authorization_details_types", "which this tenant has not registered", c.DetailTypes, func(name string) bool {
		_, registered := t.DetailType(name)
		return registered
	})
	if t.Policy.FAPI2() {
		for _, fault := range c.FAPI2Faults() {
			r.warn(true, fault.Field, "%s. Until then policy.profile shuts this client out", fault.Problem)
		}
	}
}
