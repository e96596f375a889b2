// Package oautherr is the one error type of the protocol endpoints. It imports
// nothing else of Grantkeep.
package oautherr

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// Error codes of RFC 6749 sections 4.1.2.1, 4.2.2.1 and 5.2.
const (
	InvalidRequest          = "invalid_request"
	InvalidClient           = "invalid_client"
	InvalidGrant            = "invalid_grant"
	InvalidScope            = "invalid_scope"
	UnauthorizedClient      = "unauthorized_client"
	UnsupportedGrantType    = "unsupported_grant_type"
	UnsupportedResponseType = "unsupported_response_type"
	AccessDenied            = "access_denied"
	ServerError             = "server_error"
	TemporarilyUnavailable  = "temporarily_unavailable"
)

// Error is a refusal that a client can be told about.
type Error struct {
	Code   string
	Status int
	// Description is a hint for the client's developer.
	Description string
	// Extra holds further members of a JSON error response.
	Extra map[string]any
	// RetryAfter, if set, becomes the header of that name.
	RetryAfter time.Duration
	// Cause is for the log and never reaches the client.
	Cause error

	// format and args are what New made the description of.
	format string
	args   []any
}

// New returns an error with the status that RFC 6749 section 5.2 gives the code.
func New(code, format string, args ...any) *Error {
	e := &Error{Code: code, Status: http.StatusBadRequest, Description: Clean(fmt.Sprintf(format, args...)), format: format, args: args}
	switch code {
	case InvalidClient:
		e.Status = http.StatusUnauthorized
	case ServerError:
		e.Status = http.StatusInternalServerError
	case TemporarilyUnavailable:
		e.Status, e.RetryAfter = http.StatusServiceUnavailable, time.Second
	}
	return e
}

// Unavailable reports a fault on our side that a retry may get past.
func Unavailable(cause error) *Error {
	e := New(TemporarilyUnavailable, "the server cannot answer just now; try again")
	e.Cause = cause
	return e
}

// Internal reports a fault on our side that a retry will not mend.
func Internal(cause error) *Error {
	e := New(ServerError, "the server met an unexpected condition")
	e.Cause = cause
	return e
}

// From returns the Error in err's chain. An error that says it is temporary,
// by a method Temporary() bool, becomes Unavailable, and any other Internal.
func From(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	var t interface{ Temporary() bool }
	if errors.As(err, &t) && t.Temporary() {
		return Unavailable(err)
	}
	return Internal(err)
}

func (e *Error) Error() string {
	if e.Cause != nil {
		return e.Code + ": " + e.Cause.Error()
	}
	return e.Code + ": " + e.Description
}

// Parts returns the description as words of ours, and arguments that may be anyone's.
func (e *Error) Parts() (format string, args []any) {
	if Clean(fmt.Sprintf(e.format, e.args...)) != e.Description {
		return "%s", []any{e.Description}
	}
	return e.format, e.args
}

func (e *Error) Unwrap() error { return e.Cause }

const maxDescription = 300

// Clean fits text to the characters that RFC 6749 section 5.2 allows in
// error_description, and bounds its length.
func Clean(text string) string {
	text = strings.Map(func(r rune) rune {
		switch {
		case r == '"':
			return '\''
		case r < 0x20 || r > 0x7e || r == '\\':
			return '?'
		}
		return r
	}, text)
	if len(text) > maxDescription {
		return text[:maxDescription-3] + "..."
	}
	return text
}
