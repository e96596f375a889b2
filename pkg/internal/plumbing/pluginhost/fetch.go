package pluginhost

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/plugins/sdk/outbound"
)

const maxFetchHead = 32 << 10

var (
	fetchMethods = []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}
	// Connections are shared among tenants, so their framing is not the plugin's to set.
	framingHeaders = []string{"Host", "Connection", "Upgrade", "Content-Length", "Transfer-Encoding", "Te", "Trailer", "Keep-Alive", "Expect"}
)

// Fetch makes a request for a plugin that has no network of its own.
func (s *hostService) Fetch(ctx context.Context, in *pluginv1.FetchRequest) (*pluginv1.FetchResponse, error) {
	c, err := s.find(in.Handle)
	if err != nil {
		return nil, err
	}
	if c.fetches.Add(1) > pluginv1.MaxFetches {
		return nil, status.Errorf(codes.ResourceExhausted, "a call may fetch %d times", pluginv1.MaxFetches)
	}
	h := s.process.plugin.host
	ctx, cancel := context.WithTimeout(ctx, h.cfg.CallTimeout)
	defer cancel()
	req, err := fetchRequest(ctx, in)
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	c.waiting.Add(1)
	defer c.waiting.Add(-1)
	resp, err := h.fetcher.Do(req)
	if err != nil {
		return nil, fetchError(req, err)
	}
	defer resp.Body.Close()
	out := &pluginv1.FetchResponse{Status: uint32(resp.StatusCode), Headers: map[string]string{}}
	if out.Body, err = io.ReadAll(io.LimitReader(resp.Body, pluginv1.MaxFetchBody+1)); err != nil {
		return nil, fetchError(req, err)
	}
	if len(out.Body) > pluginv1.MaxFetchBody {
		return nil, status.Errorf(codes.ResourceExhausted, "the response has more than %d bytes", pluginv1.MaxFetchBody)
	}
	for name, values := range resp.Header {
		out.Headers[strings.ToLower(name)] = strings.ToValidUTF8(strings.Join(values, ", "), "?")
	}
	return out, nil
}

func fetchRequest(ctx context.Context, in *pluginv1.FetchRequest) (*http.Request, error) {
	method := strings.ToUpper(cmp.Or(in.Method, http.MethodGet))
	if !slices.Contains(fetchMethods, method) {
		return nil, fmt.Errorf("the method must be one of %v", fetchMethods)
	}
	req, err := http.NewRequestWithContext(ctx, method, in.Url, bytes.NewReader(in.Body))
	if err != nil || req.URL.Scheme != "https" && req.URL.Scheme != "http" || req.URL.Hostname() == "" {
		return nil, errors.New("the URL must be an absolute https or http URL")
	}
	req.Header.Set("User-Agent", "Grantkeep-Plugin")
	size := len(in.Url)
	for name, value := range in.Headers {
		if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) || slices.Contains(framingHeaders, http.CanonicalHeaderKey(name)) {
			return nil, fmt.Errorf("the header %.50q is malformed, or is not one that a plugin may set", name)
		}
		req.Header.Set(name, value)
		size += len(name) + len(value)
	}
	if size > maxFetchHead || len(in.Body) > pluginv1.MaxFetchBody {
		return nil, fmt.Errorf("the URL and headers may have %d bytes, and the body %d", maxFetchHead, pluginv1.MaxFetchBody)
	}
	return req, nil
}

// fetchError gives the kind of a failure. Its own text can hold the addresses of the
// operator's network, and the secrets in the URL.
func fetchError(req *http.Request, err error) error {
	code, what := codes.Unavailable, "the connection failed, or it redirected too often"
	if errors.Is(err, outbound.ErrRefused) {
		code, what = codes.PermissionDenied, outbound.ErrRefused.Error()
	} else if _, ok := errors.AsType[*net.DNSError](err); ok {
		what = "the name could not be resolved"
	} else if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		what = "its certificate is not trusted for that name"
	} else if errors.Is(err, context.DeadlineExceeded) {
		what = "it did not answer in time"
	}
	return status.Errorf(code, "%.255s: %s", req.URL.Host, what)
}
