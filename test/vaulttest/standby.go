package vaulttest

// standby makes the double lag as a standby does. It passes writes on to the active
// node, but looks at its own copy first, and answers all else from that.
type standby struct {
	lag int
	// unheard has, for a new key or token, how many more requests will miss it.
	unheard map[string]int
	behind  int
}

// SetLag makes the next n requests that need a new key or token miss it.
func (s *Server) SetLag(n int) { s.locked(func() { s.lag, s.unheard = n, map[string]int{} }) }

// FallBehind answers the next n requests with 412, which asks for a repeat.
func (s *Server) FallBehind(n int) { s.locked(func() { s.behind = n }) }

func (s *standby) made(name string) {
	if s.lag > 0 {
		s.unheard[name] = s.lag
	}
}

func (s *standby) unheardOf(name string) bool {
	if s.unheard[name] == 0 {
		return false
	}
	s.unheard[name]--
	return true
}
