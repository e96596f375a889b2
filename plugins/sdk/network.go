//go:build !wasip1 || !grantkeep_nonet

// Importing net/http adds nearly 2 MB to a WebAssembly module, used or not. The
// tag leaves it out; plugin push sets it if it can.

package sdk

import (
	"context"
	"net"
	"net/http"
)

// HTTPClient returns a client that follows the operator's outbound policy.
// Use it for every URL that a tenant or a request supplies. In WebAssembly the
// server makes its requests, and it works only as long as the Host does.
func (h *Host) HTTPClient() *http.Client { return h.link.httpClient() }

// DialContext connects to an address if the operator's outbound policy permits it.
// In WebAssembly, which has no sockets, it always fails.
func (h *Host) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	return h.link.dial(ctx, network, address)
}
