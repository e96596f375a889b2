package admin

import (
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestATenantHasARateAtTheAdminAPI(t *testing.T) {
	t.Parallel()
	var seconds atomic.Int64
	start := time.Now()
	s := kit.Start(t, func(c *server.Config) {
		c.AdminRate, c.Now = 1, func() time.Time { return start.Add(time.Duration(seconds.Load()) * time.Second) }
	})
	owner := s.AdminAs("", http.MethodPost, "/signup", kit.JSON{"email": "owner@example.com", "password": "correct horse battery", "name": "Busy", "slug": "busy"}).Want(201).String("token")
	busy, quiet := (&kit.Tenant{Slug: "busy"}).On(&s.Node), s.NewTenant()
	keys := []string{busy.NewKey("viewer"), busy.NewKey("admin")}
	get := func(token, path string) *kit.Reply { return s.AdminAs(token, http.MethodGet, path, nil) }
	for i := range 60 {
		get(keys[i%2], "/tenants/busy").Want(200)
	}
	same(t, "Retry-After", get(keys[0], "/tenants/busy/clients").Want(429).Header.Get("Retry-After"), "1")
	get(keys[1], "/whoami").Want(429)
	get(quiet.NewKey("viewer"), "/tenants/"+quiet.Slug).Want(200)
	get(owner, "/tenants/busy/api-keys").Want(200)
	for range 61 {
		read(busy, "")
	}
	seconds.Add(1)
	get(keys[0], "/tenants/busy").Want(200)
	get(keys[0], "/tenants/busy").Want(429)

	for range 60 {
		get(owner, "/account").Want(200)
	}
	get(owner, "/account").Want(429)
}
