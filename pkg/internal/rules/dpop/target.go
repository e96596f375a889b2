package dpop

import (
	"net/url"
	"strings"
)

// sameTarget compares two URLs without query and fragment, allowing for letter
// case, default ports and percent-encoding (RFC 3986 sections 6.2.2 and 6.2.3).
func sameTarget(a, b string) bool {
	target := normalize(a)
	return target != "" && target == normalize(b)
}

// normalize returns "" for anything but an http or https URL.
func normalize(raw string) string {
	u, err := url.Parse(raw)
	if err != nil || u.Host == "" || u.User != nil {
		return ""
	}
	host := strings.ToLower(u.Host)
	switch u.Scheme {
	case "http":
		host = strings.TrimSuffix(host, ":80")
	case "https":
		host = strings.TrimSuffix(host, ":443")
	default:
		return ""
	}
	// Segment by segment, so that %2F stays distinct from a slash.
	segments := strings.Split(strings.TrimPrefix(u.EscapedPath(), "/"), "/")
	for i, segment := range segments {
		plain, err := url.PathUnescape(segment)
		if err != nil {
			return ""
		}
		segments[i] = url.PathEscape(plain)
	}
	return u.Scheme + "://" + host + "/" + strings.Join(segments, "/")
}
