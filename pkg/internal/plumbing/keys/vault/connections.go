package vault

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"
)

// connections sends requests for signatures by HTTP/1.1, on the caller's goroutine.
// An http.Transport passes each through two more, which costs more than all the rest
// of a token. It dials as the transport does, and leaves to it every other request,
// every other host and every proxy.
type connections struct {
	transport *http.Transport
	address   *url.URL
	// signing begins the path of a request for a signature, which is safe to repeat.
	signing string
	slots   chan struct{}

	mu     sync.Mutex
	idle   []*connection // the longest idle first
	closed bool
}

type connection struct {
	net.Conn
	limit     io.LimitedReader
	reader    *bufio.Reader
	writer    *bufio.Writer
	idleSince time.Time
}

// errStale means that the server had given up the connection.
var errStale = errors.New("the server closed the connection without a reply")

func (p *connections) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL.Host != p.address.Host || r.URL.Scheme != p.address.Scheme || !strings.HasPrefix(r.URL.Path, p.signing) || p.proxied(r) {
		return p.transport.RoundTrip(r)
	}
	body, err := io.ReadAll(r.Body)
	if err := errors.Join(err, r.Body.Close()); err != nil {
		return nil, err
	}
	ctx := r.Context()
	select {
	case p.slots <- struct{}{}:
		defer func() { <-p.slots }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if c := p.take(); c != nil {
		// Nothing reads an idle connection, so only now can it prove closed. Some
		// proxies leave a 408 in one that they close.
		resp, err := p.exchange(c, r, body)
		if !errors.Is(err, errStale) && (err != nil || resp.StatusCode != http.StatusRequestTimeout) {
			return resp, err
		}
	}
	c, err := p.dial(ctx)
	if err != nil {
		return nil, err
	}
	return p.exchange(c, r, body)
}

func (p *connections) proxied(r *http.Request) bool {
	if p.transport.Proxy == nil {
		return false
	}
	proxy, err := p.transport.Proxy(r)
	return proxy != nil || err != nil
}

func (p *connections) dial(ctx context.Context) (*connection, error) {
	host := p.address.Hostname()
	conn, err := p.transport.DialContext(ctx, "tcp", net.JoinHostPort(host, cmp.Or(p.address.Port(), p.address.Scheme)))
	if err != nil {
		return nil, err
	}
	if p.address.Scheme == "https" {
		config := p.transport.TLSClientConfig.Clone()
		config.ServerName, config.NextProtos = cmp.Or(config.ServerName, host), []string{"http/1.1"}
		secure := tls.Client(conn, config)
		if err := secure.HandshakeContext(ctx); err != nil {
			return nil, errors.Join(err, conn.Close())
		}
		conn = secure
	}
	c := &connection{Conn: conn, limit: io.LimitedReader{R: conn}, writer: bufio.NewWriter(conn)}
	c.reader = bufio.NewReader(&c.limit)
	return c, nil
}

// exchange keeps the connection only if it carried one whole reply and no more.
func (p *connections) exchange(c *connection, r *http.Request, body []byte) (*http.Response, error) {
	ctx := r.Context()
	inTime := context.AfterFunc(ctx, func() { _ = c.SetDeadline(time.Unix(1, 0)) })
	resp, err := c.exchange(r, body)
	if inTime() && err == nil && !resp.Close && c.reader.Buffered() == 0 && p.keep(c) {
		return resp, nil
	}
	go c.Close() // TLS may wait to say goodbye
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	return resp, nil
}

func (c *connection) exchange(r *http.Request, body []byte) (*http.Response, error) {
	c.limit.N = maxReplyBytes
	sent := *r
	sent.Body, sent.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
	err := sent.Write(c.writer)
	if err == nil {
		err = c.writer.Flush()
	}
	if err == nil {
		_, err = c.reader.Peek(1)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errStale, err)
	}
	resp, err := http.ReadResponse(c.reader, r)
	for err == nil && resp.StatusCode < http.StatusOK {
		resp, err = http.ReadResponse(c.reader, r)
	}
	if err != nil {
		return nil, err
	}
	reply, err := io.ReadAll(resp.Body)
	resp.Body = io.NopCloser(bytes.NewReader(reply))
	return resp, err
}

func (p *connections) take() *connection {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) == 0 {
		return nil
	}
	c := p.idle[len(p.idle)-1]
	p.idle = slices.Delete(p.idle, len(p.idle)-1, len(p.idle))
	return c
}

func (p *connections) keep(c *connection) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.closed {
		c.idleSince = time.Now()
		p.idle = append(p.idle, c)
	}
	return !p.closed
}

// closeIdle closes the connections that were last used before a time.
func (p *connections) closeIdle(before time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = slices.DeleteFunc(p.idle, func(c *connection) bool {
		if c.idleSince.After(before) {
			return false
		}
		go c.Close()
		return true
	})
}

// run closes idle connections as the transport would, and all when ctx ends.
func (p *connections) run(ctx context.Context) {
	ticker := time.NewTicker(10 * time.Second)
	defer ticker.Stop()
	for {
		select {
		case now := <-ticker.C:
			p.closeIdle(now.Add(-p.transport.IdleConnTimeout))
		case <-ctx.Done():
			p.mu.Lock()
			p.closed = true
			p.mu.Unlock()
			p.closeIdle(time.Now())
			p.transport.CloseIdleConnections()
			return
		}
	}
}
