package main

import (
	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// measureRelease compares a tenant that uses nothing new with the same on an earlier executable.
func measureRelease(r *run) {
	if *earlier == "" {
		return
	}
	old := &node{r: r, database: kit.MySQL(r), program: *earlier}
	now := r.serve(nil)
	old.start(nil)
	before := old.tokens("Client credentials, earlier release", jose.ES256, clientCredentials(old.NewTenant().NewClient()))
	after := now.tokens("Client credentials, this release", jose.ES256, clientCredentials(now.NewTenant().NewClient()))
	refreshBefore, _ := old.grantLoads(old.signIn())
	refreshAfter, _ := now.grantLoads(now.signIn())
	refreshBefore.name, refreshAfter.name = "Refresh, earlier release", "Refresh, this release"
	r.compare(before, after, refreshBefore, refreshAfter)
	r.atLeast("Client credentials / earlier release", after.against(before), 0.95)
	r.atLeast("Refresh / earlier release", refreshAfter.against(refreshBefore), 0.95)
}
