package reconcile

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/tenants"
)

// Apply makes the changes. If one fails, or ctx ends, it undoes the earlier
// ones, and its error says whatever is not as it was.
func (p *Plan) Apply(ctx context.Context) error {
	// A request is never abandoned, for then its outcome would be unknown.
	steady := context.WithoutCancel(ctx)
	for i, s := range p.steps {
		if ctx.Err() != nil {
			return errors.Join(errors.New("interrupted"), p.rollBack(steady, p.steps[:i], nil))
		}
		err := s.do(steady)
		if err == nil {
			continue
		}
		var doubts []string
		if refusal := remote.Refusal(err); refusal == nil {
			doubts = []string{s.title + ": the request that failed may have taken effect"}
		} else if refusal.Field != nil {
			err = p.file.Locate(s.path, &tenants.FieldError{Field: *refusal.Field, Problem: strings.TrimPrefix(refusal.Detail, *refusal.Field+" ")})
		}
		return errors.Join(fmt.Errorf("%s: %w", s.title, err), p.rollBack(steady, p.steps[:i], doubts))
	}
	return nil
}

var errOutOfOrder = errors.New("while a later change may stand, that could open what is restricted")

// rollBack undoes steps, and returns the report of how that went.
func (p *Plan) rollBack(ctx context.Context, done []step, remains []string) error {
	if p.newTenant && len(done) > 0 && done[0].undo(ctx) == nil {
		return errors.New("the new tenant was deleted again; the server is as it was")
	}
	var outage error
	unsure := len(remains) > 0
	for _, s := range slices.Backward(done) {
		err := outage
		if err == nil && unsure && p.guarded && s.undo != nil {
			err = errOutOfOrder
		}
		if err == nil && s.undo != nil {
			// Each further request to a server that has gone could take a minute.
			if err = s.undo(ctx); remote.Refusal(err) == nil {
				outage = err
			}
		}
		if err != nil {
			unsure = true
			remains = append(remains, fmt.Sprintf("%s: not undone: %v", s.title, err))
		} else if s.lasting != "" {
			remains = append(remains, s.title+": "+strings.TrimSuffix(s.lasting+"; "+s.loss, "; "))
		}
	}
	switch {
	case len(remains) > 0:
		return fmt.Errorf("the tenant is partly changed; apply again to finish. Undone, except:\n  %s", strings.Join(remains, "\n  "))
	case len(done) > 0:
		return fmt.Errorf("the earlier changes (%d) were undone; the tenant is as it was", len(done))
	}
	return errors.New("nothing was changed")
}
