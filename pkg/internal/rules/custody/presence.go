package custody

import (
	"context"
	"encoding/base64"
	"fmt"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

const (
	// ReportInterval is how often Report should be called.
	ReportInterval = 5 * time.Second
	// presentFor is how long a node that has fallen silent counts as running.
	presentFor = 30 * time.Second
)

var proofs = keys.Register("proof", keys.Unstored{})

// Propose returns a proposal of one of the Keeper's holders.
func (k *Keeper) Propose(ctx context.Context, to Holder) (Proposal, error) {
	backend, err := k.Backend(to)
	if err != nil {
		return Proposal{}, err
	}
	proof, err := backend.Seal(ctx, store.PlatformID, proofs.Of(""), []byte("proof"))
	return Proposal{ID: secret.ID(), To: to, Proof: base64.StdEncoding.EncodeToString(proof)}, err
}

// object says why this process could not use a proposed holder, if it could not.
func (k *Keeper) object(ctx context.Context, p Proposal) string {
	backend, err := k.Backend(p.To)
	if err != nil {
		return "it has no settings for " + p.To.String()
	}
	proof, _ := base64.StdEncoding.DecodeString(p.Proof) // a damaged one does not open
	if err := backend.Check(ctx); err != nil {
		return fmt.Sprintf("%.300s", err)
	}
	if _, err := backend.Open(ctx, store.PlatformID, proofs.Of(""), proof); err != nil {
		return fmt.Sprintf("it may have another Vault, namespace or mount: %.300s", err)
	}
	return ""
}

// Presence makes a node known, so that the keys are not changed without it.
type Presence struct {
	keeper *Keeper
	now    func() time.Time

	mu   sync.Mutex
	node store.Node
}

// NewPresence takes a name by which an operator can find the node.
func NewPresence(keeper *Keeper, name string, now func() time.Time) *Presence {
	return &Presence{keeper: keeper, now: now, node: store.Node{ID: secret.ID(), Name: name}}
}

// Report says that the node is running, and answers a proposal. It fails if the keys
// have gone where the node cannot follow.
func (p *Presence) Report(ctx context.Context) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	state, err := p.keeper.State(ctx)
	if err != nil {
		return err
	}
	if id := state.Proposal.ID; id != "" && id != p.node.Tried {
		p.node.Tried, p.node.Objection = id, p.keeper.object(ctx, state.Proposal)
	}
	p.node.ExpiresAt = p.now().Add(presentFor)
	if err := p.keeper.DB.PutNode(ctx, p.node); err != nil {
		return err
	}
	return p.keeper.Covers(state)
}

// Leave spares a change of keys the wait for a node that has stopped.
func (p *Presence) Leave() error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = p.keeper.DB.DeleteNode(ctx, p.node.ID) // or it expires
	return nil
}
