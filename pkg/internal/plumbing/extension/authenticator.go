package extension

import (
	"context"
	"time"
)

// Authenticator signs resource owners in, for one tenant, in one or more steps.
type Authenticator interface {
	Refresher
	Describe() AuthenticatorInfo
	Step(ctx context.Context, req StepRequest) (Step, error)
}

// AuthenticatorInfo tells the sign-in page how to offer an authenticator.
type AuthenticatorInfo struct {
	// Label is the text of its button.
	Label string
	// Password is true if it needs only a username and a password. It then
	// has no button: the sign-in form and the password grant call its first
	// step with the fields "username" and "password", and it answers Done or
	// Denied, or on the sign-in page goes on with a further step.
	Password bool
	// Choices, if there are any, each get a button in place of Label's.
	Choices []Choice
}

// Choice is one of several services that an authenticator can sign in with.
type Choice struct {
	ID string
	// Name completes "Continue with ...".
	Name string
}

// StepRequest is the input of one step.
type StepRequest struct {
	ClientID string
	// Choice is the ID of the chosen button, on the first step.
	Choice string
	// Reauthenticate is set if the person must prove themselves anew, so that a
	// session elsewhere will not do.
	Reauthenticate bool
	// MaxAge, if positive, eases Reauthenticate: proof given elsewhere up to this
	// long ago will do too, if the Identity has its AuthTime.
	MaxAge time.Duration
	// Language is that of the page, as a BCP 47 tag.
	Language string
	// State is what the previous step returned; nil on the first. It is kept
	// on the server.
	State []byte
	// Fields holds what was typed after a Prompt, or the parameters that came
	// back after a Redirect.
	Fields map[string]string
	// CallbackURL is where a Redirect must send the browser back to, with
	// CallbackState as the parameter "state". Both are empty in the password grant.
	CallbackURL   string
	CallbackState string
}

// Step is the outcome of one step. Exactly one of Done, Denied, Prompt and
// RedirectURL is set.
type Step struct {
	Done        *Identity
	Denied      *Denial
	Prompt      *Prompt
	RedirectURL string
	State       []byte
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
	// ClaimsIn names their places, as a claim rule does. Without any, that is the access token.
	ClaimsIn []string
	Listing
	// AuthTime is when the person last gave proof, if that was elsewhere. After a
	// redirect, zero means unknown, unless the request had Reauthenticate.
	AuthTime time.Time
}

// Listing is what a directory says of a person, beyond who they are.
type Listing struct {
	// Groups are its own names for all of the person's groups. The tenant's groups
	// say which of them count.
	Groups []string
	// Attributes replace the user's of the same names; nil removes one.
	Attributes map[string]any
}

// Denial ends an attempt.
type Denial struct {
	// Message is shown to the person, except after a username and password,
	// where one fixed text hides whether the user exists.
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
	Name  string
	Label string
	// Type is "text", "password", "email" or "code".
	Type string
}
