package store

import (
	"context"
	"errors"
	"time"
)

const nodeFacts = "node"

// Node is a running server's word on itself.
type Node struct {
	// ID is new at each start.
	ID   string `json:"-"`
	Name string `json:"name"`
	// Tried names the last proposal of a key back end that the node has tried, and
	// Objection says why it cannot use that one.
	Tried     string    `json:"tried,omitempty"`
	Objection string    `json:"objection,omitempty"`
	ExpiresAt time.Time `json:"expires_at"`
}

// PutNode stores what a node says, in place of what it said before.
func (db *DB) PutNode(ctx context.Context, n Node) error {
	name := nodeFacts + ":" + n.ID
	err := db.Platform().writeFact(ctx, ErrNotFound, "UPDATE facts SET value = ? WHERE name = ?", toJSON(n), name)
	if errors.Is(err, ErrNotFound) {
		_, err = db.Establish(ctx, name, toJSON(n))
	}
	return err
}

// DeleteNode forgets a node that has stopped.
func (db *DB) DeleteNode(ctx context.Context, id string) error {
	return db.ForgetFact(ctx, nodeFacts+":"+id)
}

// Nodes returns those that are running.
func (db *DB) Nodes(ctx context.Context) (running []Node, err error) {
	err = db.eachNode(ctx, func(n Node, alive bool) error {
		if alive {
			running = append(running, n)
		}
		return nil
	})
	return running, err
}

// DeleteDeadNodes forgets those whose word has expired.
func (db *DB) DeleteDeadNodes(ctx context.Context) error {
	return db.eachNode(ctx, func(n Node, alive bool) error {
		if alive {
			return nil
		}
		return db.Platform().writeFact(ctx, nil, "DELETE FROM facts WHERE name = ? AND value = ?", nodeFacts+":"+n.ID, toJSON(n))
	})
}

func (db *DB) eachNode(ctx context.Context, visit func(n Node, alive bool) error) error {
	return db.eachFact(ctx, nodeFacts, func(id string, value []byte) error {
		n := Node{ID: id}
		if err := fromJSON(value, &n); err != nil {
			return err
		}
		return visit(n, n.ExpiresAt.After(db.now()))
	})
}
