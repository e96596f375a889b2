package bearer_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/bearer"
)

func TestWaysToSendAToken(t *testing.T) {
	i := startIssuer(t)
	token := i.jwt(nil)
	const form = "Content-Type: application/x-www-form-urlencoded;charset=UTF-8"
	header, field := "Authorization: Bearer "+token, "access_token="+token
	plain, withForms := i.protect(bearer.Config{}), i.protect(bearer.Config{AllowFormBody: true})
	parsedEarlier := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = r.ParseForm()
		withForms.ServeHTTP(w, r)
	})
	expect(t, "form parsed earlier", send(parsedEarlier, "POST", "/", field, form), admitted)
	expect(t, "query parsed earlier", send(parsedEarlier, "POST", "/?"+field, "a=b", form), noCredentials)

	for name, c := range map[string]struct {
		handler             http.Handler
		method, query, body string
		headers             []string
		outcome             string
	}{
		"nothing":          {plain, "GET", "", "", nil, noCredentials},
		"any letter case":  {plain, "GET", "", "", []string{"Authorization: bEARER   " + token}, admitted},
		"other scheme":     {plain, "GET", "", "", []string{"Authorization: Basic " + token}, noCredentials},
		"DPoP not set up":  {plain, "GET", "", "", []string{"Authorization: DPoP " + token}, noCredentials},
		"scheme alone":     {plain, "GET", "", "", []string{"Authorization: Bearer"}, invalidRequest},
		"two words":        {plain, "GET", "", "", []string{header + " x"}, invalidRequest},
		"two headers":      {plain, "GET", "", "", []string{header, header}, invalidRequest},
		"oversized":        {plain, "GET", "", "", []string{"Authorization: Bearer " + i.jwt(object{"x": strings.Repeat("x", 32<<10)})}, invalidToken},
		"query":            {withForms, "GET", field, "", nil, noCredentials},
		"query and header": {plain, "GET", field, "", []string{header}, invalidRequest},
		"form not allowed": {plain, "POST", "", field, []string{form}, noCredentials},
		"form":             {withForms, "POST", "", "a=b&" + field, []string{form}, admitted},
		"form by GET":      {withForms, "GET", "", field, []string{form}, noCredentials},
		"not a form":       {withForms, "POST", "", field, []string{"Content-Type: text/plain"}, noCredentials},
		"form and header":  {withForms, "POST", "", field, []string{form, header}, invalidRequest},
		"form twice":       {withForms, "POST", "", field + "&" + field, []string{form}, invalidRequest},
		"empty field":      {withForms, "POST", "", "access_token=", []string{form, header}, admitted},
		"huge form":        {withForms, "POST", "", field + "&a=" + strings.Repeat("x", 1<<20), []string{form}, noCredentials},
		"huge and header":  {withForms, "POST", "", strings.Repeat("x", 2<<20), []string{form, header}, admitted},
	} {
		w := send(c.handler, c.method, "/?"+c.query, c.body, c.headers...)
		expect(t, name, w, c.outcome)
		if c.outcome == admitted && w.Body.String() != c.body {
			t.Errorf("%s: the handler did not get the whole body", name)
		}
	}
}

func TestATokenOf32KiBIsAdmittedByEveryRoute(t *testing.T) {
	onEachMode(t, func(t *testing.T, i *issuer, cfg bearer.Config, _ func(object) string) {
		cfg.AllowFormBody = true
		h := i.protect(cfg)
		for size, outcome := range map[int]string{32 << 10: admitted, 32<<10 + 4: invalidToken} {
			// Base64 cannot have every length, so this is within a byte of size.
			token := i.jwt(object{"x": ""})
			for pad := (size-len(token))*3/4 - 3; len(token) < size-1; pad++ {
				token = i.jwt(object{"x": strings.Repeat("x", pad)})
			}
			i.change(func() {
				i.replies[token] = object{"active": true, "token_type": "Bearer", "aud": i.url, "scope": "read"}
			})
			expect(t, "header", get(h, token), outcome)
			expect(t, "form", send(h, "POST", "/", "access_token="+token, "Content-Type: application/x-www-form-urlencoded"), outcome)
		}
	})
}

func FuzzAuthorization(f *testing.F) {
	h := startIssuer(f).protect(bearer.Config{PublicURL: api, AllowFormBody: true})
	f.Add("Bearer e30.e30.AA", "")
	f.Add("dpop  \"", "access_token=%")
	f.Fuzz(func(t *testing.T, header, body string) {
		w := send(h, "POST", "/", body, "Authorization: "+header, "Content-Type: application/x-www-form-urlencoded")
		if w.Code != http.StatusBadRequest && w.Code != http.StatusUnauthorized {
			t.Errorf("got %d", w.Code)
		}
	})
}
