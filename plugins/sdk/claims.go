package sdk

import "github.com/grantkeep/grantkeep/plugins/proto/pluginv1"

// The places where a plugin's claims can go.
const (
	InAccessToken = "access_token"
	InIDToken     = "id_token"
	InUserInfo    = "userinfo"
)

// ValidClaimsIn reports whether the server takes places as a ClaimsIn. It is for
// a Validator that lets the tenant choose them.
func ValidClaimsIn(places []string) bool { return pluginv1.CheckClaimsIn(places) == nil }
