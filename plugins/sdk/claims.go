package sdk

import "slices"

// The places where a plugin's claims can go.
const (
	InAccessToken = "access_token"
	InIDToken     = "id_token"
	InUserInfo    = "userinfo"
)

// ValidClaimsIn reports whether the server takes places as a ClaimsIn. It is for
// a Validator that lets the tenant choose them.
func ValidClaimsIn(places []string) bool {
	for i, place := range places {
		if place != InAccessToken && place != InIDToken && place != InUserInfo || slices.Contains(places[:i], place) {
			return false
		}
	}
	return true
}
