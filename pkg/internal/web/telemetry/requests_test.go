package telemetry

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/labstack/echo/v4"
)

// serveWith returns a function that serves one request, watched or not.
func serveWith(ctx context.Context, t testing.TB, watched bool, status int) (*Telemetry, func()) {
	telemetry, err := New(ctx, Config{Logger: WithRequestIDs(slog.New(slog.DiscardHandler))})
	if err != nil {
		t.Fatal(err)
	}
	e := echo.New()
	e.POST("/token", func(c echo.Context) error {
		if watched {
			telemetry.Issued("client_credentials")
		}
		return c.NoContent(status)
	})
	// As in the server, there is other middleware before routing.
	e.Pre(func(next echo.HandlerFunc) echo.HandlerFunc { return next })
	if watched {
		e.Pre(telemetry.Requests(e.Routes()))
	}
	w, r := httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, http.MethodPost, "/token", nil)
	return telemetry, func() { e.ServeHTTP(w, r) }
}

func TestWatchingARequestTakesThreeAllocations(t *testing.T) {
	_, bare := serveWith(t.Context(), t, false, http.StatusOK)
	_, watched := serveWith(t.Context(), t, true, http.StatusOK)
	// The race detector empties Echo's pool at random, which can add one.
	if more := testing.AllocsPerRun(2000, watched) - testing.AllocsPerRun(2000, bare); more > 3+1 {
		t.Errorf("it takes %v", more)
	}
}

func TestARequestThatItsCallerGaveUpIsNotOurFailure(t *testing.T) {
	ctx, giveUp := context.WithCancel(t.Context())
	telemetry, serve := serveWith(ctx, t, true, http.StatusServiceUnavailable)
	serve()
	giveUp()
	serve()
	scrape := httptest.NewRecorder()
	telemetry.Metrics().ServeHTTP(scrape, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for _, want := range []string{`{code="503",route="/token"} 1`, `{code="499",route="/token"} 1`} {
		if !strings.Contains(scrape.Body.String(), want) {
			t.Errorf("%s is not served", want)
		}
	}
}

func BenchmarkRequest(b *testing.B) {
	for name, watched := range map[string]bool{"bare": false, "watched": true} {
		b.Run(name, func(b *testing.B) {
			_, serve := serveWith(b.Context(), b, watched, http.StatusOK)
			b.ReportAllocs()
			for b.Loop() {
				serve()
			}
		})
	}
}
