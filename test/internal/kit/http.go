package kit

import (
	"encoding/base64"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"
)

// JSON is a JSON object.
type JSON map[string]any

// Get returns the value at a path of names separated by dots, or nil.
func (j JSON) Get(path string) any {
	var value any = map[string]any(j)
	for name := range strings.SplitSeq(path, ".") {
		object, _ := value.(map[string]any)
		value = object[name]
	}
	return value
}

// String returns the string at a path, or nothing.
func (j JSON) String(path string) string {
	s, _ := j.Get(path).(string)
	return s
}

// Int returns the number at a path, or zero.
func (j JSON) Int(path string) int64 {
	n, _ := j.Get(path).(float64)
	return int64(n)
}

// Strings returns the array of strings at a path. One string counts as an array.
func (j JSON) Strings(path string) (list []string) {
	if s := j.String(path); s != "" {
		return []string{s}
	}
	items, _ := j.Get(path).([]any)
	for _, item := range items {
		s, _ := item.(string)
		list = append(list, s)
	}
	return list
}

// List returns the array of objects at a path.
func (j JSON) List(path string) (list []JSON) {
	items, _ := j.Get(path).([]any)
	for _, item := range items {
		object, _ := item.(map[string]any)
		list = append(list, object)
	}
	return list
}

// Form makes parameters from names and values in turn.
func Form(pairs ...string) url.Values {
	values := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		values.Add(pairs[i], pairs[i+1])
	}
	return values
}

// Reply is a response that has been read.
type Reply struct {
	// JSON is nil unless the body is a JSON object.
	JSON
	Status int
	Header http.Header
	Body   string

	t testing.TB
}

// Want stops the test unless the reply has the status.
func (r *Reply) Want(status int) *Reply {
	r.t.Helper()
	if r.Status != status {
		r.t.Fatalf("got status %d, want %d: %.600s", r.Status, status, r.Body)
	}
	return r
}

// WantError stops the test unless the reply is this OAuth error.
func (r *Reply) WantError(status int, code string) *Reply {
	r.t.Helper()
	if r.Status != status || r.String("error") != code {
		r.t.Fatalf("got %d %.600s, want %d %s", r.Status, r.Body, status, code)
	}
	return r
}

// WantField stops the test unless the reply is a problem about this field.
func (r *Reply) WantField(status int, field string) *Reply {
	r.t.Helper()
	if r.Status != status || r.String("field") != field {
		r.t.Fatalf("got %d %.600s, want %d about %q", r.Status, r.Body, status, field)
	}
	return r
}

var (
	transport = &http.Transport{MaxIdleConnsPerHost: 64}
	client    = &http.Client{
		Transport: transport, Timeout: 2 * time.Minute,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
)

// Request returns a request with headers given as names and values in turn.
func Request(t testing.TB, method, target, body string, headers ...string) *http.Request {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), method, target, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	for name, values := range Form(headers...) {
		if name == "Host" {
			req.Host = values[0]
		} else {
			req.Header[http.CanonicalHeaderKey(name)] = values
		}
	}
	return req
}

// Do sends a request and follows no redirect. It may be called from any
// goroutine: if the request fails, so does the test, and the status is zero.
func Do(t testing.TB, req *http.Request) *Reply {
	t.Helper()
	reply, err := Try(t, req)
	if err != nil {
		t.Errorf("%s %.200s: %v", req.Method, req.URL, err)
	}
	return reply
}

// Try is Do for a request that may fail.
func Try(t testing.TB, req *http.Request) (*Reply, error) { return TryWith(t, client, req) }

// TryWith is Try through a client of the test's own.
func TryWith(t testing.TB, client *http.Client, req *http.Request) (*Reply, error) {
	reply := &Reply{t: t}
	res, err := client.Do(req)
	if err != nil {
		return reply, err
	}
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	if err != nil {
		return reply, err
	}
	reply.Status, reply.Header, reply.Body = res.StatusCode, res.Header, string(body)
	_ = json.Unmarshal(body, &reply.JSON) // pages are not JSON
	return reply, nil
}

// Get sends a GET.
func Get(t testing.TB, target string, headers ...string) *Reply {
	t.Helper()
	return Do(t, Request(t, http.MethodGet, target, "", headers...))
}

// FormRequest returns a POST of a form.
func FormRequest(t testing.TB, target string, form url.Values, headers ...string) *http.Request {
	t.Helper()
	req := Request(t, http.MethodPost, target, form.Encode(), headers...)
	if req.Header.Get("Content-Type") == "" {
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	return req
}

// Post sends a form.
func Post(t testing.TB, target string, form url.Values, headers ...string) *Reply {
	t.Helper()
	return Do(t, FormRequest(t, target, form, headers...))
}

// Basic returns an Authorization header with the credentials as they are.
func Basic(id, secret string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(id+":"+secret))
}

// Encode returns v in JSON; a string is taken to be JSON already.
func Encode(t testing.TB, v any) string {
	t.Helper()
	if s, ok := v.(string); ok || v == nil {
		return s
	}
	data, err := json.Marshal(v)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func decode(t testing.TB, text string, v any) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), v); err != nil {
		t.Fatalf("%v in %.300s", err, text)
	}
}
