package reconcile

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/pkg/adminclient"
	"github.com/grantkeep/grantkeep/tenants"
)

// Warnings returns what the server finds unlikely to work in the tenant's settings
// and the file's clients, as they are once the plan is applied.
func (p *Plan) Warnings(ctx context.Context) (warnings []string, _ error) {
	collect := func(from remote.Collection, id, path string) error {
		var reply struct{ Warnings []adminclient.Warning }
		object, err := from.Get(ctx, id)
		if err == nil {
			err = remote.Convert(object, &reply)
		}
		for _, w := range reply.Warnings {
			warnings = append(warnings, p.file.Locate(path, &tenants.FieldError{Field: w.Field, Problem: strings.TrimPrefix(w.Detail, w.Field+" ")}).Error())
		}
		return err
	}
	if err := collect(p.server.Tenants(), p.file.Slug, ""); err != nil {
		return nil, err
	}
	for i, client := range p.file.Clients {
		path := fmt.Sprintf("clients[%d]", i)
		if slices.ContainsFunc(p.steps, func(s step) bool { return s.path == path }) {
			if err := collect(p.server.Clients(p.file.Slug), client.ID, path); err != nil {
				return warnings, err
			}
		}
	}
	return warnings, nil
}
