package oautherr

import (
	"net/http"
)

// The error codes that later specifications add to those of RFC 6749.
const (
	InvalidToken      = "invalid_token"      // RFC 6750
	InsufficientScope = "insufficient_scope" // RFC 6750
	InvalidTarget     = "invalid_target"     // RFC 8707

	InvalidAuthorizationDetails = "invalid_authorization_details" // RFC 9396

	InvalidDPoPProof = "invalid_dpop_proof" // RFC 9449
	UseDPoPNonce     = "use_dpop_nonce"

	AuthorizationPending = "authorization_pending" // RFC 8628
	SlowDown             = "slow_down"
	ExpiredToken         = "expired_token"

	InvalidRedirectURI    = "invalid_redirect_uri" // RFC 7591
	InvalidClientMetadata = "invalid_client_metadata"

	LoginRequired            = "login_required" // OpenID Connect Core
	ConsentRequired          = "consent_required"
	InvalidRequestURI        = "invalid_request_uri"
	InvalidRequestObject     = "invalid_request_object"
	RequestNotSupported      = "request_not_supported"
	RequestURINotSupported   = "request_uri_not_supported"
	RegistrationNotSupported = "registration_not_supported"
	UnmetRequirements        = "unmet_authentication_requirements"
)

// WithStatus gives an error another status than its code has.
func WithStatus(status int, e *Error) error {
	e.Status = status
	return e
}

// RefuseToken refuses the token of a request to a protected endpoint.
func RefuseToken(description string) error {
	return WithStatus(http.StatusUnauthorized, New(InvalidToken, "%s", description))
}

// ErrOff answers a request to an endpoint that the tenant has turned off.
var ErrOff = WithStatus(http.StatusNotFound, New(InvalidRequest, "this endpoint is not turned on for this issuer"))

// ErrNoToken answers a request to a protected endpoint that has no token. Its
// challenge names no error (RFC 6750 section 3.1).
var ErrNoToken = WithStatus(http.StatusUnauthorized, New(InvalidToken, "send a token in the Authorization header"))
