package adminui

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// A row keeps its number while the form goes back and forth, and carries what it
// was drawn from. So neither its values nor its secret depend on its position.

// inRows reports whether a setting is drawn as rows, or was when the form was sent.
func (s *sheet) inRows(declared setting, name string, value any) bool {
	if declared.Fields == nil || s.sent != nil {
		return declared.Fields != nil && !s.sent.Has(name)
	}
	items, isList := value.([]any)
	for _, item := range items {
		object, isObject := item.(map[string]any)
		for member := range object {
			isObject = isObject && slices.ContainsFunc(*declared.Fields, func(f setting) bool { return f.Name == member })
		}
		isList = isList && isObject
	}
	return !s.asJSON && (value == nil || isList)
}

// origin is a row's number, and what it was drawn from: nil for a new row.
type origin struct {
	number int
	was    map[string]any
	added  bool
}

// origins lists a setting's rows, after any press of Add or Remove.
func (s *sheet) origins(f *field, declared setting, shown any) (all []origin) {
	items, _ := shown.([]any)
	if s.sent == nil {
		for i, item := range items {
			all = append(all, origin{number: i, was: item.(map[string]any)}) // inRows has seen to it
		}
	}
	next, pressed := 0, s.sent.Get("trial")
	for _, text := range withoutRepeats(withoutBlanks(s.sent["rows:"+f.Name])) {
		number, _ := strconv.Atoi(text)
		name := fmt.Sprintf("%s[%d]", f.Name, number)
		if next = max(next, number+1); pressed == "remove:"+name {
			f.Focus = true
			continue
		}
		was, _ := field{Kind: jsonText, Values: s.sent["was:"+name]}.value()
		object, _ := was.(map[string]any)
		all = append(all, origin{number: number, was: object})
	}
	if added := pressed == "add:"+f.Name; added || s.sent == nil && len(all) == 0 && declared.Required {
		all = append(all, origin{number: next, added: added})
	}
	return all
}

func (s *sheet) rows(f field, declared setting, shown any) (field, any) {
	f.Kind = rowList
	values, secrets := []any{}, s.rowSecretsOf(f.Name)
	for i, from := range s.origins(&f, declared, shown) {
		if s.controls > maxControls {
			break
		}
		r := field{Kind: row, Name: fmt.Sprintf("%s[%d]", f.Name, from.number), Path: fmt.Sprintf("%s[%d]", f.Path, len(values)), Label: fmt.Sprintf("%s, row %d", f.Label, i+1)}
		sent := s.sent
		if from.added {
			s.sent = nil
		}
		value := s.row(&r, declared, from, secrets)
		s.sent = sent
		r.Parts = append(r.Parts, field{Name: "rows:" + f.Name, Kind: hidden, Values: []string{strconv.Itoa(from.number)}})
		if from.was != nil || len(value) > 0 || !slices.ContainsFunc(*declared.Fields, func(member setting) bool { return member.Required }) {
			values = append(values, value)
		} else {
			// A new row that was left blank is not sent, so no refusal is about it.
			r.Path = r.Name + " blank"
			for part := range everyField(r.Parts) {
				part.Path = r.Path
			}
		}
		f.Parts = append(f.Parts, r)
	}
	for _, secret := range secrets {
		secret.finish(s)
	}
	return f, either[any](len(values) == 0 && shown == nil, nil, values)
}

// foldFrom is how many fields after a row's last required one are folded away.
const foldFrom = 4

// row fills r with its controls, and returns its value.
func (s *sheet) row(r *field, declared setting, from origin, secrets []*rowSecrets) map[string]any {
	value, carried := map[string]any{}, maps.Clone(from.was)
	more := field{Kind: folded, Name: "more:" + r.Name, Label: "More settings"}
	var set []string
	for _, member := range *declared.Fields {
		was, had := from.was[member.Name]
		f, now := s.setting(member, r.Name+"."+member.Name, r.Path+"."+member.Name, was)
		if more.Parts = append(more.Parts, f); now != nil {
			value[member.Name], set = now, append(set, member.Name)
		} else if had && was == nil {
			value[member.Name] = nil
		}
		if f.Kind == rowList && was != nil {
			carried[member.Name] = []any{} // they carry their own
		}
		if member.Required {
			r.Parts, more.Parts, set = append(r.Parts, more.Parts...), nil, nil
		}
	}
	for _, secret := range secrets {
		r.Parts = append(r.Parts, secret.controls(s, r, from.was, value)...)
	}
	if len(set) > 0 {
		more.Label += ": " + strings.Join(set, ", ")
	}
	r.Parts = append(r.Parts, either(len(more.Parts) >= foldFrom && len(r.Parts) > 0, []field{more}, more.Parts)...)
	r.Parts[0].Focus = from.added
	if carried != nil {
		r.Parts = append(r.Parts, field{Name: "was:" + r.Name, Kind: hidden, Values: []string{indented(carried)}})
	}
	return value
}

// rowSecrets gathers the changes to a secret setting that is keyed by a field of the rows.
type rowSecrets struct {
	declared setting
	key      string
	stored   []string
	changes  map[string]any
	// seen has the keys of the rows so far.
	seen map[string]bool
}

func (s *sheet) rowSecretsOf(name string) (all []*rowSecrets) {
	for _, declared := range s.plugin.Plugin.Settings {
		if rows, key, _ := strings.Cut(valueOf(declared.KeyedBy), "."); "config."+rows == name {
			all = append(all, &rowSecrets{declared, key, valueOf(s.plugin.SecretKeys)[declared.Name], map[string]any{}, map[string]bool{}})
		}
	}
	return all
}

// controls draws one row's secret. Only a row that had this key before keeps what is stored under it.
func (k *rowSecrets) controls(s *sheet, r *field, was, now map[string]any) []field {
	oldKey, _ := was[k.key].(string)
	key, _ := now[k.key].(string)
	f := field{Name: r.Name + ":" + k.declared.Name, Label: k.declared.Name, Help: k.declared.Help}
	f.Path = either(key == "", f.Name, "config."+k.declared.Name+"."+key)
	had := slices.Contains(k.stored, oldKey)
	fields, secret, forget := s.secretControls(f, "forget:"+f.Name, had)
	switch {
	case key == "" && (secret != nil || had && !forget):
		now[k.key] = "" // so that the row does not count as blank
		s.fail(r.Path+"."+k.key, "is required")
	case key == "":
	case k.seen[key]:
		s.fail(r.Path+"."+k.key, "is used twice")
	case secret == nil && had && !forget && key != oldKey:
		s.fail(f.Path, "must be typed again, or forgotten, since the "+k.key+" has changed")
	case secret != nil || forget || key != oldKey:
		k.changes[key] = secret
	}
	k.seen[key] = true
	return fields
}

// finish forgets the secrets of the rows that are gone.
func (k *rowSecrets) finish(s *sheet) {
	for _, key := range k.stored {
		if !k.seen[key] {
			k.changes[key] = nil
		}
	}
	if len(k.changes) > 0 {
		s.secrets[k.declared.Name] = k.changes
	}
}
