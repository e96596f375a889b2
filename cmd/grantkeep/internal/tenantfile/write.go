package tenantfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// Write writes the file as Parse reads it, with its keys in a fixed order.
func (f *File) Write(w io.Writer) error {
	data, err := json.Marshal(f)
	if err != nil {
		return err
	}
	return WriteYAML(w, data)
}

// WriteYAML writes a JSON value as YAML, and keeps the order of its keys.
func WriteYAML(w io.Writer, data []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	root, err := nextNode(decoder)
	if err != nil {
		return err
	}
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	return errors.Join(encoder.Encode(root), encoder.Close())
}

// needsQuotes matches text that an older YAML reader, or a careless editor,
// would change if it stood bare.
var needsQuotes = regexp.MustCompile(`^(?i:y|n|yes|no|on|off|<<|=|[\d:]+)$|[^\S ]|[\x{85}\x{2028}\x{2029}]`)

// plainLines matches text of several lines that reads back the same from a block.
var plainLines = regexp.MustCompile(`^[^\pC\pZ][^\pC\p{Zl}\p{Zp}]*(\n+[^\pC\p{Zl}\p{Zp}]+)+\n?$`)

// suitsBlock reports whether a key's text is best written after a |.
func suitsBlock(key, text string) bool {
	if key != "source" && key != "module" {
		return key == "expression" && plainLines.MatchString(text)
	}
	// Code has tabs and blank lines. An editor or a checkout may change other line ends.
	first, _ := utf8.DecodeRuneInString(text)
	return strings.Contains(text, "\n") && !unicode.IsSpace(first) && !strings.HasSuffix(text, "\n\n") && !strings.ContainsAny(text, "\r\u0085\u2028\u2029")
}

func nextNode(decoder *json.Decoder) (*yaml.Node, error) {
	token, err := decoder.Token()
	if err != nil {
		return nil, err
	}
	n := &yaml.Node{Kind: yaml.ScalarNode}
	switch v := token.(type) {
	case json.Delim:
		n.Kind = map[json.Delim]yaml.Kind{'{': yaml.MappingNode, '[': yaml.SequenceNode}[v]
		for decoder.More() {
			inner, err := nextNode(decoder)
			if err != nil {
				return nil, err
			}
			if i := len(n.Content); n.Kind == yaml.MappingNode && i%2 == 1 && suitsBlock(n.Content[i-1].Value, inner.Value) {
				inner.Style = yaml.LiteralStyle
			}
			n.Content = append(n.Content, inner)
		}
		_, err = decoder.Token()
	case string:
		if n.Tag, n.Value = "!!str", v; needsQuotes.MatchString(v) {
			n.Style = yaml.DoubleQuotedStyle
		}
	case json.Number:
		n.Value = v.String()
	default:
		err = n.Encode(v)
	}
	return n, err
}
