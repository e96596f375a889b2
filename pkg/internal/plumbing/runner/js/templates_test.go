package js

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
	"github.com/grantkeep/grantkeep/plugins/javascript"
)

// declared lists the members of a block of the declarations.
func declared(t *testing.T, head string) (names []string) {
	t.Helper()
	block := regexp.MustCompile(`(?ms)^( *)` + head + ` \{\n(.*?)^ {0,2}\}$`).FindStringSubmatch(javascript.Declarations)
	if block == nil {
		t.Fatalf("%s is not declared", head)
	}
	for _, member := range regexp.MustCompile(`(?m)^ +(?:readonly )?(\w+)[(:]`).FindAllStringSubmatch(block[2], -1) {
		names = append(names, member[1])
	}
	return names
}

func TestTheDeclarationsHaveTheMembersOfTheRealThings(t *testing.T) {
	t.Parallel()
	const members = "Object.getOwnPropertyNames"
	globals := regexp.MustCompile(`(?m)^  (?:function|const|class) (\w+)`).FindAllStringSubmatch(javascript.Declarations, -1)
	var globalNames []string
	for _, global := range globals {
		globalNames = append(globalNames, global[1])
	}
	standard := must(json.Marshal(newRuntime(nil).vm.GlobalObject().GetOwnPropertyNames()))
	for expression, want := range map[string][]string{
		"Object.keys(host)":                     declared(t, "export interface Host"),
		members + "(Headers.prototype)":         declared(t, "class Headers"),
		members + "(URLSearchParams.prototype)": declared(t, "class URLSearchParams"),
		members + "(TextEncoder.prototype)":     append(declared(t, "class TextEncoder"), "constructor"),
		members + "(TextDecoder.prototype)":     declared(t, "class TextDecoder"),
		"fetch('u').then((r) => [r, Object.getPrototypeOf(r)].flatMap(" + members + "))":      append(declared(t, "export interface Response"), "constructor"),
		fmt.Sprintf("%s(globalThis).filter((name) => !%s.includes(name))", members, standard): globalNames,
	} {
		result, err := newHost().answerWith(200, "").grant(t, compiled(t, inGrant("return "+expression)), "{}")
		var got []string
		if err != nil || json.Unmarshal([]byte(result), &got) != nil {
			t.Fatalf("%s: %s, %v", expression, result, err)
		}
		slices.Sort(got)
		slices.Sort(want)
		if want = slices.Compact(want); !slices.Equal(got, want) {
			t.Errorf("%.50s has %v, but %v are declared", expression, got, want)
		}
	}
}

// trial calls one template.
type trial struct {
	*testing.T
	*fakeHost
	program engine.Program
}

func (t trial) call(function, request string) (string, error) {
	result, err := t.program.Call(t.Context(), function, json.RawMessage(request), t.serve)
	return string(result), err
}

func (t trial) gives(function, request, want string) {
	t.Helper()
	if got, err := t.call(function, request); err != nil || !strings.HasPrefix(got, want) {
		t.Errorf("%s\n got %s, %v\nwant %s", request, got, err, want)
	}
}

// asksTheService checks a template that posts to service_url.
func (t trial) asksTheService(function, request, sent, accepted, refused string) {
	request = `{"client": {"id": "app"}, "settings": {"service_url": "https://example.com", "service_token": "t"}, ` + request + "}"
	t.answerWith(200, `{"id": "7"}`)
	t.gives(function, `{"params": {}, "fields": {"username": "ada"}}`, refused[:len(`{"error":`)])
	t.gives(function, request, accepted)
	if f := t.fetches; len(f) != 1 || string(f[0].Body) != sent || f[0].Headers["authorization"] != "Bearer t" {
		t.Errorf("sent %q", f)
	}
	t.answerWith(403, `{"id": "7"}`)
	t.gives(function, request, refused)
	for status, unavailable := range map[int]bool{200: false, 500: true} {
		t.answerWith(status, `{}`)
		_, err := t.call(function, request)
		if f, ok := err.(*engine.Failure); !ok || f.Unavailable != unavailable { //nolint:errorlint // it is not wrapped
			t.Errorf("after %d without an id: %v", status, err)
		}
	}
}

func TestEachTemplateDoesWhatItSays(t *testing.T) {
	t.Parallel()
	tests := map[string]func(trial){
		"api-key": func(t trial) {
			const request = `{"client": {"id": "app"}, "settings": {%s}, "params": {%s}}`
			t.gives("grant", fmt.Sprintf(request, `"api_key": "k"`, `"api_key": "k"`), `{"subject":"api-key:app"}`)
			t.gives("grant", fmt.Sprintf(request, `"api_key": "k"`, `"api_key": "x"`), `{"error":"invalid_grant"`)
			t.gives("grant", fmt.Sprintf(request, "", ""), `{"error":"invalid_grant"`)
			t.gives("validate", `{"settings": {"api_key": "short"}}`, `{"setting":"api_key"`)
			t.gives("validate", `{"settings": {"api_key": "0123456789abcdef"}}`, "null")
		},
		"one-time-code": tryOneTimeCode,
		"ask-my-service": func(t trial) {
			t.asksTheService("grant", `"params": {"credential": "c"}`, `{"credential":"c","client":"app"}`, `{"subject":"service:7"}`, `{"error":"invalid_grant"`)
		},
		"add-claim": func(t trial) { t.gives("token", `{"settings": {"region": "us"}}`, `{"claims":{"region":"us"}}`) },
		"password-service": func(t trial) {
			t.asksTheService("authenticate", `"fields": {"username": "ada", "password": "p"}`, `{"username":"ada","password":"p"}`,
				`{"done":{"externalId":"7","username":"ada"`, `{"denied":{}}`)
		},
	}
	for _, template := range javascript.Templates() {
		t.Run(template.ID, func(t *testing.T) {
			p := compiled(t, template.Source)
			if _, names, err := p.Describe(t.Context()); err != nil || len(names) == 0 || tests[template.ID] == nil {
				t.Fatalf("it has no functions or no test: %v", err)
			}
			tests[template.ID](trial{t, newHost(), p})
		})
	}
}

func tryOneTimeCode(t trial) {
	const (
		request = `{"client": {"id": %q}, "settings": {"delivery_url": "https://example.com", "delivery_token": "t"}, "params": {%s}}`
		refused = `{"error":"invalid_grant"`
	)
	begin := func(username string) (ticket, code string) {
		t.fetches = nil
		var reply struct {
			Error  string
			Fields struct{ Ticket string }
		}
		result, err := t.call("grant", fmt.Sprintf(request, "app", fmt.Sprintf(`"username": %q`, username)))
		if err != nil || json.Unmarshal([]byte(result), &reply) != nil || reply.Error != "code_required" || len(reply.Fields.Ticket) != 43 {
			t.Fatalf("%s: got %s, %v", username, result, err)
		}
		var sent struct{ Code string }
		for _, f := range t.fetches {
			check(json.Unmarshal(f.Body, &sent))
		}
		return reply.Fields.Ticket, sent.Code
	}
	aMinuteLater := func() (ticket, code string) {
		delete(t.store, "sent/u1")
		return begin("ada")
	}
	redeem := func(client, ticket, code, want string) {
		t.Helper()
		t.gives("grant", fmt.Sprintf(request, client, fmt.Sprintf(`"ticket": %q, "code": %q`, ticket, code)), want)
	}
	t.answerWith(204, "")
	t.gives("grant", fmt.Sprintf(request, "app", ""), `{"error":"invalid_request"`)

	ticket, code := begin("ada")
	redeem("app", ticket, code, `{"subject":"u1"`)
	redeem("app", ticket, code, refused)
	for _, username := range []string{"ada", "nobody", "disabled"} {
		if ticket, code = begin(username); code != "" {
			t.Errorf("%s was sent a code", username)
		}
		t.gives("grant", fmt.Sprintf(request, "app", fmt.Sprintf(`"ticket": %q`, ticket)), refused)
	}

	ticket, code = aMinuteLater()
	redeem("app", ticket, "wrong", refused)
	redeem("app", ticket, code, refused)
	ticket, code = aMinuteLater()
	redeem("another", ticket, code, refused)

	t.answerWith(500, "")
	if aMinuteLater(); len(t.logs) != 1 {
		t.Errorf("a failed delivery logged %v", t.logs)
	}
}
