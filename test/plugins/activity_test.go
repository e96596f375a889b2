package plugins

import (
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func leaveTheirFaults(t *testing.T, s *kit.Server) {
	c, elsewhere := probeClient(t, s.Node), probeClient(t, s.Node)
	token := decide(c, object{"Refresh": true}).String("refresh_token")
	enable(c.Tenant, "probe", object{"on_refresh": "fail", "secret": secret})
	c.Refresh(token).Want(http.StatusInternalServerError)
	rows := c.Items("/activity?plugin=probe&outcome=failure")
	if len(rows) != 1 || !strings.Contains(rows[0].String("reason"), "the plugin probe failed: the operator's log has the cause") || strings.Contains(kit.Encode(t, rows), secret) {
		t.Errorf("logged %v", rows)
	}
	same(t, "another tenant's rows", len(elsewhere.Items("/activity")), 0)
}
