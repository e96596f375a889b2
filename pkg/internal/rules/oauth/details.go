package oauth

import (
	"encoding/json"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/rar"
	"github.com/grantkeep/grantkeep/tenants"
)

// Rich authorization requests: RFC 9396.

func detailTypes(t *directory.Tenant, client *tenants.Client) rar.Types {
	return func(name string) (tenants.DetailType, bool) {
		registered, ok := t.DetailType(name)
		return registered, ok && slices.Contains(client.DetailTypes, name)
	}
}

// requestedDetails ignores the parameter, like any unknown one, in a tenant without types.
func requestedDetails(t *directory.Tenant, client *tenants.Client, params oauthreq.Params) (json.RawMessage, error) {
	if len(t.DetailTypes) == 0 || !params.Has("authorization_details") {
		return nil, nil
	}
	return rar.Parse(params.Get("authorization_details"), detailTypes(t, client))
}

// narrowedDetails are those of one token under an existing grant: what is left of
// the grant's, narrowed by the request (section 6).
func narrowedDetails(t *directory.Tenant, client *tenants.Client, granted json.RawMessage, params oauthreq.Params) (json.RawMessage, error) {
	left := granted
	if granted != nil {
		// Without any, its scope might stand for more than the user allowed.
		if left = rar.Keep(granted, detailTypes(t, client)); left == nil {
			return nil, invalidGrant("none of the authorization details of this grant may be had any longer")
		}
	}
	switch asked, err := requestedDetails(t, client, params); {
	case asked == nil:
		return left, err
	case !rar.Within(asked, left):
		return nil, rar.Refuse("is not part of this grant; repeat objects of it, with at most their locations, actions, datatypes or privileges cut down")
	default:
		return asked, nil
	}
}

// DescribeDetails returns the request's authorization details, for the consent page.
func (a *Authorization) DescribeDetails() []rar.Description {
	return rar.Describe(a.Details, detailTypes(a.Tenant, a.Client))
}

func addDetailTypes(m map[string]any, t *directory.Tenant) {
	var names []string
	for _, registered := range t.DetailTypes {
		names = append(names, registered.Type)
	}
	if names != nil {
		m["authorization_details_types_supported"] = names
	}
}
