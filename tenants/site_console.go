package tenants

import (
	"errors"
	"strings"
)

// WithConsole returns the site with another origin for the console and the admin API.
func (s Site) WithConsole(address string) (Site, error) {
	console, err := NewSite(address, "")
	if err != nil {
		return s, errors.New(strings.Replace(err.Error(), "the public URL", "the admin URL", 1))
	}
	s.console = console.origin
	return s, nil
}

// Console is where the console and the admin API are reached. It has no tenants.
func (s Site) Console() Site {
	if s.console == (origin{}) {
		return Site{origin: s.origin}
	}
	return Site{origin: s.console}
}

// Host is the URL's host, in the form that HostName gives.
func (s Site) Host() string { return s.host }

// HostName reduces a Host header to a lower-case name or bare IP address.
func HostName(host string) string { return hostName(host) }
