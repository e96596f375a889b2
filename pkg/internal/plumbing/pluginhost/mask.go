package pluginhost

import (
	"encoding/base64"
	"encoding/json"
	"net/url"
	"regexp"
	"slices"
	"sort"
	"strconv"
	"strings"
)

const (
	masked     = "[secret]"
	maxLogText = 4 << 10
	// shortSecret is the length up to which a secret turns up by chance in most
	// texts. To mask it there would garble them, and spell the secret out.
	shortSecret = 3
)

// credentialName matches the parameters and fields whose values are kept out of the log.
var credentialName = regexp.MustCompile(`(?i)(password|passphrase|secret|token|assertion|key|code|otp|pin)$`)

// maskSettings hides the tenant's secret settings in text from a plugin. It
// catches accidents; a plugin that means to leak a secret has other ways.
func (c *call) maskSettings(text string) string { return mask(text, maxLogText, c.settings.masker) }

// maskForLog also hides the credentials in the request.
func (c *call) maskForLog(text string, limit int) string {
	c.credentialsOnce.Do(func() {
		var secrets []string
		for name, values := range c.params {
			if credentialName.MatchString(name) {
				secrets = append(secrets, values...)
			}
		}
		for name, value := range c.fields {
			if credentialName.MatchString(name) {
				secrets = append(secrets, value)
			}
		}
		c.credentials = newMasker(secrets)
	})
	return mask(text, limit, c.settings.masker, c.credentials)
}

// mask returns at most limit bytes. A tenant chooses both the text and the secrets, and the
// work is the server's, so that grows with limit and hardly with either of them.
func mask(text string, limit int, maskers ...masker) string {
	var out []byte
	hiddenUntil := -1
	for i := 0; i < min(len(text), 4*limit) && len(out) < limit; i++ {
		end := 0
		for _, m := range maskers {
			end = max(end, m.endOfSecretAt(text, i))
		}
		if end > 0 {
			if i > hiddenUntil {
				out = append(out, masked...)
			}
			hiddenUntil = max(hiddenUntil, end)
		} else if i >= hiddenUntil {
			out = append(out, text[i])
		}
	}
	return strings.ToValidUTF8(string(out[:min(len(out), max(limit, 0))]), "")
}

// masker holds, in order, the forms that some secrets can take in a text.
type masker []form

type form struct {
	text string
	// prefix is the index of the longest other form with which this one begins, or -1.
	prefix int
}

func newMasker(secrets []string) (m masker) {
	var texts []string
	for _, secret := range slices.Compact(slices.Sorted(slices.Values(secrets))) {
		if secret == "" {
			continue
		}
		asJSON, _ := json.Marshal(secret)
		asGo := strconv.Quote(secret)
		texts = append(texts, secret, string(asJSON[1:len(asJSON)-1]), asGo[1:len(asGo)-1],
			url.QueryEscape(secret), url.PathEscape(secret), base64.RawStdEncoding.EncodeToString([]byte(secret)))
	}
	slices.Sort(texts)
	for i, text := range slices.Compact(texts) {
		m = append(m, form{text, m.longestPrefix(text, i-1)})
	}
	return m
}

// longestPrefix takes the index of the last form that does not sort after text. Any form
// with which text begins, that one begins with too.
func (m masker) longestPrefix(text string, last int) int {
	for last >= 0 && !strings.HasPrefix(text, m[last].text) {
		last = m[last].prefix
	}
	return last
}

// endOfSecretAt returns where the longest secret that starts at i ends, or 0. A short one
// counts only where it is not part of a longer word or number.
func (m masker) endOfSecretAt(text string, i int) int {
	after := sort.Search(len(m), func(j int) bool { return m[j].text > text[i:] })
	for j := m.longestPrefix(text[i:], after-1); j >= 0; j = m[j].prefix {
		if end := i + len(m[j].text); end-i > shortSecret || !withinWord(text, i) && !withinWord(text, end) {
			return end
		}
	}
	return 0
}

// size is roughly its bytes.
func (m masker) size() (size int) {
	for _, f := range m {
		size += 32 + len(f.text)
	}
	return size
}

var (
	onePiece   = regexp.MustCompile(`^([A-Za-z]{2}|[0-9]{2})$`)
	endsEscape = regexp.MustCompile(`(%[[:xdigit:]]{2}|\\[abfnrtv]|\\x[[:xdigit:]]{2}|\\u[[:xdigit:]]{4})$`)
)

// withinWord reports whether position i lies between two letters, or two
// digits, other than after an escape such as %3D.
func withinWord(text string, i int) bool {
	return i > 0 && i < len(text) && onePiece.MatchString(text[i-1:i+1]) && !endsEscape.MatchString(text[max(0, i-6):i])
}

// stringsIn lists the strings in a decoded JSON value.
func stringsIn(value any) (found []string) {
	switch v := value.(type) {
	case string:
		return []string{v}
	case []any:
		for _, element := range v {
			found = append(found, stringsIn(element)...)
		}
	case map[string]any:
		for _, member := range v {
			found = append(found, stringsIn(member)...)
		}
	}
	return found
}
