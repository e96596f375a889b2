package oauth

import (
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/tenants"
)

// addMessageMetadata describes signed requests and responses.
func addMessageMetadata(m map[string]any, t *directory.Tenant) {
	ours := sets.Keep(tenants.SigningAlgorithms(), t.Policy.AllowsAlgorithm)
	if t.Features.OIDC {
		m["userinfo_signing_alg_values_supported"] = ours
	}
	if t.Features.RequestObjects {
		m["request_parameter_supported"], m["request_uri_parameter_supported"] = true, true
		m["require_request_uri_registration"] = true
		m["request_object_signing_alg_values_supported"] = sets.Keep(tenants.RequestObjectAlgorithms(), t.Policy.AllowsAlgorithm)
	}
	if t.Features.JARM {
		m["response_modes_supported"] = slices.Concat(responseModes, jarmModes)
		m["authorization_signing_alg_values_supported"] = ours
	}
}
