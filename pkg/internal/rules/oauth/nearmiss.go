package oauth

import (
	"context"
	"net/url"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
)

// nearMisses are ways in which two addresses can differ, the slightest first. Each
// function takes that difference out of a URL.
var nearMisses = []struct {
	by    string
	strip func(*url.URL)
}{
	{"a trailing slash", func(u *url.URL) { u.Path = strings.TrimSuffix(u.Path, "/") }},
	{"letter case", func(u *url.URL) {
		u.Host, u.Path, u.RawQuery = strings.ToLower(u.Host), strings.ToLower(u.Path), strings.ToLower(u.RawQuery)
	}},
	{"its scheme", func(u *url.URL) { u.Scheme = "" }},
	{"its port", func(u *url.URL) { u.Host = u.Hostname() }},
	{"its query", func(u *url.URL) { u.RawQuery, u.ForceQuery = "", false }},
	{"a fragment", func(u *url.URL) { u.Fragment = "" }},
	{"its host", func(u *url.URL) { u.Host = "" }},
	{"its path", func(u *url.URL) { u.Path = "" }},
}

// nearMiss says how an address differs from the closest of some others, if in one way only.
func nearMiss(sent string, others []string) string {
	stripped := func(uri string, strip func(*url.URL)) string {
		u, err := url.Parse(uri)
		if err != nil {
			return uri
		}
		strip(u)
		return u.String()
	}
	if slices.Contains(others, strings.TrimSpace(sent)) {
		return "white space around it"
	}
	if decoded, err := url.QueryUnescape(sent); err == nil && slices.Contains(others, decoded) {
		return "being encoded twice"
	}
	for _, miss := range nearMisses {
		want := stripped(sent, miss.strip)
		if slices.ContainsFunc(others, func(other string) bool { return stripped(other, miss.strip) == want }) {
			return miss.by
		}
	}
	return ""
}

// explainAddress notes why the address in a parameter is none of the others. It quotes
// neither query nor credentials, which may be secret.
func explainAddress(ctx context.Context, parameter, sent, othersAre string, others []string) {
	shown := "not a URL"
	if u, err := url.Parse(strings.TrimSpace(sent)); err == nil && u.Scheme != "" && u.Opaque == "" {
		shown = (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}).String()
	}
	if by := nearMiss(sent, others); by != "" {
		trail.Of(ctx).Because(parameter+" differs from "+othersAre+" by "+by+": it is %s", shown)
	} else {
		trail.Of(ctx).Because(parameter+" is not like "+othersAre+": it is %s", shown)
	}
}
