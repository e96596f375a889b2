// Package pluginv1 is version 1 of the plugin protocol: the generated messages
// and services, the handshake, and the rules that a message must keep. Plugins
// written in Go use the package sdk instead.
//
// It imports nothing else of Grantkeep.
package pluginv1

import "time"

//go:generate sh ../generate.sh

// The handshake of hashicorp/go-plugin.
const (
	Version     = 1
	CookieKey   = "GRANTKEEP_PLUGIN"
	CookieValue = "c1f6a0d4-grantkeep"
)

// Variables in a plugin's environment.
const (
	// EnvHostSocket is the path of the Unix socket of the Host service.
	EnvHostSocket = "GRANTKEEP_HOST_SOCKET"
	// EnvOutboundAllow lists, with commas between them, the ranges that the
	// operator has opened besides public addresses.
	EnvOutboundAllow = "GRANTKEEP_OUTBOUND_ALLOW"
)

// Limits. Sizes are in bytes.
const (
	MaxMessage  = 512 << 10
	MaxSettings = 64 << 10
	// MaxObject bounds a set of claims or response fields.
	MaxObject = 16 << 10
	MaxState  = 8 << 10
	MaxKey    = 200
	MaxValue  = 16 << 10
	MaxTTL    = 30 * 24 * time.Hour
	// MaxGroups and MaxAttributes bound a Listing.
	MaxGroups     = 500
	MaxAttributes = 8 << 10
	// MaxHostCalls bounds the Host requests made with one handle.
	MaxHostCalls = 100
	// MaxFetches of those may be to Fetch, with up to MaxFetchBody each way.
	MaxFetches   = 10
	MaxFetchBody = 256 << 10
)
