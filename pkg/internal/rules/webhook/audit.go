package webhook

import "github.com/grantkeep/grantkeep/pkg/internal/store"

// Describe tells an audit event which webhook it is about, without the URL's query.
func Describe(e *store.AuditEvent, _, after *store.Webhook) {
	if e.Detail == nil {
		e.Detail = map[string]string{}
	}
	e.Detail["url"] = after.PublicURL()
}
