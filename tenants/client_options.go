package tenants

import (
	"cmp"
	"encoding/json"
)

// ClientOptions is more that only an administrator can say about a client.
type ClientOptions struct {
	Description string `json:"description,omitempty"`
	LogoURI     string `json:"logo_uri,omitempty"`
	// AllowedGroups, if there are any, shuts out every user who is in none of them.
	AllowedGroups []string `json:"allowed_groups,omitempty"`
	// UserClaimsInIDToken puts in the ID token what the scope gives at userinfo.
	UserClaimsInIDToken bool `json:"user_claims_in_id_token,omitempty"`
	// ReuseRefreshTokens turns rotation off, for a confidential client.
	ReuseRefreshTokens bool            `json:"reuse_refresh_tokens,omitempty"`
	Lifetimes          ClientLifetimes `json:"lifetimes,omitzero"`
	// DetailTypes are the types of authorization details that it may ask for.
	DetailTypes []string `json:"authorization_details_types,omitempty"`
	// Attributes is a JSON object, for claim rules.
	Attributes json.RawMessage `json:"attributes,omitempty"`
}

// ClientLifetimes take the place of the tenant's, except where they are zero.
type ClientLifetimes struct {
	AccessToken  Seconds `json:"access_token,omitempty"`
	IDToken      Seconds `json:"id_token,omitempty"`
	RefreshToken Seconds `json:"refresh_token,omitempty"`
	Grant        Seconds `json:"grant,omitempty"`
}

// Over returns the lifetimes that hold for the client in a tenant with these.
func (c ClientLifetimes) Over(l Lifetimes) Lifetimes {
	l.AccessToken, l.IDToken = cmp.Or(c.AccessToken, l.AccessToken), cmp.Or(c.IDToken, l.IDToken)
	l.RefreshToken, l.Grant = cmp.Or(c.RefreshToken, l.RefreshToken), cmp.Or(c.Grant, l.Grant)
	return l
}

func (c *Client) checkOptions() error {
	if c.ReuseRefreshTokens && c.Public() { // RFC 9700 4.14.2
		return invalid("reuse_refresh_tokens", "is only for a confidential client: a public client's stolen token is found out by rotation")
	}
	return firstError(
		CheckText("description", c.Description, 0, 500), checkOptionalURL("logo_uri", c.LogoURI),
		checkList("allowed_groups", c.AllowedGroups, 100, checkName),
		checkList("authorization_details_types", c.DetailTypes, maxDetailTypes, checkDetailTypeName),
		c.Lifetimes.Over(DefaultSettings().Lifetimes).validate(), CheckAttributes(c.Attributes),
	)
}
