package sdk

import "encoding/json"

// scanner reads a request, for which encoding/json would take most of a simple
// call's time. The server wrote the JSON, so it is not checked again.
type scanner struct {
	text string
	at   int
}

// peek moves past separators, and returns the byte that follows.
func (s *scanner) peek() byte {
	for {
		if c := s.text[s.at]; c > ' ' && c != ',' && c != ':' {
			return c
		}
		s.at++
	}
}

// raw returns the next value as it is written.
func (s *scanner) raw() string {
	first := s.peek()
	start := s.at
	switch first {
	case '"':
		s.skipString()
	case '{', '[':
		s.each(func() { s.raw() })
	default:
		for c := first; c > ' ' && c != ',' && c != '}' && c != ']'; c = s.text[s.at] {
			s.at++
		}
	}
	return s.text[start:s.at]
}

func (s *scanner) skipString() (escaped bool) {
	text, at := s.text, s.at+1
	for ; text[at] != '"'; at++ {
		if text[at] == '\\' {
			escaped = true
			at++
		}
	}
	s.at = at + 1
	return escaped
}

// each calls read until an array or object is used up.
func (s *scanner) each(read func()) {
	if c := s.peek(); c != '{' && c != '[' {
		s.raw() // null
		return
	}
	s.at++
	for c := s.peek(); c != '}' && c != ']'; c = s.peek() {
		read()
	}
	s.at++
}

func (s *scanner) string() string {
	s.peek()
	start := s.at
	if !s.skipString() {
		return s.text[start+1 : s.at-1]
	}
	var unescaped string
	_ = json.Unmarshal([]byte(s.text[start:s.at]), &unescaped)
	return unescaped
}

func (s *scanner) bool() bool { return s.raw() == "true" }

// strings gives nil for an empty array, as a native plugin gets. It matters: as a
// Decision's Scope, nil and empty differ.
func (s *scanner) strings() (list []string) {
	s.each(func() { list = append(list, s.string()) })
	return list
}

// members calls read for each member of an object. It must read the value.
func (s *scanner) members(read func(name string)) { s.each(func() { read(s.string()) }) }
