package edge

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// Proxies are the addresses whose X-Forwarded headers are believed.
type Proxies []netip.Prefix

func (p Proxies) trusts(addr netip.Addr) bool {
	return slices.ContainsFunc(p, func(prefix netip.Prefix) bool { return prefix.Contains(addr) })
}

func parseAddr(text string) (netip.Addr, bool) {
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr().Unmap().WithZone(""), true
	}
	addr, err := netip.ParseAddr(text)
	return addr.Unmap().WithZone(""), err == nil
}

// source walks X-Forwarded-For from the right, past our own proxies. Whatever
// stands further left was written by the caller.
func (p Proxies) source(r *http.Request, peer netip.Addr) netip.Addr {
	if !p.trusts(peer) {
		return peer
	}
	hops := strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")
	for _, hop := range slices.Backward(hops) {
		addr, ok := parseAddr(strings.TrimSpace(hop))
		if !ok {
			break
		}
		if peer = addr; !p.trusts(peer) {
			break
		}
	}
	return peer
}

// encrypted reports whether the request crossed the network under TLS.
func (p Proxies) encrypted(r *http.Request, peer netip.Addr) bool {
	if !p.trusts(peer) {
		return r.TLS != nil || peer.IsLoopback()
	}
	protocols := strings.Split(strings.Join(r.Header.Values("X-Forwarded-Proto"), ","), ",")
	// A proxy that ends TLS without reading HTTP adds no header.
	protocol := strings.TrimSpace(protocols[len(protocols)-1])
	return protocol == "" || strings.EqualFold(protocol, "https")
}
