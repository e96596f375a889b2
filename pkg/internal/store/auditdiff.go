package store

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// AuditChange is what became of one field.
type AuditChange struct {
	Field string `json:"field"`
	Old   any    `json:"old,omitempty"`
	New   any    `json:"new,omitempty"`
	// Withheld says why the values are not given.
	Withheld string `json:"withheld,omitempty"`
}

const (
	withheldSecret = "secret"
	withheldSize   = "size"

	// maxChangeBytes bounds one change, and maxChangesBytes all of an event's. Past
	// maxValuesBytes, the room that is left goes to naming fields.
	maxChangeBytes, maxValuesBytes, maxChangesBytes = 8 << 10, 16 << 10, 24 << 10
	maxOutsiderBytes                                = 1 << 10
	maxFieldBytes, maxNameBytes                     = 200, 800
)

// State is what something is like at one moment: its values by their paths. It is
// nil for what does not exist.
type State map[string]any

// Secret is a value of a State that is compared, and never shown.
type Secret string

// StateOf merges views, which are objects in JSON.
func StateOf(views ...any) State {
	s := State{}
	for _, view := range views {
		var fields map[string]any
		_ = decodeExactly(toJSON(view), &fields) // we encoded it
		for _, noise := range []string{"id", "created_at", "updated_at"} {
			delete(fields, noise)
		}
		s.add("", fields)
	}
	return s
}

// decodeExactly keeps numbers as they are written.
func decodeExactly(data []byte, v any) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	return decoder.Decode(v)
}

func (s State) add(prefix string, fields map[string]any) {
	for name, value := range fields {
		if strings.ContainsAny(name, `."`) {
			name = strconv.Quote(name) // or two fields could have one path
		}
		list, isList := value.([]any)
		if inner, ok := value.(map[string]any); ok {
			s.add(prefix+name+".", inner)
		} else if value != nil && value != "" && (!isList || len(list) > 0) {
			s[prefix+name] = value
		}
	}
}

// withSecret adds a secret, if there is one.
func (s State) withSecret(field, value string) State {
	if value != "" {
		s[field] = Secret(value)
	}
	return s
}

// byOutsider reports whether the event's actor is a user or a client, which anybody may become.
func (e *AuditEvent) byOutsider() bool {
	kind, _, _ := strings.Cut(e.Actor, ":")
	return kind == "user" || kind == "client" || kind == "plugin"
}

// shortened gives changes with at most maxOutsiderBytes of values.
func shortened(changes []AuditChange) []AuditChange {
	changes, used := slices.Clone(changes), 0
	for i, c := range changes {
		if size := len(toJSON(c)); used+size <= maxOutsiderBytes {
			used += size
		} else {
			changes[i] = AuditChange{Field: c.Field, Withheld: cmp.Or(c.Withheld, withheldSize)}
		}
	}
	return changes
}

// Compare gives the event the changes between two states. Change does that by
// itself for the nouns in describers.
func (e *AuditEvent) Compare(before, after State) {
	both := State{}
	maps.Copy(both, before)
	maps.Copy(both, after)
	// Shallow fields first, so that no heap of attributes can crowd out "disabled".
	fields := slices.SortedFunc(maps.Keys(both), func(a, b string) int {
		return cmp.Or(strings.Count(a, ".")-strings.Count(b, "."), strings.Compare(a, b))
	})
	e.Changes = nil
	used := 0
	for _, field := range fields {
		c := AuditChange{Field: clipText(field, maxFieldBytes), Old: before[field], New: after[field]}
		// Views leave out a switch that is off.
		if _, isSwitch := both[field].(bool); isSwitch && before != nil && after != nil {
			c.Old, c.New = cmp.Or(c.Old, any(false)), cmp.Or(c.New, any(false))
		} else if both[field] == false && (before == nil || after == nil) {
			continue
		}
		if reflect.DeepEqual(c.Old, c.New) {
			continue
		}
		freeForm := strings.HasPrefix(field, "attributes.") || strings.HasPrefix(field, "config.")
		if size := len(toJSON(c)); holdsSecret(field, c.Old, freeForm) || holdsSecret(field, c.New, freeForm) {
			c = AuditChange{Field: c.Field, Withheld: withheldSecret}
		} else if size > maxChangeBytes || (used+size > maxValuesBytes && size > 100) {
			c = AuditChange{Field: c.Field, Withheld: withheldSize}
		}
		if used += len(toJSON(c)) + 1; used > maxChangesBytes {
			e.Changes = append(e.Changes, AuditChange{Field: "*", Withheld: withheldSize})
			return
		}
		e.Changes = append(e.Changes, c)
	}
}

var (
	secretName = regexp.MustCompile(`(?i)(password|passwd|passphrase|pwd|secret|token|credentials?|authorization|signature|(api|private|access|secret)[_-]?key)"?$`)
	// urlUser matches a URL's user information, and that of a data source name.
	urlUser      = regexp.MustCompile(`://[^/?#\s]*@|:\S*@(tcp|unix)\(`)
	urlParameter = regexp.MustCompile(`[?&;#]([^=&?;#\s]+)=[^&\s]`)
)

func hasCredentials(text string) bool {
	return urlUser.MatchString(text) || slices.ContainsFunc(urlParameter.FindAllStringSubmatch(text, -1), func(match []string) bool {
		name, _ := url.QueryUnescape(match[1])
		return secretName.MatchString(name) || slices.Contains([]string{"key", "sig", "code", "auth", "pass"}, strings.ToLower(name))
	})
}

// holdsSecret also goes by a field's name if that is free-form, and so not ours.
func holdsSecret(name string, value any, freeForm bool) bool {
	switch v := value.(type) {
	case Secret:
		return true
	case string:
		return hasCredentials(v) || (freeForm && secretName.MatchString(name))
	case []any:
		return slices.ContainsFunc(v, func(item any) bool { return holdsSecret(name, item, freeForm) })
	case map[string]any:
		for name, item := range v {
			if holdsSecret(name, item, freeForm) {
				return true
			}
		}
	}
	return false
}

func clipText(text string, most int) string {
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most], "") + "…"
}
