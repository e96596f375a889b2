package adminui

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// recentRows is how much of the activity log another page shows.
const recentRows = 5

var (
	activityTypes = []option{
		{Label: "Any"}, {Value: "signin", Label: "Sign-in"}, {Value: "second_factor", Label: "Second factor"}, {Value: "consent", Label: "Consent"},
		{Value: "logout", Label: "Logout"}, {Value: "account", Label: "Account"}, {Value: "throttle", Label: "Throttle"}, {Value: "token", Label: "Token"},
		{Value: "authorize", Label: "Authorization"}, {Value: "par", Label: "Pushed request"}, {Value: "device", Label: "Device"},
		{Value: "userinfo", Label: "User info"}, {Value: "introspect", Label: "Introspection"}, {Value: "revoke", Label: "Revocation"},
		{Value: "register", Label: "Registration"}, {Value: "discovery", Label: "Discovery"}, {Value: "other", Label: "Other"},
	}
	outcomes = []option{{Label: "Any"}, {Value: "success", Label: "Success"}, {Value: "failure", Label: "Failure"}}
)

func activityPage(v *visit) (*page, error) {
	fields := []field{
		{Name: "q", Label: "Search", Placeholder: "Any text"}, {Name: "request_id", Label: "Request ID", Placeholder: "X-Request-Id"},
		{Name: "client_id", Label: "Client", Placeholder: "Client ID"}, {Name: "user", Label: "User", Placeholder: "Username or ID"},
		{Name: "type", Label: "Type", Kind: choice, Options: activityTypes}, {Name: "outcome", Label: "Outcome", Kind: choice, Options: outcomes}, sinceField, untilField,
	}
	for _, name := range []string{"plugin", "reason"} { // links lead here with these
		if v.query(name) != "" {
			fields = append(fields, field{Name: name, Label: capital(name)})
		}
	}
	choose := v.filter("Filter", fields...)
	p := &page{Title: "Activity", Lead: "Sign-ins, and the real cause of each refusal, for 30 days. Repeats share a row.", Blocks: []block{choose}}
	filtered := slices.ContainsFunc(choose.Fields, func(f field) bool { return f.At(0) != "" })
	if filtered {
		p.Other = link{"Clear filters", v.at("activity")}
	}
	list, err := v.filteredActivity()
	if err != nil {
		return p, choose.refuse(p, err)
	}
	t, err := v.activityTable(list.Items)
	t.Partial = valueOf(list.Partial)
	t.Empty, t.Hint = "No activity yet", "Sign-ins and refused requests appear here. Tokens that clients get for themselves are counted on each client's page."
	if v.paged(t, list.NextCursor); filtered {
		t.Empty, t.Hint = "Nothing matches", "Try other filters. A request to another node takes a moment to appear."
	}
	p.Blocks = append(p.Blocks, droppedNotice(list.Dropped), t)
	if v.query("from") == "chart" {
		p.Blocks = slices.Insert(p.Blocks, 1, block(notice{Text: "The chart counts only the token endpoint's refusals, which are among the types Token, Throttle and Sign-in. This list has every failure."}))
	}
	return p, err
}

func (v *visit) filteredActivity() (list adminclient.ActivityList, err error) {
	// An error page shows the id after a label, which gets copied along.
	pasted := v.query("request_id")
	requestID := optional(pasted[strings.LastIndexByte(pasted, ' ')+1:])
	params := &adminclient.ListActivityParams{
		Q: v.search(), RequestID: requestID, Cursor: v.cursor(), Type: optional(v.query("type")), Outcome: optional(v.query("outcome")),
		Reason: optional(v.query("reason")), ClientID: optional(v.query("client_id")), Plugin: optional(v.query("plugin")),
	}
	if params.Since, params.Until, err = v.period(); err != nil {
		return list, err
	}
	if name := v.query("user"); name != "" {
		user, err := v.findUser(name)
		if err != nil && !errors.Is(err, errUnknownUser) {
			return list, err
		}
		params.UserID = new(cmp.Or(user.ID, name)) // the rows of a deleted user remain
	}
	return read[adminclient.ActivityList](v.api.ListActivity(v.ctx, v.slug, params))
}

func droppedNotice(d adminclient.ActivityDropped) block {
	if d.Failures+d.Successes == 0 {
		return nil
	}
	return notice{"The log is bounded. In the last 30 days it dropped " + counted(d.Failures, "failure", "failures") + " and " + counted(d.Successes, "success", "successes") + ".", "warn"}
}

func counted(n int64, one, many string) string { return grouped(n) + " " + either(n == 1, one, many) }

// activityAt is the address of the log, with filters as names and values in turn.
func (v *visit) activityAt(filters ...string) string {
	query := url.Values{}
	for pair := range slices.Chunk(filters, 2) {
		query.Set(pair[0], pair[1])
	}
	return withParameters(v.at("activity"), query)
}

func (v *visit) activityTable(rows []adminclient.Activity) (*table, error) {
	t := &table{Columns: []string{"Time", "Type", "What happened", "Client", "User"}, Wide: "What happened"}
	clients := map[string]cell{"": {}}
	for _, a := range rows {
		id := valueOf(a.ClientID)
		if _, known := clients[id]; !known {
			c, err := read[adminclient.Client](v.api.GetClient(v.ctx, v.slug, id))
			if err != nil && statusOf(err) != http.StatusNotFound {
				return t, err
			}
			clients[id] = either(err == nil, cell{Text: nameOf(&c), Href: v.at("clients", id)}, cell{Text: id, Note: "Deleted"})
		}
		user := text(valueOf(a.UserID))
		if a.UserName != nil {
			user = cell{Text: *a.UserName, Href: v.at("users", user.Text)}
		}
		when := instant(a.Time)
		if a.Count > 1 {
			when.Lines = []string{grouped(a.Count) + " times since", a.FirstTime.UTC().Format("2 Jan, 15:04:05")}
		}
		kind := badge(capital(a.Outcome), either(a.Outcome == "success", "good", "bad"))
		kind.Note, kind.Whole = a.Type, true
		if i := slices.IndexFunc(activityTypes, func(o option) bool { return o.Value == a.Type }); i >= 0 {
			kind.Note = activityTypes[i].Label
		}
		source := withoutBlanks([]string{valueOf(a.Error), valueOf(a.Plugin), valueOf(a.Address)})
		t.add(when, kind, cell{Text: a.Reason, Note: strings.Join(source, " · "), Lines: []string{"Request " + a.RequestID}}, clients[id], user)
	}
	return t, nil
}

// recentActivity is a card with the latest rows that match, and a link to the rest.
func (v *visit) recentActivity(title, none string, params adminclient.ListActivityParams, all link) (block, error) {
	params.Limit = new(recentRows)
	list, err := read[adminclient.ActivityList](v.api.ListActivity(v.ctx, v.slug, &params))
	if len(list.Items) == 0 {
		return card(title, either(valueOf(list.Partial), "None among the latest activity.", none), links{all}), err
	}
	t, err := v.activityTable(list.Items)
	if params.ClientID != nil {
		t.drop("Client")
	} else if params.UserID != nil {
		t.drop("User")
	}
	return card(title, "", t, links{all}), err
}

// clientActivity is what a client has got, and what it was refused.
func (v *visit) clientActivity(c *adminclient.Client) (block, error) {
	days, usageErr := read[adminclient.ClientUsageList](v.api.ListClientUsage(v.ctx, v.slug, c.ClientID))
	usage := &table{Columns: []string{"Period", "Client credentials", "Refreshes"}}
	for _, period := range []struct {
		name string
		days int
	}{{"Today", 1}, {"Last 7 days", 7}, {"Last 30 days", 30}} {
		var credentials, refreshes int64
		for _, d := range days.Items[max(0, len(days.Items)-period.days):] {
			credentials, refreshes = credentials+d.ClientCredentials, refreshes+d.Refreshes
		}
		usage.add(text(period.name), text(grouped(credentials)), text(grouped(refreshes)))
	}
	use := card("Use", "Tokens issued, by days in UTC.", usage)
	secrets, secretsErr := read[adminclient.ClientSecretList](v.api.ListClientSecrets(v.ctx, v.slug, c.ClientID))
	if usesSecret(c) && len(secrets.Items) > 0 {
		t := &table{Columns: []string{"Secret", "Last used"}}
		for _, s := range secrets.Items {
			t.add(cell{Text: "Secret of " + calendarDay(s.CreatedAt).Text, Note: s.ID}, lastUse(s.LastUsedAt))
		}
		use.Blocks = append(use.Blocks, t)
	}
	failures, err := v.recentActivity("Recent failures", "None in the last 30 days.", adminclient.ListActivityParams{ClientID: &c.ClientID, Outcome: new("failure")},
		link{"All activity of this client", v.activityAt("client_id", c.ClientID)})
	return group{failures, use}, errors.Join(usageErr, secretsErr, err)
}

// lastUse does not say never, since a credential may be older than the record of uses.
func lastUse(t *time.Time) cell { return momentOr(t, "No use recorded") }
