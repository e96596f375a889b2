package adminui

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

const signingSecret = "Signing secret"

func webhooksPage(v *visit) (*page, error) {
	list, err := read[adminclient.WebhookList](v.api.ListWebhooks(v.ctx, v.slug, &adminclient.ListWebhooksParams{Q: v.search(), Cursor: v.cursor()}))
	t := &table{Columns: []string{"Webhook", "Events", "Status", "Last delivery"}, Empty: "No webhooks yet", Hint: "With one, your server is told of a new user, a sign-in or any change."}
	for _, w := range list.Items {
		latest, err := read[adminclient.DeliveryList](v.api.ListDeliveries(v.ctx, v.slug, w.ID, &adminclient.ListDeliveriesParams{Limit: new(1)}))
		if err != nil && statusOf(err) != http.StatusNotFound {
			return nil, err
		}
		last := text("None")
		for _, d := range latest.Items {
			last = state(d.Status)
			last.Note = moment(d.CreatedAt).Text
		}
		t.add(cell{Text: w.URL, Note: w.Description, Href: v.at("webhooks", w.ID)}, v.all("", w.Events), state(either(w.Disabled, "disabled", "enabled")), last)
	}
	return &page{
		Title: "Webhooks", Lead: "Events, signed and sent to your servers.", Action: v.action(admin, "Add webhook", v.at("new-webhook")),
		Blocks: []block{v.searchable(t, list.NextCursor, "Any text")},
	}, err
}

func (v *visit) webhookFields() ([]field, error) {
	types, err := read[adminclient.EventTypeList](v.api.ListEventTypes(v.ctx))
	events := []option{{Value: "*", Label: "Every event"}}
	for _, e := range types.Items {
		noun, verb, _ := strings.Cut(e.Name, ".")
		if all := (option{Value: noun + ".*", Label: "all"}); !slices.Contains(events, all) {
			events = append(events, all)
		}
		events = append(events, option{Value: e.Name, Label: verb})
	}
	return []field{
		{Name: "url", Label: "URL", Required: true, Placeholder: "https://app.example.com/webhooks", Help: "Each event is posted here as JSON, and retried for a day until the answer is 2xx."},
		{Name: "description", Label: "Description"},
		{Name: "events", Label: "Events", Kind: checks, Grouped: true, Options: events, Help: "A new user is user.create, and a sign-in user.signin."},
	}, err
}

func newWebhookPage(v *visit) (*page, error) {
	fields, err := v.webhookFields()
	return &page{Title: "Add a webhook", Back: link{"Webhooks", v.at("webhooks")}, Blocks: []block{card("Webhook", "", v.form(form{
		Name: "create", Fields: fields, Button: "Add webhook", Need: admin, Done: "The webhook is added.",
		Submit: func(body document) error {
			created, err := read[adminclient.Webhook](v.api.CreateWebhookWithBody(v.ctx, v.slug, jsonType, body.reader()))
			v.reveal(signingSecret, valueOf(created.Secret))
			v.then = v.at("webhooks", created.ID)
			return err
		},
	}))}}, err
}

// webhookFrame reads the webhook, and starts one of its pages.
func (v *visit) webhookFrame() (adminclient.Webhook, *page, error) {
	w, err := read[adminclient.Webhook](v.versioned(v.api.GetWebhook(v.ctx, v.slug, v.id)))
	return w, &page{
		Title: cmp.Or(w.Description, "Webhook"), Lead: w.URL, Back: link{"Webhooks", v.at("webhooks")}, Warnings: valueOf(w.Warnings),
		Tabs:   []link{{"Settings", v.at("webhooks", v.id)}, {"Deliveries", v.at("webhooks", v.id, "deliveries")}},
		Blocks: []block{either[block](w.Disabled, notice{"This webhook is disabled, and is sent nothing.", "warn"}, nil)},
	}, err
}

func webhookPage(v *visit) (*page, error) {
	w, p, webhookErr := v.webhookFrame()
	fields, fieldsErr := v.webhookFields()
	stored := document{"url": w.URL, "description": w.Description, "disabled": w.Disabled, "events": w.Events}
	p.Blocks = append(p.Blocks,
		v.only(admin, card("Test", "Sends the event webhook.test once.", v.form(form{Name: "test", Button: "Send a test event", Need: admin, Submit: v.testWebhook}))),
		card("Settings", "", v.form(form{
			Name: "save", Fields: slices.Insert(fields, 2, field{Name: "disabled", Label: "Disabled", Kind: toggle, Help: "It is sent nothing."}),
			Edits: stored, Button: "Save", Need: admin, Done: "Saved.",
			Submit: func(body document) error {
				return check(v.api.UpdateWebhookWithBody(v.ctx, v.slug, v.id, &adminclient.UpdateWebhookParams{IfMatch: v.unchanged()}, jsonType, body.reader()))
			},
		})),
		v.webhookSecret(w),
		v.deletion("webhook", "Its log goes too, and what it is still owed is not sent.", v.at("webhooks"), func() (*http.Response, error) {
			return v.api.DeleteWebhook(v.ctx, v.slug, v.id, &adminclient.DeleteWebhookParams{IfMatch: v.unchanged()})
		}))
	return p, errors.Join(webhookErr, fieldsErr)
}

func (v *visit) testWebhook(document) error {
	d, err := read[adminclient.Delivery](v.api.TestWebhook(v.ctx, v.slug, v.id))
	if d.Status == "delivered" {
		v.leaving.Message = "The test event was delivered. " + sentence(resultOf(d))
	} else {
		v.leaving.Problem = "The test event was not delivered. " + sentence(resultOf(d))
	}
	return err
}

func (v *visit) webhookSecret(w adminclient.Webhook) block {
	var old block
	if w.OldSecretExpiresAt != nil {
		old = notice{Text: "The secret before this one signs too, until " + moment(*w.OldSecretExpiresAt).Text + "."}
	}
	overlap := field{Name: "overlap", Label: "The old secret stops signing", Kind: choice, Half: true, Values: []string{"86400"}, Options: []option{
		{Value: "0", Label: "At once"}, {Value: "3600", Label: "In an hour"}, {Value: "86400", Label: "In a day"}, {Value: "604800", Label: "In a week"},
	}}
	return card(signingSecret, "Verify each event with it and a Standard Webhooks library. It is shown only when it is made.", old, v.only(admin, v.form(form{
		Name: "rotate", Fields: []field{overlap}, Button: "Create new secret", Need: admin,
		Submit: func(body document) error {
			seconds, err := strconv.Atoi(body.text("overlap"))
			if err != nil {
				return refusal(http.StatusUnprocessableEntity, "overlap", "must be one of the choices")
			}
			rotated, err := read[adminclient.Webhook](v.api.RotateWebhookSecret(v.ctx, v.slug, v.id, adminclient.WebhookRotation{Overlap: &seconds}))
			v.reveal(signingSecret, valueOf(rotated.Secret))
			return err
		},
	})))
}

// resultOf says how a delivery's last attempt went.
func resultOf(d adminclient.Delivery) string {
	if d.Error == nil && d.ResponseStatus != nil {
		return "the receiver answered " + strconv.Itoa(*d.ResponseStatus)
	}
	return cmp.Or(valueOf(d.Error), "not tried yet")
}

func deliveriesPage(v *visit) (*page, error) {
	_, p, err := v.webhookFrame()
	if err != nil {
		return nil, err
	}
	choose := v.filter("Filter", field{Name: "status", Label: "Status", Kind: choice, Options: []option{
		{Label: "Any"}, {Value: "pending", Label: "Pending"}, {Value: "delivered", Label: "Delivered"}, {Value: "failed", Label: "Failed"},
	}})
	p.Blocks = append(p.Blocks, choose)
	list, err := read[adminclient.DeliveryList](v.api.ListDeliveries(v.ctx, v.slug, v.id, &adminclient.ListDeliveriesParams{Cursor: v.cursor(), Status: optional(v.query("status"))}))
	if err != nil {
		return p, choose.refuse(p, err)
	}
	t := &table{Columns: []string{"Time", "Event", "Status", "Result", ""}, Wide: "Event", Empty: "No deliveries", Hint: "Each event that is sent here is listed, with how it went."}
	if v.query("status") != "" {
		t.Hint = "None has this status."
	}
	for _, d := range list.Items {
		status, result := state(d.Status), text(capital(resultOf(d)))
		status.Note, status.Whole = counted(int64(d.Attempts), "attempt", "attempts"), true
		if d.LastAttemptAt != nil && d.Attempts > 1 {
			result.Lines = append(result.Lines, "Last: "+moment(*d.LastAttemptAt).Text)
		}
		if d.NextAttemptAt != nil {
			result.Lines = append(result.Lines, "Next: "+moment(*d.NextAttemptAt).Text)
		}
		t.add(instant(d.CreatedAt), cell{Text: d.Event, Mono: true, Note: d.EventID, More: listing{"Body", readable(valueOf(d.Body))}}, status, result, cell{Form: v.replayForm(d)})
	}
	// Newer deliveries may have pushed the one whose button was pressed off this page.
	if id, ok := strings.CutPrefix(v.r.PostForm.Get("do"), "replay:"); ok && strings.Trim(id, ".") != "" {
		v.replayForm(adminclient.Delivery{ID: id})
	}
	p.Blocks = append(p.Blocks, v.paged(t, list.NextCursor))
	return p, nil
}

func (v *visit) replayForm(d adminclient.Delivery) *form {
	return v.form(form{
		Name: "replay:" + d.ID, Button: "Replay", About: d.Event + " " + d.EventID, Need: admin, Quiet: true, Lesser: true,
		Done: "The event is queued again, with the same webhook-id.", Then: v.at("webhooks", v.id, "deliveries"),
		Submit: func(document) error { return check(v.api.ReplayDelivery(v.ctx, v.slug, v.id, d.ID)) },
	})
}

// readable indents JSON, and keeps the order of its members.
func readable(body string) string {
	if !json.Valid([]byte(body)) {
		return body
	}
	return indented(json.RawMessage(body))
}
