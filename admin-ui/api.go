package adminui

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

const jsonType = "application/json"

var errMissing = refusal(http.StatusNotFound, "", "there is nothing at this address")

func refusal(status int, field, detail string) *adminclient.Problem {
	return &adminclient.Problem{Status: status, Field: &field, Detail: strings.TrimSpace(field + " " + detail)}
}

func statusOf(err error) int {
	if p, ok := errors.AsType[*adminclient.Problem](err); ok {
		return p.Status
	}
	return 0
}

// read decodes a reply of the admin API. A refusal is an *adminclient.Problem.
func read[T any](res *http.Response, err error) (out T, _ error) {
	if err != nil {
		return out, err
	}
	defer res.Body.Close()
	decoder := json.NewDecoder(res.Body)
	decoder.UseNumber()
	if res.StatusCode >= http.StatusBadRequest {
		p := &adminclient.Problem{}
		if err := decoder.Decode(p); err != nil {
			return out, fmt.Errorf("the admin API answered %d: %w", res.StatusCode, err)
		}
		return out, p
	}
	if err := decoder.Decode(&out); !errors.Is(err, io.EOF) {
		return out, err
	}
	return out, nil
}

// check is read for a reply whose content does not matter.
func check(res *http.Response, err error) error {
	_, err = read[document](res, err)
	return err
}

// editing reads the resource that the page's forms change, and keeps its
// version, by which the API refuses to overwrite somebody else's change.
func (v *visit) editing(res *http.Response, err error) (document, error) {
	return read[document](v.versioned(res, err))
}

// versioned keeps the version of a reply, as editing does.
func (v *visit) versioned(res *http.Response, err error) (*http.Response, error) {
	if err == nil {
		v.version = res.Header.Get("ETag")
	}
	return res, err
}

// unchanged is the If-Match of a submitted form.
func (v *visit) unchanged() *string { return optional(v.r.PostForm.Get("version")) }

// document is a JSON object, whose values are found by paths with dots.
type document map[string]any

func (d document) get(path string) any {
	var value any = map[string]any(d)
	for name := range strings.SplitSeq(path, ".") {
		object, _ := value.(map[string]any)
		value = object[name]
	}
	return value
}

func (d document) text(path string) string {
	s, _ := d.get(path).(string)
	return s
}

func (d document) texts(path string) []string {
	items, _ := d.get(path).([]any)
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i], _ = item.(string)
	}
	return texts
}

func (d document) set(path string, value any) {
	name, rest, nested := strings.Cut(path, ".")
	if !nested {
		d[name] = value
		return
	}
	inner, ok := d[name].(map[string]any)
	if !ok {
		inner = map[string]any{}
		d[name] = inner
	}
	document(inner).set(rest, value)
}

func (d document) reader() io.Reader {
	data, _ := json.Marshal(d) // it holds only what JSON can
	return bytes.NewReader(data)
}

func indented(value any) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	_ = encoder.Encode(value) // it was decoded from JSON
	return strings.TrimSpace(text.String())
}

func optional(s string) *string {
	if s == "" {
		return nil
	}
	return &s
}

func valueOf[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}
