package sandbox

import (
	"net/http"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestWhatADeletedPluginGrantedDoesNotReturnWithItsGrantType(t *testing.T) {
	t.Parallel()
	source := granting(`return {subject: "badge:1", refresh: !!request.params.refresh};`)
	c := scriptClient(t, kit.Start(t).Node, source)
	stored, unrecorded := c.Token(scriptGrant, "refresh", "yes").Want(http.StatusOK), c.Token(scriptGrant).Want(http.StatusOK)
	active := func() []bool {
		return []bool{c.Active(stored.String("access_token")), c.Active(unrecorded.String("access_token")), c.Active(stored.String("refresh_token"))}
	}
	runScript(c.Tenant, "script", source+"// a new version")
	expect(t, "after an upload", active(), "[true true true]")

	c.Delete("/plugins/script/code")
	runScript(c.Tenant, "script", source+`export function renew() { throw new Error("asked about another's grant"); }`)
	expect(t, "under a new plugin", active(), "[false false false]")
	c.Refresh(stored.String("refresh_token")).WantError(http.StatusBadRequest, "invalid_grant")
	expect(t, "the new plugin's own token", c.Active(c.Token(scriptGrant).String("access_token")), true)
}
