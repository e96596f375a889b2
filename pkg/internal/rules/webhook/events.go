package webhook

import (
	"fmt"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	eventSignIn = "user.signin"
	eventTest   = "webhook.test"
)

// verbs lists, by noun, the actions of a tenant's audit log and our own events.
var verbs = map[string]string{
	"account":            "reset_link",
	"api_key":            "create delete",
	"claim":              "create delete update",
	"client":             "create delete expire register try update",
	"client_secret":      "create delete update",
	"factor":             "create delete",
	"grant":              "replay revoke",
	"group":              "create delete update",
	"registration_token": "create delete",
	"invitation":         "accept create delete",
	"key":                "create destroy retire rotate",
	"member":             "change_email leave remove update",
	"plugin":             "configure delete forget rollback test upload",
	"resource":           "create delete update",
	"role":               "create delete update",
	"scope":              "create delete update",
	"session":            "delete",
	"tenant":             "restore update",
	"user":               "change_password create delete import link password_link reset_factors reset_password revoke_access signin sync unlink update verify_email",
	"webhook":            "create delete replay rotate test update",
}

// EventTypes returns the names of the events that a webhook can take, sorted.
func EventTypes() (names []string) {
	for noun, list := range verbs {
		for verb := range strings.FieldsSeq(list) {
			names = append(names, noun+"."+verb)
		}
	}
	slices.Sort(names)
	return names
}

const maxEvents = 100

func checkEvents(w *store.Webhook) error {
	if len(w.Events) == 0 || len(w.Events) > maxEvents {
		return &tenants.FieldError{Field: "events", Problem: fmt.Sprintf("must have 1 to %d names, such as user.create, user.* or *", maxEvents)}
	}
	for i, name := range w.Events {
		noun, verb, _ := strings.Cut(name, ".")
		known := strings.Fields(verbs[noun])
		if name == "*" || (verb == "*" && len(known) > 0) || slices.Contains(known, verb) {
			continue
		}
		hint := "GET /admin/v1/event-types lists them"
		if len(known) > 0 {
			hint = "after " + noun + ". comes * or one of " + strings.Join(known, ", ")
		}
		return &tenants.FieldError{Field: fmt.Sprintf("events[%d]", i), Problem: fmt.Sprintf("is %.80q, which is no event; %s", name, hint)}
	}
	return nil
}
