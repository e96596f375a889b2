package plugins

import (
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestUsersAreToldOfLinkedAccounts(t *testing.T) {
	inbox := kit.NewInbox(t)
	s := kit.Start(t, inbox.Use)
	install(s, kit.Probe(t, "steps", "1", "button"))
	c := newTenant(t, s.Node).NewClient()
	enable(c.Tenant, "steps", knowing(object{"ExternalID": "1", "Username": "pat"}))
	l := linker{c, c.NewUser(object{"email": "pat@example.com", "email_verified": true})}
	told := func(what string) {
		t.Helper()
		if m := inbox.Next("pat@example.com"); !strings.Contains(m.Text, "(steps) was "+what) {
			t.Errorf("got %+v, want %s", m, what)
		}
	}

	b, _ := l.link()
	told("linked")
	b.Open(l.Issuer+"/account").Submit("id", "steps", "action", "unlink")
	told("unlinked")
	l.link()
	told("linked")
	l.Delete("/users/" + l.user.ID + "/identities/steps")
	told("unlinked")
}
