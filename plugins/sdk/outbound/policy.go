// Package outbound guards connections to addresses that a tenant supplies, so
// that a tenant cannot use the server or a plugin to reach the operator's
// network. It imports only the standard library.
package outbound

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"syscall"
	"time"
)

// ErrRefused is in the chain of an error for an address that the policy refuses.
var ErrRefused = errors.New("the operator's outbound policy does not allow this address; the operator can add it to --outbound-allow")

const dialTimeout = 5 * time.Second

// Policy says which addresses may be reached. The zero Policy permits only
// public unicast addresses.
type Policy struct {
	// Allow lists further ranges that may be reached.
	Allow []netip.Prefix
}

var (
	// Outside this range IPv6 has only special and unassigned addresses.
	globalIPv6 = netip.MustParsePrefix("2000::/3")
	// RFC 6052: the last four bytes are the IPv4 address that is reached.
	nat64 = netip.MustParsePrefix("64:ff9b::/96")

	special = []netip.Prefix{
		netip.MustParsePrefix("0.0.0.0/8"),        // this network
		netip.MustParsePrefix("10.0.0.0/8"),       // private
		netip.MustParsePrefix("100.64.0.0/10"),    // carrier-grade NAT
		netip.MustParsePrefix("127.0.0.0/8"),      // loopback
		netip.MustParsePrefix("168.63.129.16/32"), // Azure's platform services
		netip.MustParsePrefix("169.254.0.0/16"),   // link-local
		netip.MustParsePrefix("172.16.0.0/12"),    // private
		netip.MustParsePrefix("192.0.0.0/24"),     // protocol assignments
		netip.MustParsePrefix("192.0.2.0/24"),     // documentation
		netip.MustParsePrefix("192.88.99.0/24"),   // 6to4 relays
		netip.MustParsePrefix("192.168.0.0/16"),   // private
		netip.MustParsePrefix("198.18.0.0/15"),    // benchmarking
		netip.MustParsePrefix("198.51.100.0/24"),  // documentation
		netip.MustParsePrefix("203.0.113.0/24"),   // documentation
		netip.MustParsePrefix("224.0.0.0/3"),      // multicast, reserved, broadcast
		netip.MustParsePrefix("2001::/23"),        // protocol assignments, Teredo
		netip.MustParsePrefix("2001:db8::/32"),    // documentation
		netip.MustParsePrefix("2002::/16"),        // 6to4
		netip.MustParsePrefix("3fff::/20"),        // documentation
	}
)

// Permits reports whether addr may be reached. An IPv4 address in its mapped
// or NAT64 form is judged as that IPv4 address.
func (p Policy) Permits(addr netip.Addr) bool {
	if !addr.IsValid() {
		return false
	}
	addr = addr.WithZone("").Unmap()
	if nat64.Contains(addr) {
		b := addr.As16()
		addr = netip.AddrFrom4([4]byte(b[12:]))
	}
	if within(p.Allow, addr) {
		return true
	}
	return (addr.Is4() || globalIPv6.Contains(addr)) && !within(special, addr)
}

func within(ranges []netip.Prefix, addr netip.Addr) bool {
	return slices.ContainsFunc(ranges, func(r netip.Prefix) bool { return r.Contains(addr) })
}

// DialContext connects like net.Dialer, within 5 seconds. It checks each
// address after resolution, just before connecting, so a name that changes
// its answer gains nothing.
func (p Policy) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	d := net.Dialer{Timeout: dialTimeout, Control: p.control}
	return d.DialContext(ctx, network, address)
}

func (p Policy) control(network, address string, _ syscall.RawConn) error {
	switch network {
	case "tcp4", "tcp6", "udp4", "udp6":
	default:
		return fmt.Errorf("network %s: %w", network, ErrRefused)
	}
	target, err := netip.ParseAddrPort(address)
	if err != nil || !p.Permits(target.Addr()) {
		return ErrRefused
	}
	return nil
}
