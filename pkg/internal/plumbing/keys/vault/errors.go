package vault

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
)

// unavailableError is a failure that a later attempt may get past.
type unavailableError struct{ cause error }

func (e unavailableError) Error() string   { return e.cause.Error() }
func (e unavailableError) Unwrap() error   { return e.cause }
func (e unavailableError) Temporary() bool { return true }

// replyError is an error status from Vault, with no credential in its message.
type replyError struct {
	path    string
	status  int
	message string
}

func (e *replyError) Error() string {
	return fmt.Sprintf("vault: %s: status %d: %s", e.path, e.status, e.message)
}

// Temporary is false only where Vault has judged the request itself. A 403 is
// also what an expired token gets.
func (e *replyError) Temporary() bool {
	return e.status != http.StatusBadRequest && e.status != http.StatusNotFound &&
		e.status != http.StatusMethodNotAllowed && e.status != http.StatusRequestEntityTooLarge
}

func hasStatus(err error, status int) bool {
	reply, ok := errors.AsType[*replyError](err)
	return ok && reply.status == status
}

func denied(err error) bool { return hasStatus(err, http.StatusForbidden) }

// says reports whether err is a 400 that contains text. Transit has no status of
// its own for a missing key.
func says(err error, text string) bool {
	reply, ok := errors.AsType[*replyError](err)
	return ok && reply.status == http.StatusBadRequest && strings.Contains(reply.message, text)
}

func temporary(err error) bool {
	var t interface{ Temporary() bool }
	return errors.As(err, &t) && t.Temporary()
}
