package pluginhost

import (
	"encoding/base64"
	"encoding/json"
	"net/url"
	"regexp"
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
func (c *call) maskSettings(text string) string {
	return mask(text, stringsIn(c.settings.secrets))
}

// maskForLog also hides the credentials in the request, and bounds the text.
func (c *call) maskForLog(text string) string {
	secrets := stringsIn(c.settings.secrets)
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
	text = mask(text, secrets)
	return strings.ToValidUTF8(text[:min(len(text), maxLogText)], "")
}

func mask(text string, secrets []string) string {
	hidden := make([]bool, len(text))
	for _, secret := range secrets {
		asJSON, _ := json.Marshal(secret)
		asGo := strconv.Quote(secret)
		for _, form := range []string{
			secret, string(asJSON[1 : len(asJSON)-1]), asGo[1 : len(asGo)-1],
			url.QueryEscape(secret), url.PathEscape(secret), base64.RawStdEncoding.EncodeToString([]byte(secret)),
		} {
			mark(hidden, text, form)
		}
	}
	var out strings.Builder
	for i := range len(text) {
		if !hidden[i] {
			out.WriteByte(text[i])
		} else if i == 0 || !hidden[i-1] {
			out.WriteString(masked)
		}
	}
	return out.String()
}

// mark notes where a secret is in text: a short one only where it is not part
// of a longer word or number.
func mark(hidden []bool, text, secret string) {
	for from := 0; secret != ""; {
		i := strings.Index(text[from:], secret)
		if i < 0 {
			return
		}
		start, end := from+i, from+i+len(secret)
		if len(secret) <= shortSecret && (withinWord(text, start) || withinWord(text, end)) {
			from = start + 1
			continue
		}
		for from = start; from < end; from++ {
			hidden[from] = true
		}
	}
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
