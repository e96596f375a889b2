package edge

import (
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
)

func TestACauseGoesToTheLogAndTheURLDoesNot(t *testing.T) {
	var log strings.Builder
	logger, reply := slog.New(slog.NewTextHandler(&log, nil)), httptest.NewRecorder()
	c := echo.New().NewContext(httptest.NewRequest(http.MethodGet, "/authorize?state=private", nil), reply)
	e := Explain(c, logger, errors.New("disk full"))
	if strings.Contains(e.Description, "disk") || !strings.Contains(log.String(), "disk full") || strings.Contains(log.String(), "private") {
		t.Errorf("told %q and logged %q", e.Description, log.String())
	}
	if e := Explain(c, logger, throttle.TooMany(1001*time.Millisecond)); e.Status != http.StatusTooManyRequests || reply.Header().Get("Retry-After") != "2" {
		t.Errorf("got %d with %v", e.Status, reply.Header())
	}
}
