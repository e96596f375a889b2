package store

import (
	"bytes"
	"encoding/json"
)

// Claims are what a plugin adds to tokens. Their numbers stay exact when they are read back.
type Claims map[string]any

// UnmarshalJSON implements json.Unmarshaler.
func (c *Claims) UnmarshalJSON(data []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	return decoder.Decode((*map[string]any)(c))
}
