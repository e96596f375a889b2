package kit

// MutualTLSAddr is the host and port of the server's listener for mutual TLS.
func (s *Server) MutualTLSAddr() string { return s.inner.MutualTLSAddr }
