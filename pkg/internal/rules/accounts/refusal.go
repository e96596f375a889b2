package accounts

import (
	"errors"
	"fmt"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Reason is the kind of a Refusal.
type Reason int

// The reasons. A wrong value is a *tenants.FieldError instead.
const (
	// Forbidden means that this caller may not.
	Forbidden Reason = iota + 1
	// Conflict means that something else must change first.
	Conflict
	// Missing means that there is nothing to act on.
	Missing
	// NeedsFactor means that this caller may once its account has a second factor.
	NeedsFactor
)

// Refusal is an error that the caller may be shown.
type Refusal struct {
	Reason Reason
	// Problem continues the name of the Field, if there is one.
	Field, Problem string
}

func (r *Refusal) Error() string { return strings.TrimSpace(r.Field + " " + r.Problem) }

func refuse(reason Reason, format string, args ...any) error {
	return &Refusal{Reason: reason, Problem: fmt.Sprintf(format, args...)}
}

func invalid(field, problem string) error { return &tenants.FieldError{Field: field, Problem: problem} }

var (
	// ErrSignedOut means that the caller's session ended during the call.
	ErrSignedOut = errors.New("the session has ended")
	// ErrSuspended refuses all but the operator in a suspended tenant.
	ErrSuspended = refuse(Forbidden, "this tenant is suspended; ask the operator")

	errDeadLink = invalid("token", "has expired or has been used; ask for a new link")
)

// dead turns the absence of what a link stands for into its refusal.
func dead(err error) error {
	if errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrStale) {
		return errDeadLink
	}
	return err
}
