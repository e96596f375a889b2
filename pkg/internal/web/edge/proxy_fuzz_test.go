package edge

import (
	"net/http"
	"net/netip"
	"testing"
)

func FuzzACallerCannotChooseItsAddress(f *testing.F) {
	for _, seed := range []string{"", "10.0.0.1", "203.0.113.9, 10.0.0.2", "[::ffff:10.0.0.1]:80,", "fe80::1%eth0", "unknown"} {
		f.Add(seed)
	}
	proxies := Proxies{netip.MustParsePrefix("10.0.0.0/8")}
	proxy, caller := netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("192.0.2.7")
	f.Fuzz(func(t *testing.T, claimed string) {
		from := func(peer netip.Addr, headers ...string) netip.Addr {
			return proxies.source(&http.Request{Header: http.Header{"X-Forwarded-For": headers}}, peer)
		}
		for _, got := range []netip.Addr{from(caller, claimed), from(proxy, claimed+", "+caller.String()), from(proxy, claimed, caller.String())} {
			if got != caller {
				t.Errorf("claiming %q, the caller became %s", claimed, got)
			}
		}
	})
}
