package kit

import (
	"fmt"
	"math/rand/v2"
	"net"
	"sync"
	"testing"
)

var givenPorts sync.Map

// SparePort returns a port of loopback for a program that cannot pick its own. It is below
// those that the system hands out, so no connection takes it while the program restarts.
func SparePort(t testing.TB) int {
	t.Helper()
	for range 100 {
		port := 10_000 + rand.N(20_000)
		if _, given := givenPorts.LoadOrStore(port, true); given {
			continue
		}
		if listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", fmt.Sprint("127.0.0.1:", port)); err == nil {
			_ = listener.Close()
			return port
		}
	}
	t.Fatal("no port is free")
	return 0
}
