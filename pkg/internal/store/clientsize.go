package store

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/grantkeep/grantkeep/tenants"
)

// maxClientBytes bounds a client's metadata as it is stored, in JSON.
const maxClientBytes = 64 << 10

// checkClientSize returns a *tenants.FieldError, which names the largest field,
// for a client that is too large. One that is stored so may stay, but not grow.
func (t *Tenant) checkClientSize(ctx context.Context, c *tenants.Client) error {
	data := toJSON(c.ClientMetadata)
	if len(data) <= maxClientBytes {
		return nil
	}
	stored, err := t.Client(ctx, c.ID)
	if Absent(err) != nil || (stored != nil && len(data) <= len(toJSON(stored.ClientMetadata))) {
		return err
	}
	var fields map[string]json.RawMessage
	if err := fromJSON(data, &fields); err != nil {
		return err
	}
	var largest string
	for name, value := range fields {
		if len(value) > len(fields[largest]) {
			largest = name
		}
	}
	return &tenants.FieldError{
		Field:   largest,
		Problem: fmt.Sprintf("is too large: the client would take %d bytes, and may take %d; shorten it, or use several clients", len(data), maxClientBytes),
	}
}
