package edge

import (
	"crypto/tls"
	"net/http"
	"net/netip"
	"strings"
	"testing"
)

var ourProxies = Proxies{netip.MustParsePrefix("10.0.0.0/8")}

func TestTheSourceIsTheLastHopThatWeDoNotTrust(t *testing.T) {
	for _, row := range [][3]string{ // the peer, X-Forwarded-For lines, the source
		{"192.0.2.1:1", "198.51.100.1", "192.0.2.1"},
		{"127.0.0.1:1", "198.51.100.1", "127.0.0.1"},
		{"10.0.0.1:1", "", "10.0.0.1"},
		{"10.0.0.1:1", "198.51.100.1, 192.0.2.1, 10.0.0.2", "192.0.2.1"},
		{"10.0.0.1:1", "198.51.100.1\n192.0.2.1:4000", "192.0.2.1"},
		{"10.0.0.1:1", "198.51.100.1, unknown", "10.0.0.1"},
		{"[::ffff:10.0.0.1]:1", "[2001:db8::1]:4000", "2001:db8::1"},
	} {
		peer, _ := parseAddr(row[0])
		r := &http.Request{Header: http.Header{"X-Forwarded-For": strings.Split(row[1], "\n")}}
		if got := ourProxies.source(r, peer).String(); got != row[2] {
			t.Errorf("%q: got %s", row, got)
		}
	}
}

func TestOnlyATrustedProxyCanVouchForTLS(t *testing.T) {
	for _, row := range []struct {
		peer, proto string
		tls         *tls.ConnectionState
		want        bool
	}{
		{"192.0.2.1", "https", nil, false},
		{"192.0.2.1", "http", &tls.ConnectionState{}, true},
		{"127.0.0.1", "", nil, true},
		{"10.0.0.1", "HTTPS", nil, true},
		{"10.0.0.1", "", nil, true}, // one that ends TLS below HTTP adds no header
		{"10.0.0.1", "https, HTTP", nil, false},
		{"10.0.0.1", "ws", nil, false},
		{"10.0.0.1", "http", &tls.ConnectionState{}, false},
	} {
		r := &http.Request{Header: http.Header{"X-Forwarded-Proto": {row.proto}}, TLS: row.tls}
		if got := ourProxies.encrypted(r, netip.MustParseAddr(row.peer)); got != row.want {
			t.Errorf("%s with %q: got %v", row.peer, row.proto, got)
		}
	}
}
