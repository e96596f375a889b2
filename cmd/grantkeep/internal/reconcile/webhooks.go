package reconcile

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/tenantfile"
	"github.com/grantkeep/grantkeep/pkg/adminclient"
	"github.com/grantkeep/grantkeep/tenants"
)

// A URL's query may hold a secret, so it is never printed, and a webhook is known
// by the rest of its URL.

// hiddenQuery is what the server shows a viewer.
const hiddenQuery = "…"

func baseOf(url string) string {
	base, _, _ := strings.Cut(url, "?")
	return base
}

func exportWebhooks(slug string, have []adminclient.Webhook, taken variables) []tenantfile.Webhook {
	hooks := []tenantfile.Webhook{}
	for _, w := range have {
		hook := tenantfile.Webhook{URL: baseOf(w.URL), Events: w.Events, Description: w.Description, Disabled: w.Disabled}
		if hook.URL != w.URL {
			hook.Query = new(taken.next(slug, "webhook query"))
		}
		hooks = append(hooks, hook)
	}
	return hooks
}

// pairWebhooks returns the server's webhook for each of the file's, or nil, and
// those left over. Among several with one URL, the likest go together.
func pairWebhooks(want []tenantfile.Webhook, have []adminclient.Webhook) (paired []*adminclient.Webhook, rest []adminclient.Webhook) {
	paired, rest = make([]*adminclient.Webhook, len(want)), slices.Clone(have)
	for _, alike := range []func(tenantfile.Webhook, adminclient.Webhook) bool{
		func(a tenantfile.Webhook, b adminclient.Webhook) bool {
			return a.URL == b.URL && a.URL != baseOf(a.URL)
		},
		func(a tenantfile.Webhook, b adminclient.Webhook) bool {
			return a.Description == b.Description && slices.Equal(a.Events, b.Events)
		},
		func(a tenantfile.Webhook, b adminclient.Webhook) bool { return a.Description == b.Description },
		func(tenantfile.Webhook, adminclient.Webhook) bool { return true },
	} {
		for i, a := range want {
			j := slices.IndexFunc(rest, func(b adminclient.Webhook) bool { return baseOf(a.URL) == baseOf(b.URL) && alike(a, b) })
			if paired[i] == nil && j >= 0 {
				paired[i] = new(rest[j])
				rest = slices.Delete(rest, j, j+1)
			}
		}
	}
	return paired, rest
}

func (p *planner) planWebhooks(ctx context.Context) error {
	var known []adminclient.EventType
	if len(p.file.Webhooks) > 0 {
		if err := list(ctx, p.server.EventTypes, &known); err != nil {
			return err
		}
	}
	in := p.server.Webhooks(p.file.Slug)
	paired, rest := pairWebhooks(p.file.Webhooks, p.have.webhooks)
	for i, want := range p.file.Webhooks {
		path := fmt.Sprintf("webhooks[%d]", i)
		p.checkEvents(path+".events", want.Events, known)
		p.planWebhook(in, path, want, paired[i])
	}
	for _, w := range rest {
		s := deletion(in, "webhook "+baseOf(w.URL), w.ID)
		s.loss = "its secret, its log and what it is still owed go with it"
		p.unlisted("webhooks", s)
	}
	return nil
}

func (p *planner) checkEvents(path string, events []string, known []adminclient.EventType) {
	if len(events) == 0 {
		p.failf(path, "is required; list names such as user.create, user.* or *")
	}
	for i, name := range events {
		if !slices.ContainsFunc(known, func(e adminclient.EventType) bool {
			noun, _, _ := strings.Cut(e.Name, ".")
			return name == e.Name || name == noun+".*" || name == "*"
		}) {
			p.failf(fmt.Sprintf("%s[%d]", path, i), "is %q, which is no event of this server; GET /admin/v1/event-types lists them", name)
		}
	}
}

// webhookURL returns the whole URL that a webhook is to have.
func (p *planner) webhookURL(path string, want tenantfile.Webhook, present string) string {
	if !p.passes(path, tenants.CheckWebhookURL("url", want.URL)) {
		return present
	}
	_, query, hasQuery := strings.Cut(present, "?")
	switch inline := want.URL != baseOf(want.URL); {
	case inline && want.Query != nil:
		p.failf(path+".query", "cannot be used with a url that has a query; keep one")
	case (inline && query == hiddenQuery) || (want.Query != nil && hasQuery && !p.UpdateSecrets):
		p.kept++
		return present
	case want.Query != nil:
		query, ok := p.readSecret(path+".query", *want.Query)
		url := want.URL + "?" + strings.TrimPrefix(query, "?")
		if ok && tenants.CheckWebhookURL("url", url) != nil {
			p.failf(path+".query", "is too long, or has a character that a URL's query cannot have; percent-encode it")
		}
		return url
	}
	return want.URL
}

func (p *planner) planWebhook(in remote.Collection, path string, want tenantfile.Webhook, have *adminclient.Webhook) {
	body := func(url string, events []string, description string, disabled bool) remote.Object {
		return p.object(adminclient.WebhookPatch{URL: &url, Events: &events, Description: &description, Disabled: &disabled})
	}
	var s step
	title := "webhook " + baseOf(want.URL)
	if have == nil {
		s = creation(in, title, path, "id", body(p.webhookURL(path, want, ""), want.Events, want.Description, want.Disabled))
		s.details = slices.DeleteFunc(s.details, func(line string) bool { return strings.HasPrefix(line, "+ url:") })
		p.notef("The secret of the new %s is not shown; rotate it, in the console or the admin API, to get one.", title)
	} else {
		s = change(in, title, path, have.ID, body(have.URL, have.Events, have.Description, have.Disabled),
			body(p.webhookURL(path, want, have.URL), want.Events, want.Description, want.Disabled))
		if i := slices.IndexFunc(s.details, func(line string) bool { return strings.HasPrefix(line, "~ url:") }); i >= 0 {
			s.details[i] = "~ query: not shown"
		}
		if want.Disabled && !have.Disabled {
			s.lasting = "its pending deliveries fail"
		}
	}
	p.add(s)
}
