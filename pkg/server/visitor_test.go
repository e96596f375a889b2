package server

import (
	"cmp"
	"encoding/json"
	"html"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// visitor calls a server without a network, and keeps its cookies and its page.
type visitor struct {
	*Server
	t    *testing.T
	jar  http.CookieJar
	page string
}

func newVisitor(t *testing.T, cfg Config) *visitor {
	cfg.Listen, cfg.PublicURL, cfg.DataDir = "127.0.0.1:0", "http://localhost", t.TempDir()
	cfg.Logger = cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler))
	s := must(New(t.Context(), cfg))
	t.Cleanup(func() { _ = s.Close() })
	return &visitor{Server: s, t: t, jar: must(cookiejar.New(nil))}
}

func (v *visitor) send(method, address, body string, header http.Header) {
	v.t.Helper()
	req, recorder := httptest.NewRequest(method, address, strings.NewReader(body)), httptest.NewRecorder()
	req.Header = header
	for _, cookie := range v.jar.Cookies(req.URL) {
		req.AddCookie(cookie)
	}
	v.handler.ServeHTTP(recorder, req)
	reply := recorder.Result()
	defer reply.Body.Close()
	v.jar.SetCookies(req.URL, reply.Cookies())
	if v.page = recorder.Body.String(); recorder.Code >= http.StatusBadRequest {
		v.t.Fatalf("%s %s: %d %s", method, address, recorder.Code, v.page)
	} else if recorder.Code >= http.StatusMultipleChoices {
		v.send(http.MethodGet, reply.Header.Get("Location"), "", http.Header{})
	}
}

func (v *visitor) call(token, method, path, body string) (reply struct{ ID, Token, Secret string }) {
	v.t.Helper()
	v.send(method, v.URL()+"/admin/v1"+path, body, http.Header{"Content-Type": {"application/json"}, "Authorization": {"Bearer " + token}})
	if err := json.Unmarshal([]byte(v.page), &reply); err != nil {
		v.t.Fatal(err)
	}
	return reply
}

func (v *visitor) open(path string) {
	v.t.Helper()
	v.send(http.MethodGet, v.URL()+path, "", http.Header{})
}

var hiddenInput = regexp.MustCompile(`name="(csrf|flow)" value="([^"]*)"`)

// submit sends a form of the page's flow.
func (v *visitor) submit(path string, form url.Values) {
	v.t.Helper()
	for _, input := range hiddenInput.FindAllStringSubmatch(v.page, -1) {
		form.Set(input[1], html.UnescapeString(input[2]))
	}
	v.send(http.MethodPost, v.URL()+path, form.Encode(), http.Header{"Content-Type": {"application/x-www-form-urlencoded"}})
}
