package remote

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
)

func TestARequestOverTheQuotaIsSentAgain(t *testing.T) {
	for refusals, want := range map[int32]int{2: http.StatusOK, maxWaits + 1: http.StatusTooManyRequests} {
		var requests atomic.Int32
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if body, _ := io.ReadAll(r.Body); string(body) != "{}" {
				t.Errorf("the body is %q", body)
			}
			if requests.Add(1) <= refusals {
				w.Header().Set("Retry-After", "0")
				w.WriteHeader(http.StatusTooManyRequests)
			}
		}))
		req, _ := http.NewRequestWithContext(t.Context(), http.MethodPost, server.URL, strings.NewReader("{}"))
		res, err := paced{server.Client()}.Do(req)
		if err != nil || res.StatusCode != want {
			t.Errorf("after %d refusals: got %v, %v", refusals, res, err)
		}
		server.Close()
	}
}
