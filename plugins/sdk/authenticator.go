package sdk

import (
	"context"
	"time"
)

// Authenticator signs resource owners in, in one or more steps.
type Authenticator interface {
	Plugin
	// Authenticate takes one step. A wrong answer is a Step that is denied or
	// prompts again, not an error.
	Authenticate(ctx context.Context, req *StepRequest) (*Step, error)
}

// AuthenticatorInfo tells the sign-in page how to offer an authenticator.
type AuthenticatorInfo struct {
	// Label is the text of its button.
	Label string
	// Password is true if it needs only a username and a password. It then has
	// no button: the sign-in form and the password grant call its first step
	// with the fields "username" and "password".
	Password bool
	// ChoicesSetting names a JSON setting that is an array of objects, each
	// with an "id" and a "name". Each gets a button, "Continue with <name>",
	// in place of Label's. The sign-in page is drawn without a call to the plugin.
	ChoicesSetting string
}

// StepRequest is the input of one step.
type StepRequest struct {
	Call
	ClientID string
	// Choice is the id of the chosen button, on the first step.
	Choice string
	// Language is that of the page, as a BCP 47 tag. It is empty in the password grant.
	Language string
	// Reauthenticate is true if the client wants fresh proof, so that a session
	// elsewhere will not do.
	Reauthenticate bool
	// MaxAge, if positive, eases Reauthenticate: proof given elsewhere up to this
	// long ago will do too, if the Identity has its AuthTime.
	MaxAge time.Duration
	// State is what the previous step returned; empty on the first.
	State []byte
	// Fields holds what was typed after a prompt, or the parameters that came
	// back after a redirect.
	Fields map[string]string
	// CallbackURL is where a redirect must send the browser back to, with
	// CallbackState as the parameter "state". Both are empty in the password grant.
	CallbackURL   string
	CallbackState string
}

// Step is the outcome of one step. Set exactly one of Done, Denied, Prompt and
// RedirectURL.
type Step struct {
	Done        *Identity
	Denied      *Denial
	Prompt      *Prompt
	RedirectURL string
	// State, of up to 8 KiB, stays on the server until the next step.
	State []byte
}

// Identity is who signed in.
type Identity struct {
	// ExternalID is stable and unique within the authenticator. It alone links
	// the identity to a user.
	ExternalID    string
	Username      string
	Name          string
	Email         string
	EmailVerified bool
	// AMR lists the methods used (RFC 8176).
	AMR []string
	// Claims are added to the tokens; reserved names are dropped.
	Claims map[string]any
	// ClaimsIn names their places. Without any, that is InAccessToken.
	ClaimsIn []string
	// Groups and Attributes are as in a Listing.
	Groups     []string
	Attributes map[string]any
	// AuthTime is when the person last gave proof, if that was elsewhere. After a
	// redirect, zero means unknown, unless the request had Reauthenticate.
	AuthTime time.Time
}

// Denial ends an attempt.
type Denial struct {
	// Message is shown to the person, except after a username and password.
	Message string
}

// Prompt is a form that the server draws.
type Prompt struct {
	Title   string
	Message string
	// Error says what was wrong with the last answer.
	Error  string
	Fields []Field
}

// Field is one input of a Prompt.
type Field struct {
	// Name is lower-case letters, digits and _.
	Name  string
	Label string
	// Type is "text", "password", "email" or "code".
	Type string
}
