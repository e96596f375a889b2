package compat

import (
	"io"
	"net/http"
	"net/http/httptest"

	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// subscriber is what was held of a webhook that is still owed an event.
type subscriber struct{ Path, Secret string }

func populateWebhook(tenant *kit.Tenant) *subscriber {
	// The pause keeps whoever opens the dump from calling this port.
	busy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "3600")
		w.WriteHeader(http.StatusServiceUnavailable)
	}))
	tenant.T.Cleanup(busy.Close)
	created := tenant.Create("/webhooks", kit.JSON{"url": busy.URL + "/?a=b", "events": []string{"webhook.create"}, "description": "To the shop"})
	return &subscriber{"/webhooks/" + created.String("id"), created.String("secret")}
}

func checkWebhook(s *kit.Server, tenant *kit.Tenant, held *subscriber) {
	verdicts := make(chan error, 10)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		verdicts <- must(standard.NewWebhook(held.Secret)).VerifyIgnoringTimestamp(must(io.ReadAll(r.Body)), r.Header)
	}))
	defer receiver.Close()
	tenant.Patch(held.Path, kit.JSON{"url": receiver.URL})
	if s.Maintain(); len(verdicts) != 1 || <-verdicts != nil {
		s.T.Error("the pending delivery did not come once, signed with the webhook's secret")
	}
}
