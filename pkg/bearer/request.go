package bearer

import (
	"bytes"
	"io"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const (
	schemeBearer = "Bearer"
	schemeDPoP   = "DPoP"

	maxTokenBytes = 32 << 10
	maxFormBytes  = 1 << 20
)

// findToken returns the request's one access token and the scheme that it came
// with (RFC 6750 section 2). The scheme is set on errors too.
func (g *Guard) findToken(r *http.Request) (scheme, token string, err error) {
	scheme = schemeBearer
	var found []string

	if len(r.Header.Values("Authorization")) > 1 {
		return scheme, "", invalidRequest("send one Authorization header")
	}
	name, value, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if strings.EqualFold(name, schemeDPoP) && g.cfg.PublicURL != "" {
		scheme = schemeDPoP
	}
	if strings.EqualFold(name, scheme) {
		value = strings.Trim(value, " ")
		if value == "" || strings.ContainsAny(value, " \t,") {
			return scheme, "", invalidRequest("the Authorization header must be the scheme and one token")
		}
		found = append(found, value)
	}
	if g.cfg.AllowFormBody {
		inForm, err := formTokens(r)
		if err != nil {
			return scheme, "", invalidRequest("the request body could not be read")
		}
		found = append(found, inForm...)
	}

	switch {
	case len(found) == 0: // a token in the query is never used: URLs end up in logs
		return scheme, "", errNoToken
	case len(found) > 1 || len(tokensIn(r.URL.RawQuery)) > 0:
		return scheme, "", invalidRequest("send the access token once, by one method")
	case len(found[0]) > maxTokenBytes:
		return scheme, "", invalidToken("the access token is over 32 KiB")
	}
	return scheme, found[0], nil
}

// formTokens leaves the whole body for the handler to read.
func formTokens(r *http.Request) ([]string, error) {
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	hasBody := r.Body != nil && (r.Method == http.MethodPost || r.Method == http.MethodPut || r.Method == http.MethodPatch)
	if !hasBody || mediaType != "application/x-www-form-urlencoded" {
		return nil, nil
	}
	if r.PostForm != nil { // earlier middleware has consumed the body
		return nonEmpty(r.PostForm["access_token"]), nil
	}
	head, err := io.ReadAll(io.LimitReader(r.Body, maxFormBytes+1))
	r.Body = struct {
		io.Reader
		io.Closer
	}{io.MultiReader(bytes.NewReader(head), r.Body), r.Body}
	if err != nil || len(head) > maxFormBytes {
		return nil, err
	}
	return tokensIn(string(head)), nil
}

func tokensIn(form string) []string {
	values, _ := url.ParseQuery(form) // other fields' faults are the handler's to judge
	return nonEmpty(values["access_token"])
}

func nonEmpty(values []string) []string {
	return slices.DeleteFunc(slices.Clone(values), func(v string) bool { return v == "" })
}
