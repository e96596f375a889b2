package admin

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// stage is a server that the subtests of one test share.
type stage struct {
	*kit.Server
	t *testing.T
}

func newStage(t *testing.T) stage {
	t.Parallel()
	return stage{kit.Start(t), t}
}

// run runs a subtest with a tenant of its own.
func (s stage) run(name string, test func(t *testing.T, tn *kit.Tenant)) {
	s.t.Run(name, func(t *testing.T) {
		node := s.Node
		node.T = t
		test(t, node.NewTenant())
	})
}

func same[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func read(tn *kit.Tenant, path string) *kit.Reply {
	tn.T.Helper()
	return tn.Call(http.MethodGet, path, nil).Want(http.StatusOK)
}

// column joins one field of each item.
func column(items []kit.JSON, field string) string {
	var values []string
	for _, item := range items {
		values = append(values, item.String(field))
	}
	return strings.Join(values, " ")
}

// snapshot is all that the API shows of a tenant and of the platform.
func snapshot(tn *kit.Tenant) string {
	var all strings.Builder
	for _, path := range []string{"", "/scopes", "/resources", "/clients", "/users", "/grants", "/keys", "/api-keys", "/registration-tokens", "/audit"} {
		all.WriteString(read(tn, path).Body)
	}
	for _, path := range []string{"/tenants", "/api-keys", "/audit"} {
		all.WriteString(tn.Admin(http.MethodGet, path, nil).Want(http.StatusOK).Body)
	}
	// A refused request is a use of its key too.
	return regexp.MustCompile(`"last_used_at":"[^"]*",?`).ReplaceAllString(all.String(), "")
}
