package webhook

import (
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Describe tells an audit event which webhook it is about, and what has changed.
// before is nil for a new one.
func Describe(e *store.AuditEvent, before, after *store.Webhook) {
	e.TargetName = after.PublicURL()
	e.Compare(stateOf(before), stateOf(after))
}

func stateOf(w *store.Webhook) store.State {
	if w == nil {
		return nil
	}
	s := store.StateOf(w)
	base, query, hasQuery := strings.Cut(w.URL, "?")
	if s["url"] = base; hasQuery {
		s["url_query"] = store.Secret(query)
	}
	return s
}
