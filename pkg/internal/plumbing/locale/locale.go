// Package locale translates what end users read. Texts are written in English,
// and each further language is one file in the folder languages, named by its
// BCP 47 tag, that maps them to its own. It imports nothing else of Grantkeep.
package locale

import (
	"embed"
	"encoding/json"
	"fmt"
	"strings"
	"sync"

	"golang.org/x/text/language"
)

//go:embed languages/*.json
var files embed.FS

// Language is one that texts can be shown in.
type Language struct {
	Tag   string
	texts map[string]string
}

// Translate returns an English text in the language, or as it is if the
// language has no such text.
func (l *Language) Translate(english string) string {
	if text, ok := l.texts[english]; ok {
		return text
	}
	return english
}

// languages holds English first.
var languages = sync.OnceValues(func() ([]*Language, language.Matcher) {
	all, tags := []*Language{{Tag: "en"}}, []language.Tag{language.English}
	entries, _ := files.ReadDir("languages") // embedded
	for _, entry := range entries {
		l := &Language{Tag: strings.TrimSuffix(entry.Name(), ".json")}
		data, _ := files.ReadFile("languages/" + entry.Name())
		if err := json.Unmarshal(data, &l.texts); err != nil {
			panic(fmt.Sprintf("locale: %s: %v", entry.Name(), err))
		}
		all, tags = append(all, l), append(tags, language.MustParse(l.Tag))
	}
	return all, language.NewMatcher(tags)
})

// Tags lists the languages.
func Tags() (tags []string) {
	all, _ := languages()
	for _, l := range all {
		tags = append(tags, l.Tag)
	}
	return tags
}

// Choose returns the first language that we have of ui_locales, which is
// separated by spaces, and then of an Accept-Language header; or English.
func Choose(uiLocales, acceptLanguage string) *Language {
	const longest = 200
	all, matcher := languages()
	for _, list := range []string{strings.Join(strings.Fields(uiLocales), ","), acceptLanguage} {
		wanted, _, _ := language.ParseAcceptLanguage(list[:min(len(list), longest)]) // a malformed list names none
		for _, tag := range wanted {
			// The matcher offers English for languages whose speakers tend to know it.
			base, _ := tag.Base()
			if _, i, confidence := matcher.Match(tag); confidence != language.No && strings.HasPrefix(all[i].Tag+"-", base.String()+"-") {
				return all[i]
			}
		}
	}
	return all[0]
}
