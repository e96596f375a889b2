package tenants

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Mail is how a tenant words the mail to its users. What is empty is standard.
type Mail struct {
	SenderName string `json:"sender_name,omitempty"`
	ReplyTo    string `json:"reply_to,omitempty"`
	// Texts are by the mail's name.
	Texts map[string]MailText `json:"texts,omitempty"`
}

// MailText is plain text with placeholders such as {link}.
type MailText struct {
	Subject string `json:"subject,omitempty"`
	Text    string `json:"text,omitempty"`
}

// IsZero reports whether everything is standard, so that nothing need be stored.
func (m Mail) IsZero() bool {
	for _, text := range m.Texts {
		if text != (MailText{}) {
			return false
		}
	}
	return m.SenderName == "" && m.ReplyTo == ""
}

const (
	linkPlaceholder = "{link}"
	maxMailBytes    = 4000
	// maxPlaceholders bounds how far a text grows when it is filled in.
	maxPlaceholders = 20
)

// A mail that a stranger can send to any address has no placeholder for what
// that stranger has typed, a username included.
var mailPlaceholders = map[string]string{
	"sign_up":                 "{tenant} {link} {expires}",
	"already_registered":      "{tenant}",
	"confirm_address":         "{tenant} {link} {expires}",
	"password_reset":          "{tenant} {username} {link} {expires}",
	"invitation":              "{tenant} {username} {link} {expires}",
	"admin_reset":             "{tenant} {username} {link} {expires}",
	"password_changed":        "{tenant} {username} {time}",
	"address_changed":         "{tenant} {username} {time}",
	"factor_added":            "{tenant} {username} {time}",
	"factor_removed":          "{tenant} {username} {time}",
	"recovery_codes_replaced": "{tenant} {username} {time}",
	"account_linked":          "{tenant} {username} {time} {provider}",
	"account_unlinked":        "{tenant} {username} {time} {provider}",
}

// MailPlaceholders lists those of a mail, with their braces. An unknown mail has none.
func MailPlaceholders(name string) []string { return strings.Fields(mailPlaceholders[name]) }

func (m Mail) validate() error {
	if err := firstError(checkHeader("mail.sender_name", m.SenderName, 200), checkHeader("mail.reply_to", m.ReplyTo, 254)); err != nil {
		return err
	}
	if m.ReplyTo != "" {
		if err := CheckEmail("mail.reply_to", m.ReplyTo); err != nil {
			return err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(m.Texts)) {
		field, text, known := "mail.texts."+name, m.Texts[name], MailPlaceholders(name)
		if len(known) == 0 {
			return invalid(field, "is not a known mail; use one of %s", strings.Join(slices.Sorted(maps.Keys(mailPlaceholders)), ", "))
		}
		if err := firstError(checkSubject(field+".subject", text.Subject, known), checkMailBody(field+".text", text.Text, known)); err != nil {
			return err
		}
	}
	return nil
}

func checkHeader(field, value string, maxLen int) error {
	switch {
	case value != "" && strings.TrimSpace(value) == "":
		return invalid(field, "is blank; write something, or remove it")
	case strings.ContainsFunc(value, func(r rune) bool { return unicode.In(r, unicode.Zl, unicode.Zp) }):
		return invalid(field, "has a line break; use one line of plain text")
	}
	return CheckText(field, value, 0, maxLen)
}

func checkSubject(field, subject string, known []string) error {
	if strings.Contains(subject, linkPlaceholder) {
		return invalid(field, "cannot have {link}, since subjects are logged and previewed on the way; put it in the text")
	}
	return firstError(checkHeader(field, subject, 200), checkPlaceholders(field, subject, known))
}

func checkMailBody(field, text string, known []string) error {
	flat := strings.NewReplacer("\r\n", " ", "\n", " ", "\t", " ").Replace(text)
	switch {
	case text == "":
		return nil
	case len(text) > maxMailBytes:
		return invalid(field, "is too long; use at most %d bytes", maxMailBytes)
	case strings.TrimSpace(text) == "":
		return invalid(field, "is blank; write something, or remove it")
	case CheckText(field, flat, 0, maxMailBytes) != nil:
		return invalid(field, "has a control character or invalid UTF-8; use plain text")
	}
	if err := checkPlaceholders(field, flat, known); err != nil || !slices.Contains(known, linkPlaceholder) {
		return err
	}
	return checkLinkStandsAlone(field, flat)
}

var placeholderPattern = regexp.MustCompile(`\{[^{}]*\}`)

func checkPlaceholders(field, text string, known []string) error {
	found := placeholderPattern.FindAllString(text, -1)
	if len(found) > maxPlaceholders {
		return invalid(field, "has too many placeholders; use at most %d", maxPlaceholders)
	}
	for _, placeholder := range found {
		if !slices.Contains(known, placeholder) {
			return invalid(field, "has the unknown placeholder %.40s; this mail has %s", placeholder, strings.Join(known, ", "))
		}
	}
	return nil
}

// checkLinkStandsAlone keeps the link from becoming part of another address,
// whose server would then get it.
func checkLinkStandsAlone(field, flat string) error {
	parts := strings.Split(" "+flat+" ", linkPlaceholder)
	if len(parts) == 1 {
		return invalid(field, "needs {link}, without which the user cannot go on")
	}
	for i, before := range parts[:len(parts)-1] {
		if !strings.HasSuffix(before, " ") || !strings.HasPrefix(parts[i+1], " ") {
			return invalid(field, "has {link} joined to other text; put a space or a line break on both sides")
		}
		// Between angle brackets, an address goes on past white space (RFC 3986 appendix C).
		if strings.LastIndex(before, "<") > strings.LastIndex(before, ">") {
			return invalid(field, "has {link} after a < that is not closed; remove the bracket")
		}
	}
	return nil
}
