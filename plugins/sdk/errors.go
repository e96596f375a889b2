package sdk

import (
	"errors"
	"fmt"
)

// Error codes that a grant commonly refuses with. It may also use its own.
const (
	InvalidRequest     = "invalid_request"
	InvalidGrant       = "invalid_grant"
	InvalidScope       = "invalid_scope"
	InvalidTarget      = "invalid_target"
	UnauthorizedClient = "unauthorized_client"
)

// ErrUnavailable marks a fault that a retry may get past. An error that wraps
// it gives the client temporarily_unavailable; any other that is not an *Error
// gives server_error. The text of either goes only to the server's log, and
// for a bundled plugin to the tenant's activity log.
var ErrUnavailable = errors.New("temporarily unavailable")

// Error refuses a token request (RFC 6749 section 5.2). The client sees all of it.
type Error struct {
	Code        string
	Description string
	// Fields are further members of the response, as a grant of several steps needs.
	Fields map[string]any
}

// Errorf returns an *Error with that code and description.
func Errorf(code, format string, args ...any) error {
	return &Error{Code: code, Description: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Code + ": " + e.Description }

// SettingError refuses a tenant's settings.
type SettingError struct {
	// Setting is its name, perhaps followed by a path: "rules[0].scope".
	Setting string
	// Problem continues the sentence that Setting begins: "must be a URL".
	Problem string
}

func (e *SettingError) Error() string { return e.Setting + " " + e.Problem }
