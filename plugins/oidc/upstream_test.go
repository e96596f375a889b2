package oidc

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestADiscoveryErrorLeavesOutThePage(t *testing.T) {
	for status, want := range map[int]string{http.StatusForbidden: "403 Forbidden", http.StatusOK: "failed to decode"} {
		upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			_, _ = io.WriteString(w, "an inner page")
		}))
		_, err := discover(t.Context(), upstream.URL)
		upstream.Close()
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "inner") {
			t.Errorf("status %d gives %v", status, err)
		}
	}
}
