package sandbox

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// These are about the work that a plugin has the server do, which no runner's limit bounds.

func emptyRows(n int) []kit.JSON {
	rows := make([]kit.JSON, n)
	for i := range rows {
		rows[i] = kit.JSON{}
	}
	return rows
}

func declaring(settings string) string {
	return strings.Replace(badgeFor("a"), `{name: "api_key", secret: true}`, settings, 1)
}

func TestDefaultsCannotMultiplyInTheServer(t *testing.T) {
	t.Parallel()
	tn := kit.Start(t).NewTenant()
	nested := declaring(`[1, 2, 3].reduce(inner => ({name: "rows", default: Array(50).fill({}), fields: [inner]}), {name: "leaf", default: "x"})`)
	expectIn(t, upload(tn, "nested", nested).Want(http.StatusUnprocessableEntity).Body, "defaults")

	c := shipBadge(tn, declaring(`{name: "rows", fields: [{name: "note"}]}`))
	many := kit.JSON{"rows": emptyRows(400)}
	tn.Call(http.MethodPut, "/plugins/badge", kit.JSON{"enabled": true, "config": many}).Want(http.StatusOK)
	long := declaring(`{name: "rows", fields: [{name: "note", default: "x".repeat(1000)}]}`)
	tn.Call(http.MethodPost, "/plugins/badge/test", kit.JSON{"source": long}).WantField(http.StatusUnprocessableEntity, "settings")

	// Settings that a new version makes too large can be seen and mended.
	warned := upload(tn, "badge", long).Want(http.StatusOK)
	expect(t, "rows shown", len(warned.List("config.rows")), 400)
	c.Token(badgeGrant).WantError(http.StatusInternalServerError, "server_error")
	switchPlugin(tn, "badge", true).WantField(http.StatusUnprocessableEntity, "config")
	tn.Call(http.MethodPut, "/plugins/badge", kit.JSON{"enabled": true, "config": kit.JSON{"rows": emptyRows(3)}}).Want(http.StatusOK)
	expect(t, "subject", badgeHolder(c), "a")
}

// To look for each secret in turn would keep the server busy for minutes.
func TestManySecretsDoNotMakeMaskingCostly(t *testing.T) {
	t.Parallel()
	tn := kit.Start(t).NewTenant()
	c := shipBadge(tn, strings.Replace(badge(`console.log("a".repeat(8000) + " k1999"); return {error: "no", description: "k7 " + "a".repeat(300000)};`),
		"secret: true", `secret: true, type: "list"`, 1))
	var keys []string
	for i := range 2000 {
		keys = append(keys, "a", "aa", fmt.Sprint("k", i))
	}
	tn.Call(http.MethodPut, "/plugins/badge", kit.JSON{"enabled": true, "config": kit.JSON{"api_key": keys}}).Want(http.StatusOK)
	expectIn(t, c.Token(badgeGrant).WantError(http.StatusBadRequest, "no").String("error_description"), "[secret] aaaa")
}

func TestASettingIsMaskedOnceAVersionCallsItSecret(t *testing.T) {
	t.Parallel()
	tn := kit.Start(t).NewTenant()
	source := strings.Replace(badge(`console.log("has", request.settings.api_key, request.settings.pin); return {subject: "a"};`),
		"secret: true}", `secret: false}, {name: "pin", type: "int", secret: true}`, 1)
	c := shipBadge(tn, source)
	tn.Call(http.MethodPut, "/plugins/badge", kit.JSON{"enabled": true, "config": kit.JSON{"api_key": "sesame", "pin": 918273}}).Want(http.StatusOK)
	upload(tn, "badge", strings.Replace(source, "secret: false", "secret: true", 1)).Want(http.StatusOK)
	c.Token(badgeGrant).Want(http.StatusOK)
	expect(t, "the line", awaitLog(tn, "badge", "has").String("message"), "has [secret] [secret]")
}
