package rekey

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/local"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys/vault"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/custody"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

var errOvertaken = errors.New("another run of grantkeep rekey has taken over")

// Change takes everything to one holder: it starts that, finishes it, or turns back
// a change that led away from it.
func (j *Job) Change(ctx context.Context, to custody.Holder) (Totals, error) {
	state, err := j.Keeper.State(ctx)
	switch {
	case err != nil || state.Current == to && state.Former == "":
		return Totals{}, err
	case state.Current != to && state.Former != "" && state.Former != to:
		return Totals{}, fmt.Errorf("a change from %s to %s is under way; finish it, or turn it back, first", state.Former, state.Current)
	case state.Current != to:
		if state, err = j.begin(ctx, state, to); err != nil {
			return Totals{}, err
		}
		j.Say("New keys and secrets now go to %s.", to)
	}
	c := change{State: state, ring: keyring.New(j.Keeper.DB, j.Keeper, j.Now)}
	c.ring.Remote = to.InVault()
	total, err := j.converge(ctx, c.step)
	if err != nil {
		return total, err
	}
	if err := j.swap(ctx, state, custody.State{Current: to}); err != nil {
		return total, err
	}
	return total, j.audit(ctx, to, "finished")
}

func (j *Job) swap(ctx context.Context, old, next custody.State) error {
	err := custody.Swap(ctx, j.Keeper.DB, old, next)
	if errors.Is(err, store.ErrStale) {
		return errOvertaken
	}
	return err
}

func (j *Job) audit(ctx context.Context, to custody.Holder, stage string) error {
	return j.Keeper.DB.Platform().Audit(ctx, &store.AuditEvent{Actor: store.SystemActor, Action: "installation.rekey", Target: to.String(), Detail: map[string]string{"stage": stage}})
}

// begin makes a holder the current one, once every node has shown that it can use it.
func (j *Job) begin(ctx context.Context, state custody.State, to custody.Holder) (_ custody.State, err error) {
	asking := state
	if asking.Proposal, err = j.Keeper.Propose(ctx, to); err != nil {
		return state, err
	}
	if err := j.swap(ctx, state, asking); err != nil {
		return state, err
	}
	if err := await(ctx, func() (bool, error) { return j.agreed(ctx, asking.Proposal) }); err != nil {
		return state, err
	}
	next := custody.State{Current: to, Former: state.Current, Change: asking.Proposal.ID}
	if err := j.swap(ctx, asking, next); err != nil {
		return state, err
	}
	return next, j.audit(ctx, to, "begun")
}

func (j *Job) agreed(ctx context.Context, p custody.Proposal) (bool, error) {
	if state, err := j.Keeper.State(ctx); err != nil || state.Proposal != p {
		return false, cmp.Or(err, errOvertaken)
	}
	nodes, err := j.nodes(ctx)
	if err != nil || slices.ContainsFunc(nodes, func(n store.Node) bool { return n.Tried != p.ID }) {
		return false, err
	}
	var objections []error
	for _, n := range nodes {
		if n.Objection != "" {
			objections = append(objections, fmt.Errorf("%s: %s", n.Name, n.Objection))
		}
	}
	if len(objections) > 0 {
		return false, fmt.Errorf("nothing was changed; restart these nodes with the settings of both back ends:\n%w", errors.Join(objections...))
	}
	return true, nil
}

// change is one that has begun.
type change struct {
	custody.State
	ring *keyring.Keyring
}

func (c change) step(ctx context.Context, p *pass, tenant *tenants.Tenant) error {
	if state, err := p.Keeper.State(ctx); err != nil || state.Change != c.Change {
		return cmp.Or(err, errOvertaken)
	}
	data, master := p.Keeper.DB.Tenant(tenant.ID), p.Keeper.Master(c.Current)
	err := p.resealSecrets(ctx, data, func(purpose keys.Purpose, sealed []byte) bool {
		if master == nil {
			return vault.Version(sealed) == 0 // both of Vault's back ends seal alike
		}
		plaintext, err := master.Open(ctx, tenant.ID, purpose, sealed)
		clear(plaintext)
		return err != nil
	})
	if err != nil {
		return err
	}
	if former := p.Keeper.Master(c.Former); former != nil && master != nil {
		return p.resealKeys(ctx, data, func(k keys.Key) ([]byte, error) {
			if !local.Made(k.Ref) || master.Holds(k) {
				return nil, nil
			}
			return master.Adopt(former, k)
		})
	}
	holds := map[custody.Holder]func([]byte) bool{custody.Local: local.Made, custody.Vault: vault.IsInVault, custody.Wrapped: vault.IsWrapped}[c.Current.Kind()]
	how := keyring.Handover{Holds: func(k *store.SigningKey) bool { return holds(k.Ref) }}
	if p.live {
		how.Lead = keyring.DefaultLead
	}
	made, again, err := c.ring.HandOver(ctx, tenant, how)
	p.count(Totals{KeysMade: made})
	p.comeBack(again)
	return err
}

// resealKeys gives each signing key the Ref that reseal returns, unless that is nil.
func (p *pass) resealKeys(ctx context.Context, data *store.Tenant, reseal func(keys.Key) ([]byte, error)) error {
	stored, err := data.SigningKeys(ctx)
	if err != nil {
		return err
	}
	for _, k := range stored {
		switch ref, err := reseal(keys.Key{Tenant: data.ID(), ID: k.ID, Algorithm: keys.Algorithm(k.Algorithm), Ref: k.Ref}); {
		case keys.Temporary(err):
			return err
		case err != nil:
			p.stuck(fmt.Errorf("the signing key %s of the tenant with the id %s: %w", k.ID, data.ID(), err))
		case ref != nil:
			if err := data.ReplaceRef(ctx, k, ref); err != nil {
				return err
			}
			p.count(Totals{KeysResealed: 1})
		}
	}
	return nil
}
