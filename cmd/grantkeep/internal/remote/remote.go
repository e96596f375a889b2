// Package remote calls a server's admin API for the command line. It reads
// every page of a list and turns a refusal into an error, and passes bodies on
// as JSON, so that a newer server's fields survive. It imports adminclient and tenants.
package remote

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
	"github.com/grantkeep/grantkeep/tenants"
)

// Object is a JSON object.
type Object = map[string]any

// Server is an admin API and the token for it.
type Server struct {
	api adminclient.ClientInterface
	// patient waits as long as an import may take.
	patient adminclient.ClientInterface
}

// New checks the address and the token. It does not connect.
func New(address, token string) (*Server, error) {
	u, err := url.Parse(address)
	switch {
	case err != nil || u.Hostname() == "" || (u.Scheme != "https" && u.Scheme != "http") || u.User != nil:
		return nil, errors.New("the URL must look like https://auth.example.com")
	case strings.Trim(u.Path, "/") != "" || strings.ContainsAny(address, "?#"):
		return nil, fmt.Errorf("the URL must have no path; use %s://%s", u.Scheme, u.Host)
	case u.Scheme == "http" && !tenants.IsLoopbackHost(u.Hostname()):
		return nil, fmt.Errorf("the token would cross the network in the clear; use https://%s", u.Host)
	case strings.ContainsFunc(token, func(r rune) bool { return r < ' ' }):
		return nil, errors.New("the token must be one line")
	}
	connect := func(timeout time.Duration) (adminclient.ClientInterface, error) {
		// A redirect would carry the token, or the secrets in a body, elsewhere.
		client := &http.Client{Timeout: timeout, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
		return adminclient.New(u.Scheme+"://"+u.Host, token, adminclient.WithHTTPClient(paced{client}))
	}
	api, apiErr := connect(time.Minute)
	patient, patientErr := connect(25 * time.Minute)
	return &Server{api, patient}, errors.Join(apiErr, patientErr)
}

// Refusal returns the problem in an error if the server has definitely refused
// the request, which then changed nothing. Otherwise it returns nil.
func Refusal(err error) *adminclient.Problem {
	if p, ok := errors.AsType[*adminclient.Problem](err); ok && p.Status < http.StatusInternalServerError {
		return p
	}
	return nil
}

// NotFound reports whether the server has said that there is no such thing.
func NotFound(err error) bool {
	p := Refusal(err)
	return p != nil && p.Status == http.StatusNotFound
}

// Convert copies a value into another type by its JSON names.
func Convert(from, to any) error {
	data, err := json.Marshal(from)
	if err != nil {
		return err
	}
	return decode(bytes.NewReader(data), to)
}

func decode(r io.Reader, to any) error {
	decoder := json.NewDecoder(r)
	decoder.UseNumber()
	return decoder.Decode(to)
}

const (
	jsonType = "application/json"
	maxReply = 256 << 20
)

func read(res *http.Response, err error) (Object, error) {
	if err != nil {
		return nil, fmt.Errorf("no reply from the server: %w", err)
	}
	defer res.Body.Close()
	var reply Object
	var problem adminclient.Problem
	switch body := io.LimitReader(res.Body, maxReply); {
	case res.StatusCode == http.StatusNoContent:
		return nil, nil
	case res.StatusCode < http.StatusMultipleChoices:
		if decode(body, &reply) == nil {
			return reply, nil
		}
	case decode(body, &problem) == nil && problem.Detail != "":
		return nil, &problem
	}
	return nil, fmt.Errorf("the reply from %s (%s) is not the admin API's; check the URL", res.Request.URL.Host, cmp.Or(http.StatusText(res.StatusCode), "unknown status"))
}

func discard(res *http.Response, err error) error {
	_, err = read(res, err)
	return err
}

// send encodes a body for a request.
func send(body any, request func(io.Reader) (*http.Response, error)) (Object, error) {
	data, err := json.Marshal(body)
	if err != nil {
		return nil, err
	}
	return read(request(bytes.NewReader(data)))
}

var pageSize = 200

// all reads every page of a list.
func all(request func(cursor *string) (*http.Response, error)) ([]Object, error) {
	items := []Object{}
	for cursor := (*string)(nil); ; {
		var page struct {
			Items []Object `json:"items"`
			Next  *string  `json:"next_cursor"`
		}
		reply, err := read(request(cursor))
		if err != nil {
			return nil, err
		}
		if err := Convert(reply, &page); err != nil {
			return nil, err
		}
		if items, cursor = append(items, page.Items...), page.Next; cursor == nil {
			return items, nil
		}
	}
}
