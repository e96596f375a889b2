package locale

import "fmt"

// Message is a text for a person, in English until it is shown. A test finds
// every call of Msg, and of T and H in the pages, and checks that each language
// has the text.
type Message struct {
	english string
	args    []any
}

// Msg takes a literal, which is a format if there are arguments.
func Msg(english string, args ...any) Message { return Message{english, args} }

// Foreign is a text that no test can find: a plugin's, a tenant's or a page's.
func Foreign(text string, args ...any) Message { return Message{text, args} }

func (m Message) String() string { return m.english }

// Empty reports whether there is nothing to say.
func (m Message) Empty() bool { return m.english == "" }

// Or returns other if m is empty.
func (m Message) Or(other Message) Message {
	if m.Empty() {
		return other
	}
	return m
}

// In translates the message.
func (m Message) In(l *Language) string {
	if len(m.args) == 0 {
		return l.Translate(m.english)
	}
	return fmt.Sprintf(l.Translate(m.english), m.args...)
}
