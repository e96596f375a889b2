package server

import (
	"strings"
	"testing"
)

// These only plan, so nothing listens on the addresses.
func TestTheAdminURLAndWhatIsRefused(t *testing.T) {
	const public, local, wide = "https://auth.example.com", "127.0.0.1:8081", "0.0.0.0:8081"
	for want, cfg := range map[string]Config{
		"http://127.0.0.1:8080":           {},
		"http://127.0.0.1:8081":           {Admin: AdminConfig{Listen: local}},
		"https://auth.example.com:8081":   {PublicURL: public, TLSCert: "cert.pem", Admin: AdminConfig{Listen: wide}},
		"http://localhost:9":              {PublicURL: public, Admin: AdminConfig{Listen: local, URL: "http://localhost:9"}},
		"needs --admin-url":               {PublicURL: public, Admin: AdminConfig{Listen: local}},
		"give --admin-listen":             {Admin: AdminConfig{URL: public}},
		"would have no TLS":               {PublicURL: public, Admin: AdminConfig{Listen: wide, URL: public}},
		"must be a loopback address":      {PublicURL: public, Admin: AdminConfig{Listen: wide, URL: "http://localhost:9"}},
		"the admin URL may be plain http": {Admin: AdminConfig{Listen: local, URL: "http://admin.example.com"}},
		"operator token is too short":     {OperatorToken: "short", Admin: AdminConfig{Listen: local, URL: public}},
		`"*.example.com" is not`:          {Admin: AdminConfig{Hosts: []string{"*.example.com"}}},
		`"node:8080" is not`:              {Admin: AdminConfig{Hosts: []string{"node:8080"}}},
		`"" is not`:                       {Admin: AdminConfig{Hosts: []string{""}}},
		"lies under the base domain":      {BaseDomain: "auth.localhost", Admin: AdminConfig{Hosts: []string{"a.auth.localhost"}}},
	} {
		site, err := cfg.withDefaults().plannedSite()
		got := site.Console().URL()
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
