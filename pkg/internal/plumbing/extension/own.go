package extension

import "github.com/grantkeep/grantkeep/plugins/proto/pluginv1"

// OwnPlugin is the current version of code that a tenant has uploaded, less the code.
type OwnPlugin struct {
	Name string
	// ID lasts through the versions. A name that is used again gets another.
	ID      string
	Version int64
	// Language is "javascript", "typescript" or "wasm".
	Language string
	// Checksum is the SHA-256 of the code, in hex.
	Checksum string
	// Description is what the code said of itself when it was uploaded.
	Description *pluginv1.Description
}
