package activity

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
)

const (
	withheld    = "[withheld]"
	maxReason   = 600
	maxArgument = 300
	// maxScreened bounds the work: a request with more values has nothing quoted.
	maxScreened  = 64
	shortestPart = 4
	// longestPart is how much of a secret is looked for, since a text may have cut it short.
	longestPart = 12
)

// harmless are the parameters whose values a reason may repeat.
var harmless = []string{
	"grant_type", "response_type", "response_mode", "scope", "resource", "audience", "redirect_uri", "post_logout_redirect_uri",
	"prompt", "code_challenge_method", "token_type_hint", "client_assertion_type", "subject_token_type", "actor_token_type",
	"requested_token_type", "acr_values", "ui_locales", "display", "max_age", "method", "decision",
}

// tokenShape matches our own secrets and any JWT, in whichever parameter they were put.
var tokenShape = regexp.MustCompile(`gk[a-z]*_[\w-]{20}|whsec_|eyJ[\w-]{8}`)

// screen holds what a request has sent that may be secret.
type screen []string

func screenOf(f trail.Facts) (s screen) {
	for name, values := range f.Params {
		if !slices.Contains(harmless, name) {
			s = append(s, values[:min(len(values), max(0, 2*maxScreened-len(s)))]...)
		}
	}
	for _, header := range f.Authorization {
		_, credentials, _ := strings.Cut(header, " ")
		credentials = strings.TrimSpace(credentials)
		s = append(s, credentials)
		if decoded, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(credentials, "=")); err == nil {
			id, secret, _ := strings.Cut(string(decoded), ":")
			unescaped, _ := url.QueryUnescape(secret)
			s = append(s, id, secret, unescaped)
		}
	}
	if len(s) > maxScreened {
		return s
	}
	return slices.DeleteFunc(s, func(value string) bool { return value == "" || value == f.ClientID })
}

// text withholds the whole of a text that repeats a secret. Were only the secret taken
// out, "wrong [withheld]" would tell that the password was "password".
func (s screen) text(text string) string {
	if len(text) > maxArgument {
		text = text[:maxArgument] + "..."
	}
	folded := strings.ToLower(oautherr.Clean(text))
	words := strings.FieldsFunc(folded, func(r rune) bool { return strings.ContainsRune(" ':,;=()", r) })
	if len(s) > maxScreened || tokenShape.MatchString(text) || slices.ContainsFunc(s, func(value string) bool {
		part := strings.TrimSpace(value)
		part = strings.ToLower(oautherr.Clean(part[:min(len(part), 4*longestPart)]))
		if len(part) < shortestPart {
			return slices.Contains(words, part)
		}
		return strings.Contains(folded, part[:min(len(part), longestPart)])
	}) {
		return withheld
	}
	return text
}

func (s screen) sentence(format string, args []any) string {
	args = slices.Clone(args)
	for i, arg := range args {
		switch arg.(type) {
		case int, int64, trail.Time:
		default:
			args[i] = s.text(fmt.Sprint(arg))
		}
	}
	return fmt.Sprintf(format, args...)
}

// explain says what the caller was told, if anything, and then the causes. The
// error's own Cause stays out: it may describe the operator's network.
func (s screen) explain(noted []trail.Cause, told *oautherr.Error) string {
	var causes []string
	for _, c := range noted {
		causes = append(causes, s.sentence(c.Format, c.Args))
	}
	reason := strings.Join(slices.Compact(causes), "; ")
	if told != nil {
		said := cmp.Or(s.sentence(told.Parts()), s.text(told.Code))
		if reason == "" {
			reason = said
		} else {
			reason += " (the caller was told: " + said + ")"
		}
	}
	if len(reason) > maxReason {
		reason = reason[:maxReason] + "..."
	}
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) || r == utf8.RuneError {
			return '?'
		}
		return r
	}, reason)
}
