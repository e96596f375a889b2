package jwtbearer

import "github.com/grantkeep/grantkeep/plugins/sdk"

var schema = []sdk.Setting{{Name: "issuers", Type: sdk.JSON, Required: true, Fields: &issuerFields, Help: "Those whose JWTs are trusted."}}

var issuerFields = []sdk.Setting{
	{Name: "name", Type: sdk.String, Required: true, Help: "Lower-case letters, digits and -. It begins the sub of each token."},
	{Name: "issuer", Type: sdk.String, Required: true, Help: "The exact iss."},
	{Name: "jwks_uri", Type: sdk.String, Help: "The https URL of its keys. Give this or jwks."},
	{Name: "rules", Type: sdk.JSON, Required: true, Fields: &ruleFields, Help: "The first that matches applies. If none does, the JWT is refused."},
	{Name: "jwks", Type: sdk.JSON, Help: "The key set itself, in place of jwks_uri."},
	{Name: "audiences", Type: sdk.List, Help: "aud must include one. Default: this tenant's issuer and its token endpoint."},
	{Name: "max_lifetime", Type: sdk.Int, Help: "How far away exp may be, in seconds. Default: 3600."},
	{Name: "copy_claims", Type: sdk.List, Help: "Claims to copy into the access token."},
	{Name: "allow_reuse", Type: sdk.Bool, Help: "Accept a JWT more than once, as a Kubernetes token file needs."},
}

var ruleFields = []sdk.Setting{
	{Name: "subject", Type: sdk.String, Required: true, Help: "A pattern for all of sub, in which * is any run of characters."},
	{Name: "claims", Type: sdk.Map, Help: "Patterns by claim name or JSON pointer."},
	{Name: "clients", Type: sdk.List, Help: "Those that may use the rule. Default: any that lists the grant type."},
	{Name: "scope", Type: sdk.List, Help: "The most that it grants. Default: whatever the client may have."},
}
