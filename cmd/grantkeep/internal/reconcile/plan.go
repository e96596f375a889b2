package reconcile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/tenantfile"
	"github.com/grantkeep/grantkeep/tenants"
)

// Options says how far a plan goes.
type Options struct {
	// Prune deletes what a section of the file does not list.
	Prune bool
	// UpdateSecrets replaces the secrets that are set already. The server cannot
	// show one, so a plan cannot tell whether it differs.
	UpdateSecrets bool
	// ReadSecret is called only for the secrets that will be sent.
	ReadSecret func(tenantfile.Secret) (string, error)
	// ReadCode reads a file that holds a plugin's code.
	ReadCode func(path string) ([]byte, error)
	// CheckRule compiles a claim rule.
	CheckRule func(*tenants.ClaimRule) error
}

// Plan is the changes that make a server match a file.
type Plan struct {
	file   *tenantfile.File
	server *remote.Server
	steps  []step
	notes  []string
	// newTenant means that to undo the first step undoes them all.
	newTenant bool
	// guarded means that a step changes a restriction, so that the steps are safe
	// only in their order.
	guarded bool
}

// The signs of a step.
const (
	create = "+"
	update = "~"
	remove = "-"
)

// step is one request.
type step struct {
	sign, title string
	details     []string
	// path is where the file asks for it.
	path     string
	do, undo func(context.Context) error
	// lasting is what undo, if there is one, cannot bring back.
	lasting string
	// loss is what a deletion takes with it that no file can bring back.
	loss string
	at   phase
}

// phase is when a step is taken.
type phase int

// What cannot be undone comes after all that can, so that a refusal most likely
// comes before it. Restrictions come on before anybody is given more, and off once
// all else is taken away, so that no state on the way is open to everybody.
const (
	restricting phase = iota - 1
	reversible
	irreversible
	deleteClaims
	deleteOthers
	lifting
	// The server keeps a group that a client allows, and a scope that a resource or a rule lists.
	deleteGroups
	deleteRoles
	deleteScopes
)

func (s step) phase() phase {
	if s.at == reversible && s.lasting != "" {
		return irreversible
	}
	return s.at
}

type planner struct {
	*Plan
	Options
	have *state
	// settings and scopes are as they will be.
	settings tenants.Settings
	scopes   []tenants.Scope
	// roles, groups and clients have the names that there will be.
	roles, groups, clients map[string]bool
	// kept counts the secrets that are taken to be right.
	kept int
	errs []error
}

// NewPlan reads the tenant and checks the whole file against it. It changes nothing.
func NewPlan(ctx context.Context, server *remote.Server, f *tenantfile.File, options Options) (*Plan, error) {
	_, err := server.Tenants().Get(ctx, f.Slug)
	read := readState
	if remote.NotFound(err) {
		read = newState
	} else if err != nil {
		return nil, err
	}
	have, err := read(ctx, server, f.Slug)
	if err != nil {
		return nil, err
	}
	p := &planner{Plan: &Plan{file: f, server: server, newTenant: !have.exists}, Options: options, have: have}
	p.planSettings()
	p.planScopes()
	p.planRoles()
	p.planGroups()
	p.planResources()
	p.planPlugins()
	if err := p.planClients(ctx); err != nil {
		return nil, err
	}
	p.planClaims()
	if err := p.planWebhooks(ctx); err != nil {
		return nil, err
	}
	p.pruneScopes()
	if len(p.errs) > 0 {
		return nil, errors.Join(p.errs...)
	}
	if p.kept > 0 {
		p.notef("Secrets that are set already cannot be compared, and are kept (%d); --update-secrets replaces them.", p.kept)
	}
	slices.SortStableFunc(p.steps, func(a, b step) int { return cmp.Compare(a.phase(), b.phase()) })
	return p.Plan, nil
}

func (p *planner) failf(path, format string, args ...any) {
	p.errs = append(p.errs, p.file.Errorf(path, format, args...))
}

// passes records the error, if any, of something at a path.
func (p *planner) passes(path string, err error) bool {
	if err != nil {
		p.errs = append(p.errs, p.file.Locate(path, err))
	}
	return err == nil
}

// once refuses a name that has been seen.
func (p *planner) once(seen map[string]bool, name, path string) {
	if seen[name] {
		p.failf(path, "repeats an earlier one; keep one")
	}
	seen[name] = true
}

func (p *planner) notef(format string, args ...any) {
	p.notes = append(p.notes, fmt.Sprintf(format, args...))
}

func (p *planner) object(value any) (o remote.Object) {
	p.passes("", remote.Convert(value, &o))
	return o
}

func (p *planner) readSecret(path string, ref tenantfile.Secret) (string, bool) {
	value, err := p.ReadSecret(ref)
	if err != nil {
		p.failf(path, "cannot be read: %v", err)
	}
	return value, err == nil
}

// creation returns the step that creates something, which the reply names by idField.
func creation(in remote.Collection, title, path, idField string, body remote.Object) step {
	var id string
	unset := func(key string, value any) bool { return key == idField || value == "" || value == false }
	return step{
		sign: create, title: title, path: path, details: diff("", nil, without(body, unset)),
		do: func(ctx context.Context) error {
			reply, err := in.Create(ctx, body)
			id, _ = reply[idField].(string)
			return err
		},
		undo: func(ctx context.Context) error { return in.Delete(ctx, id) },
	}
}

func updating(in remote.Collection, id string, body remote.Object) func(context.Context) error {
	return func(ctx context.Context) error {
		_, err := in.Update(ctx, id, body)
		return err
	}
}

// change returns the step that patches something. Without details it is not needed.
func change(in remote.Collection, title, path, id string, from, to remote.Object) step {
	return step{
		sign: update, title: title, path: path, details: diff("", from, to),
		do: updating(in, id, mergePatch(from, to)), undo: updating(in, id, mergePatch(to, from)),
	}
}

func (p *planner) add(s step) {
	if s.sign != update || len(s.details) > 0 {
		p.steps = append(p.steps, s)
	}
}

func (p *planner) prunes(section string) bool { return p.Prune && p.file.Has(section) }

func deletion(in remote.Collection, title, id string) step {
	return step{sign: remove, title: title, at: deleteOthers, lasting: "it is deleted", do: func(ctx context.Context) error { return in.Delete(ctx, id) }}
}

// unlisted deals with something that its section does not list.
func (p *planner) unlisted(section string, deletion step) {
	if p.prunes(section) {
		p.add(deletion)
	} else if p.file.Has(section) {
		p.notef("The %s is not in the file; --prune deletes it.", deletion.title)
	}
}

// Changes counts the requests that Apply will send.
func (p *Plan) Changes() int { return len(p.steps) }

// Print writes the changes in the order in which they are made. It shows no secret.
func (p *Plan) Print(w io.Writer) error {
	var text strings.Builder
	for _, s := range p.steps {
		fmt.Fprintln(&text, s.sign, s.title)
		for _, line := range s.details {
			fmt.Fprintln(&text, "   ", line)
		}
		if s.lasting != "" && s.sign != remove {
			fmt.Fprintln(&text, "    ! cannot be undone:", s.lasting)
		} else if s.loss != "" {
			fmt.Fprintln(&text, "    ! cannot be undone:", s.loss)
		}
	}
	for _, note := range p.notes {
		fmt.Fprintln(&text, note)
	}
	_, err := io.WriteString(w, text.String())
	return err
}
