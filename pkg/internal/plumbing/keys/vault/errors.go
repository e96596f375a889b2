package vault

import (
	"errors"
	"fmt"
	"net/http"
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
	// causes counts the entries of Vault's own list of errors. It is -1 if the body is not Vault's.
	causes int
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

// judged reports whether Vault itself, and no proxy before it, found fault with a request.
// Its wording has changed between versions, so nothing depends on that.
func judged(err error) bool {
	reply, ok := errors.AsType[*replyError](err)
	return ok && reply.status == http.StatusBadRequest && reply.causes > 0 && !errors.Is(err, errNoToken)
}

// absent reports whether a mount had nothing to read. A wrong mount or namespace
// also gets 404, but with a cause.
func absent(err error) bool {
	reply, ok := errors.AsType[*replyError](err)
	return ok && reply.status == http.StatusNotFound && reply.causes == 0 && !errors.Is(err, errNoToken)
}

// ErrPolicy is in the error for each capability that the token lacks.
var ErrPolicy = errors.New("the Vault policy lacks")

// lacking names the capability if the token was denied, and returns any other error as it is.
func lacking(capability, path string, err error) error {
	if denied(err) && !errors.Is(err, errNoToken) {
		return fmt.Errorf("%w %q on path %q", ErrPolicy, capability, path)
	}
	return err
}
