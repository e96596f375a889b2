//go:build !grantkeep_nonet

package sdk

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
)

func (l *link) dial(context.Context, string, string) (net.Conn, error) {
	return nil, fmt.Errorf("a WebAssembly plugin has no sockets; use Host.HTTPClient: %w", errors.ErrUnsupported)
}

func (l *link) httpClient() *http.Client {
	return &http.Client{
		Transport: fetcher{l},
		// The server has followed those that it allows.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// fetcher has the server make each request.
type fetcher struct{ link *link }

const maxFetchBody = 256 << 10

func (f fetcher) RoundTrip(req *http.Request) (*http.Response, error) {
	var body []byte
	if req.Body != nil {
		defer req.Body.Close()
		var err error
		if body, err = io.ReadAll(io.LimitReader(req.Body, maxFetchBody+1)); err != nil {
			return nil, err
		}
		if len(body) > maxFetchBody {
			return nil, fmt.Errorf("a request's body may have %d bytes", maxFetchBody)
		}
	}
	headers := map[string]string{}
	for name, values := range req.Header {
		headers[name] = strings.Join(values, ", ")
	}
	var result struct {
		Status  int
		Headers map[string]string
		Body    []byte
	}
	request := object{"url": req.URL.String(), "method": cmp.Or(req.Method, http.MethodGet), "headers": headers}.set("body", body, len(body) > 0)
	if err := f.link.ask(req.Context(), "fetch", request, &result); err != nil {
		return nil, err
	}
	resp := &http.Response{
		Status: fmt.Sprintf("%d %s", result.Status, http.StatusText(result.Status)), StatusCode: result.Status,
		Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1, Header: http.Header{}, Request: req,
		Body: io.NopCloser(bytes.NewReader(result.Body)), ContentLength: int64(len(result.Body)),
	}
	for name, value := range result.Headers {
		resp.Header.Set(name, value)
	}
	return resp, nil
}
