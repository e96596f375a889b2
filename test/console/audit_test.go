package console

import (
	"encoding/csv"
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestTheAuditLogSpeaksInWords(t *testing.T) {
	s := kit.Start(t)
	p, tn, v := newOwner(t, s)
	user := tn.NewUser(kit.JSON{"username": "=carol", "name": "Before"})
	key := p.with(p.post(p.tenant()+"/api-keys", kit.JSON{"name": "@pipeline", "role": "admin"}).Want(201).String("token"))
	v.Open(v.home+"/api-keys").Says("By ", "No use recorded")
	key.call(http.MethodPatch, p.tenant()+"/users/"+user.ID, kit.JSON{"name": "<i>After", "password": "another long phrase"}).Want(200)
	s.Maintain()
	silent(t, v.Open(v.home+"/api-keys"), "No use recorded")

	const changed = `name: "Before" → "<i>After"`
	page := v.Open(v.home+"/audit?action=user.update").Says("=carol", user.ID, "@pipeline", changed, "changed (secret)")
	silent(t, page, "another long phrase")
	records, err := csv.NewReader(strings.NewReader(page.Follow("Export CSV").Body)).ReadAll()
	if err != nil || len(records) != 2 {
		t.Fatalf("got %q, %v", records, err)
	}
	row := map[string]string{}
	for i, name := range records[0] {
		if row[name] = records[1][i]; strings.IndexAny(row[name], "=@") == 0 {
			t.Errorf("%s is the formula %s", name, row[name])
		}
	}
	if !strings.Contains(row["target_name"], "=carol") || !strings.Contains(row["actor_name"], "@pipeline") || !strings.Contains(row["changes"], changed) {
		t.Errorf("the file has %q", row)
	}

	op := operator(t, s)
	op.call(http.MethodPatch, "/accounts/"+p.id(), kit.JSON{"operator": true}).Want(200)
	op.call(http.MethodPatch, p.tenant(), kit.JSON{"status": "suspended"}).Want(200)
	p.visit().Open("/console/operator/audit").Says(`status: "active" → "suspended"`, p.email)
}
