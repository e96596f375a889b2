// Package sdk is for writing a Grantkeep plugin: a program that decides token
// requests of its own grant type, signs resource owners in, or has a say in every token.
//
// Implement [Granter], [Authenticator] or [TokenHook], perhaps also [Validator] and
// [Refresher] or [Renewer], and call [Serve] from main. One process serves every
// tenant, so methods run concurrently, and whatever is cached must be keyed by [Tenant.ID].
// The package plugintest runs a plugin in a unit test.
//
// The same source builds for GOOS=wasip1 GOARCH=wasm, as a module that a tenant
// can upload for itself.
//
// Of Grantkeep it imports only the protocol and the outbound guard, and for
// wasip1 nothing but the standard library.
package sdk

import (
	"context"
	"encoding/json"
)

// Plugin is what every plugin implements.
type Plugin interface {
	// Describe returns the same value every time.
	Describe() Info
}

// Info describes a plugin.
type Info struct {
	// Name is up to 40 lower-case letters, digits, - and _.
	Name        string
	Version     string
	Description string
	// GrantTypes lists the absolute URIs that a Granter serves.
	GrantTypes []string
	// Authenticator is set by an Authenticator.
	Authenticator *AuthenticatorInfo
	Settings      []Setting
	// Confine asks to be shut in, on Linux. The plugin then keeps the network, its own
	// files, its temporary directory and the system's libraries, and loses other files.
	Confine bool
}

// Setting declares a value that each tenant sets for itself.
type Setting struct {
	// Name is lower-case letters, digits and _.
	Name     string
	Type     SettingType
	Help     string
	Required bool
	// Secret has the value encrypted at rest and never shown again.
	Secret bool
	// Default stands in for a value that the tenant has not set.
	Default any
	// Fields makes a JSON setting an array of rows: objects with these members, none
	// of them secret. Like Options it is a pointer, so that settings can be compared.
	Fields *[]Setting
	// Options lists all that a String, or an element of a List, may be.
	Options *[]string
	// KeyedBy makes a secret JSON setting an object with a string for each row of another
	// setting, under the value of a required field: "providers.id". Each can be changed alone.
	KeyedBy string
}

// SettingType is the JSON type of a setting. The server enforces it.
type SettingType string

// The types of a setting.
const (
	String SettingType = "string" // one line
	Text   SettingType = "text"   // several lines
	Bool   SettingType = "bool"
	Int    SettingType = "int"
	List   SettingType = "list" // of strings
	JSON   SettingType = "json" // any value
	Map    SettingType = "map"  // an object of strings; only among Fields
)

// Validator checks a tenant's settings, beyond their types, before they are saved.
type Validator interface {
	// Validate returns a *SettingError to refuse the settings.
	Validate(ctx context.Context, call *Call) error
}

// Refresher is asked about a subject that it vouched for: at each refresh and,
// for an Authenticator, whenever a browser's session is used.
type Refresher interface {
	// StillValid returns false to end the grant. An error fails this refresh
	// and leaves the grant as it is.
	StillValid(ctx context.Context, req *RefreshRequest) (bool, error)
}

// Renewer is a Refresher that can say more. Of a plugin that is both, only Renew
// is called.
type Renewer interface {
	// Renew returns an error if it cannot find out. That fails this refresh, and
	// leaves the grant and the user as they are.
	Renew(ctx context.Context, req *RefreshRequest) (*Renewal, error)
}

// Renewal is what a plugin says of a subject now.
type Renewal struct {
	// Valid is false to end the grant.
	Valid bool
	// Listing, unless nil, takes the place of what an Authenticator last reported.
	Listing *Listing
	// Claims, unless nil, take the place of the grant's, in the same places.
	Claims map[string]any
}

// RefreshRequest describes a grant that is being refreshed.
type RefreshRequest struct {
	Call
	// Client is zero for a session at the account page.
	Client Client
	// Subject is the Decision's subject, or the Identity's external id.
	Subject string
	Scope   []string
}

// Call is the part that every request shares.
type Call struct {
	Tenant   Tenant
	Settings Settings
	// Host works until the method returns.
	Host *Host
}

// Tenant is the tenant on whose behalf a call is made.
type Tenant struct {
	// ID, unlike Slug, is never reused.
	ID     string
	Slug   string
	Issuer string
}

// Client is the client that the server has identified.
type Client struct {
	ID   string
	Name string
	// Public is true if the client has no credentials, so that anybody can
	// send its id.
	Public bool
	// Scope is all that the client may ask for.
	Scope []string
}

// Settings is the JSON object of a tenant's settings, with secrets and defaults.
type Settings []byte

// Decode fills v, usually a pointer to a struct, as json.Unmarshal does.
func (s Settings) Decode(v any) error { return json.Unmarshal(s, v) }
