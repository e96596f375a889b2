package tenants

import "encoding/json"

// PluginSettings is one tenant's configuration of one plugin.
type PluginSettings struct {
	Name    string
	Enabled bool
	// Config is a JSON object of the settings that are not secret.
	Config json.RawMessage
	// Sealed holds the secret settings, encrypted by the key back end.
	Sealed []byte
	// TokenHook records that the plugin had one when it was last configured, so that a
	// node which lacks the plugin refuses tokens and does not skip the hook.
	TokenHook bool
	// SecondFactorExempt lets the plugin's grants name a user without the second
	// factor that the tenant requires.
	SecondFactorExempt bool
}
