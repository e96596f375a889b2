package oidc

import "github.com/grantkeep/grantkeep/plugins/sdk"

var schema = []sdk.Setting{
	{
		Name: "providers", Type: sdk.JSON, Required: true, Fields: &providerFields,
		Help: "Each gets a button on the sign-in page. Register this tenant's issuer, followed by /callback, with each as the redirect URI.",
	},
	{Name: "client_secrets", Type: sdk.JSON, Secret: true, KeyedBy: "providers.id", Help: "The client secret at the provider, unless auth_method is none."},
}

var providerFields = []sdk.Setting{
	{Name: "id", Type: sdk.String, Required: true, Help: "A lower-case key of your choice, such as corp."},
	{Name: "name", Type: sdk.String, Required: true, Help: "The name on the button."},
	{Name: "issuer", Type: sdk.String, Required: true, Help: "Exactly as in its discovery document."},
	{Name: "client_id", Type: sdk.String, Required: true, Help: "Of the client that you registered there."},
	{
		Name: "auth_method", Type: sdk.String, Options: &[]string{"client_secret_basic", "client_secret_post", "none"},
		Help: "How the client authenticates there. Default: client_secret_basic.",
	},
	{Name: "scope", Type: sdk.List, Help: "Default: profile and email. openid is always added."},
	{Name: "parameters", Type: sdk.Map, Help: "Further parameters of the authorization request, such as prompt."},
	{Name: "require", Type: sdk.Map, Help: "Claims that must have, or list, a value. Without any, anybody with an account there can sign in."},
	{Name: "username_claim", Type: sdk.String, Help: "Default: preferred_username."},
	{Name: "name_claim", Type: sdk.String, Help: "Default: name."},
	{Name: "email_claim", Type: sdk.String, Help: "Default: email."},
	{Name: "groups_claim", Type: sdk.String, Help: "The upstream claim with the person's groups."},
	{Name: "attributes", Type: sdk.Map, Help: "The user's attributes, each with the upstream claim to copy."},
	{Name: "claims", Type: sdk.Map, Help: "Token claims, each with the upstream claim to copy at sign-in."},
	{Name: "claims_in", Type: sdk.List, Options: &[]string{sdk.InAccessToken, sdk.InIDToken, sdk.InUserInfo}, Help: "Where those claims go. Default: access_token."},
	{Name: "trust_email", Type: sdk.Bool, Help: "Believe the provider's email_verified."},
	{Name: "trust_amr", Type: sdk.Bool, Help: "Pass on the ID token's amr. Then its mfa counts as two factors here."},
	{Name: "trust_prompt", Type: sdk.Bool, Help: "Believe that it obeyed prompt=login though it sends no auth_time."},
	{Name: "skip_userinfo", Type: sdk.Bool, Help: "Read the ID token alone."},
}
