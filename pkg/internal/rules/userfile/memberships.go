package userfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/tenants"
)

// List is the names of a row's groups or roles.
type List struct {
	Names []string
	// split means that text was cut at separators, which a name may have in it.
	split bool
}

const separators = ",;|\n"

func split(text string) (names []string) {
	for name := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(separators, r) }) {
		if name = trim(name); name != "" {
			names = append(names, name)
		}
	}
	return names
}

func notNames(field string) error {
	return invalid(field, `must be names with commas between, or a JSON list of them such as ["a", "b"]`)
}

func (l *List) read(field, text string) error {
	if l.split = text[0] != '['; l.split {
		l.Names = split(text)
	} else if json.Unmarshal([]byte(text), &l.Names) != nil || slices.Contains(l.Names, "") {
		return notNames(field)
	}
	for i, name := range l.Names {
		l.Names[i] = trim(name)
	}
	if slices.ContainsFunc(l.Names, secret.LooksLikeHash) {
		return misplacedHash(field)
	}
	return nil
}

func readAttributes(text string) (json.RawMessage, error) {
	if text == "null" {
		return nil, nil
	}
	var compact bytes.Buffer
	if json.Compact(&compact, []byte(text)) != nil || text[0] != '{' {
		return nil, invalid("attributes", `must be a JSON object, such as {"plan": "gold"}`)
	}
	return compact.Bytes(), tenants.CheckAttributes(compact.Bytes())
}

// Known is a tenant's groups, or its roles.
type Known struct {
	noun string
	most int
	ids  map[string]string
	// joined has the first two parts of each name that has a separator in it.
	joined map[[2]string]bool
}

// NewKnown returns an empty set, of which a user may have most.
func NewKnown(noun string, most int) *Known {
	return &Known{noun: noun, most: most, ids: map[string]string{}, joined: map[[2]string]bool{}}
}

// Add adds one.
func (k *Known) Add(name, id string) {
	k.ids[name] = id
	if parts := split(norm.NFC.String(name)); len(parts) > 1 {
		k.joined[[2]string(parts)] = true
	}
}

// IDs returns the ids behind a list, or the row's error.
func (k *Known) IDs(l List) (ids []string, _ error) {
	field := k.noun + "s"
	if len(l.Names) > k.most {
		return nil, invalid(field, "has too many names; use at most %d", k.most)
	}
	for i, name := range l.Names {
		// Some systems save an accent apart from its letter.
		composed := norm.NFC.String(name)
		id := cmp.Or(k.ids[name], k.ids[composed])
		switch {
		case l.split && i+1 < len(l.Names) && k.joined[[2]string{composed, norm.NFC.String(l.Names[i+1])}]:
			return nil, invalid(field, `could mean one %s or several, since a name has a separator in it; write a JSON list, such as ["a, b"]`, k.noun)
		case id == "":
			return nil, invalid(field, "names the %s %s, which this tenant does not have; check its spelling and letter case, or create it first", k.noun, quote(name, i))
		}
		ids = append(ids, id)
	}
	return slices.Compact(slices.Sorted(slices.Values(ids))), nil
}
