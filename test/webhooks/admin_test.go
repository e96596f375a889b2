package webhooks

import (
	"bytes"
	"encoding/base64"
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

func TestBadWebhooksAreRefused(t *testing.T) {
	h := newHook(kit.Start(t).NewTenant(), "user.create")
	good := h.receiver.URL
	for _, c := range []struct {
		body        kit.JSON
		field, says string
	}{
		{kit.JSON{"url": good, "events": []string{"*", "user.created"}}, "events[1]", "create, delete"},
		{kit.JSON{"url": good, "events": []string{"users.*"}}, "events[0]", "event-types"},
		{kit.JSON{"url": good, "events": []string{"user.cr*"}}, "events[0]", "no event"},
		{kit.JSON{"url": good, "events": []string{}}, "events", "1 to 100"},
		{kit.JSON{"url": "", "events": []string{"*"}}, "url", "required"},
		{kit.JSON{"url": strings.Replace(good, "http", "ftp", 1), "events": []string{"*"}}, "url", "https"},
		{kit.JSON{"url": strings.Replace(good, "//", "//me:pw@", 1), "events": []string{"*"}}, "url", "password"},
		{kit.JSON{"url": good + "/" + strings.Repeat("x", 2000), "events": []string{"*"}}, "url", "too long"},
		{kit.JSON{"url": good, "events": []string{"*"}, "description": strings.Repeat("x", 501)}, "description", "too long"},
	} {
		contains(t, h.Call(http.MethodPost, "/webhooks", c.body).WantField(http.StatusUnprocessableEntity, c.field).String("detail"), c.says)
		h.Call(http.MethodPatch, h.path, c.body).WantField(http.StatusUnprocessableEntity, c.field)
	}
	h.Call(http.MethodGet, h.path+"/deliveries?status=lost", nil).WantField(http.StatusBadRequest, "status")

	read := h.Call(http.MethodGet, h.path, nil)
	h.Patch(h.path, read.JSON)
	h.Call(http.MethodDelete, h.path, nil, "If-Match", read.Header.Get("ETag")).Want(http.StatusPreconditionFailed)

	var names []string
	for _, event := range h.Admin(http.MethodGet, "/event-types", nil).Want(http.StatusOK).List("items") {
		names = append(names, event.String("name"))
	}
	for range 9 {
		h.Create("/webhooks", kit.JSON{"url": good, "events": names, "disabled": true})
	}
	h.Call(http.MethodPost, "/webhooks", kit.JSON{"url": good, "events": names}).Want(http.StatusForbidden)
}

func TestTestsAndReplaysAreRationed(t *testing.T) {
	h := newHook(kit.Start(t).NewTenant(), "user.create")
	first := h.Call(http.MethodPost, h.path+"/test", nil).String("id")
	for path, most := range map[string]int{"/test": 100, "/deliveries/" + first + "/replay": 1000} {
		n := 0
		for ; n < most && h.Call(http.MethodPost, h.path+path, nil).Status != http.StatusTooManyRequests; n++ {
			continue
		}
		if n < 10 || n == most {
			t.Errorf("%s was taken %d times", path, n)
		}
	}
}

func TestSecretsAreShownOnlyToWhomTheyBelong(t *testing.T) {
	s := kit.Start(t)
	h := newHook(s.NewTenant(), "*")
	h.Patch(h.path, kit.JSON{"url": h.receiver.URL + "/in?token=in-the-query-too"})
	second := h.Call(http.MethodPost, h.path+"/rotate", nil).String("secret")
	s.Maintain()
	viewer := h.NewKey("viewer")
	for _, path := range []string{"/webhooks", h.path, h.path + "/deliveries", "/audit"} {
		if body := h.AdminAs(viewer, http.MethodGet, "/tenants/"+h.Slug+path, nil).Want(http.StatusOK).Body; strings.Contains(body, "whsec_") || strings.Contains(body, "in-the-query") {
			t.Errorf("a viewer reads %s", body)
		}
	}
	equal(t, "found by its query", len(h.Items("/webhooks?q=in-the-query")), 0)
	own := h.Call(http.MethodGet, h.path, nil)
	contains(t, own.String("url"), "in-the-query-too")
	equal(t, "the secret, read again", own.Get("secret"), nil)

	var stored []byte
	if err := database(s).QueryRow("SELECT sealed FROM webhook_secrets WHERE expires_at IS NULL").Scan(&stored); err != nil {
		t.Fatal(err)
	}
	if text := strings.TrimPrefix(second, "whsec_"); bytes.Contains(stored, []byte(text)) || bytes.Contains(stored, must(base64.StdEncoding.DecodeString(text))) {
		t.Error("the secret is stored in the clear")
	}
	h.Delete(h.path)
	for _, action := range []string{"create", "update", "rotate", "delete"} {
		equal(t, "the target of "+action, h.Items("/audit?action=webhook." + action)[0]["target_name"], h.receiver.URL+"/in?…")
	}
	equal(t, "what changed", h.Items("/audit?action=webhook.update")[0].List("changes"), []kit.JSON{{"field": "url_query", "withheld": "secret"}})
}
