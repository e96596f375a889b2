package javascript_test

import (
	"fmt"

	"github.com/grantkeep/grantkeep/plugins/javascript"
)

func ExampleTemplates() {
	for _, template := range javascript.Templates() {
		fmt.Println(template.ID)
	}
	// Output:
	// api-key
	// one-time-code
	// ask-my-service
	// add-claim
	// password-service
}
