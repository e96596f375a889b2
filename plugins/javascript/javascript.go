// Package javascript has what the author of a JavaScript or TypeScript plugin starts from: the
// type declarations, and the console's templates. It imports nothing else of Grantkeep.
package javascript

import _ "embed"

// Declarations is grantkeep.d.ts: the types of requests, results, the host and the globals.
//
//go:embed grantkeep.d.ts
var Declarations string

// Template is a whole plugin in JavaScript, to be changed by its user.
type Template struct {
	// ID is fit to be the plugin's name.
	ID          string
	Title       string
	Description string
	Source      string
}

var (
	//go:embed templates/api-key.js
	apiKey string
	//go:embed templates/one-time-code.js
	oneTimeCode string
	//go:embed templates/ask-my-service.js
	askMyService string
	//go:embed templates/add-claim.js
	addClaim string
	//go:embed templates/password-service.js
	passwordService string
)

// Templates lists the templates, the simplest grant first.
func Templates() []Template {
	return []Template{
		{"api-key", "API key", "A grant that trades a secret key for a token.", apiKey},
		{"one-time-code", "One-time code", "A grant in two steps, with a code that your service delivers to the user.", oneTimeCode},
		{"ask-my-service", "Ask my own service", "A grant that has your service check a credential.", askMyService},
		{"add-claim", "Add a claim", "A token hook that adds a claim to the tokens of every grant.", addClaim},
		{"password-service", "Sign in with my own service", "An authenticator that has your service check a password.", passwordService},
	}
}
