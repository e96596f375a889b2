//go:build unix

package faults

import (
	"bytes"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// relay stands between nodes and their database, as a balancer or a name in the DNS does:
// a new target gets the new connections, and the old ones stay.
type relay struct {
	address string
	target  atomic.Pointer[string]
	// dark is held while nothing passes.
	dark sync.RWMutex
	// onCommit, if set, takes the place of the next COMMIT that follows a write to a grant.
	onCommit atomic.Pointer[func(link *link, commit []byte)]
}

// link is one connection through a relay.
type link struct {
	node, database net.Conn
	// deaf is set once the database's replies are to be lost.
	deaf atomic.Bool
}

func newRelay(t *testing.T, target string) *relay {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	r := &relay{address: listener.Addr().String()}
	r.target.Store(&target)
	go func() {
		for {
			node, err := listener.Accept()
			if err != nil {
				return
			}
			if database, err := new(net.Dialer).DialContext(t.Context(), "tcp", *r.target.Load()); err != nil {
				_ = node.Close()
			} else {
				l := &link{node: node, database: database}
				go r.forward(l)
				go r.back(l)
			}
		}
	}()
	return r
}

func (r *relay) env(user string) string {
	return "GRANTKEEP_DATABASE_URL=mysql://" + user + "@" + r.address + "/grantkeep"
}

// pump passes on the packets of MySQL's protocol: three bytes of length, a number, and the rest.
func (r *relay) pump(from net.Conn, pass func(packet []byte)) {
	for {
		packet := make([]byte, 4)
		if _, err := io.ReadFull(from, packet); err != nil {
			return
		}
		packet = append(packet, make([]byte, int(packet[0])|int(packet[1])<<8|int(packet[2])<<16)...)
		if _, err := io.ReadFull(from, packet[4:]); err != nil {
			return
		}
		r.dark.RLock()
		r.dark.RUnlock() //nolint:staticcheck // only to wait
		pass(packet)
	}
}

func (r *relay) forward(l *link) {
	defer l.database.Close()
	wroteGrant := false
	r.pump(l.node, func(packet []byte) {
		wroteGrant = wroteGrant || bytes.Contains(packet, []byte("UPDATE grants"))
		if bytes.HasSuffix(packet, []byte("COMMIT")) && wroteGrant {
			wroteGrant = false
			if instead := r.onCommit.Swap(nil); instead != nil {
				(*instead)(l, packet)
				return
			}
		}
		_, _ = l.database.Write(packet)
	})
}

func (r *relay) back(l *link) {
	defer l.node.Close()
	r.pump(l.database, func(packet []byte) {
		if !l.deaf.Load() {
			_, _ = l.node.Write(packet)
		}
	})
}
