package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/tenantfile"
)

// readText reads a small text file in UTF-8, or in UTF-16 with a byte-order mark.
func readText(path string) (string, error) { return readTextUpTo(path, 1<<20) }

func readTextUpTo(path string, limit int64) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(encoding.Nop.NewDecoder())), limit+1))
	text := string(data)
	switch bad := slices.IndexFunc(strings.Split(text, "\n"), notText); {
	case err != nil:
		return "", err
	case int64(len(text)) > limit:
		return "", fmt.Errorf("%s is larger than %d MiB", path, limit>>20)
	case bad >= 0:
		return "", fmt.Errorf("%s is not UTF-8 text at line %d; save it as UTF-8", path, bad+1)
	default:
		return text, nil
	}
}

func notText(line string) bool { return !utf8.ValidString(line) || strings.Contains(line, "\x00") }

func (s *settings) loadConfigFile() error {
	text, err := readText(s.configFile)
	if err != nil {
		return fmt.Errorf("config: %w", err)
	}
	var document, another yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return nil
	} else if err != nil && strings.Contains(err.Error(), "unknown anchor") {
		// The parser's message quotes the value, which may be a secret.
		return fmt.Errorf("%s has a value that begins with *; put it in quotes", s.configFile)
	} else if err != nil {
		return fmt.Errorf("%s: %w%s", s.configFile, err, tenantfile.LikelyCause(text))
	}
	if err := decoder.Decode(&another); !errors.Is(err, io.EOF) && (err != nil || another.Content[0].Tag != "!!null") {
		return fmt.Errorf("%s has more than one YAML document; keep one", s.configFile)
	}
	root := document.Content[0]
	if root.Kind != yaml.MappingNode && root.Tag != "!!null" {
		return fmt.Errorf("%s:%d: the file must have lines such as listen: 127.0.0.1:8080", s.configFile, root.Line)
	}
	seen := map[string]bool{}
	var errs []error
	for i := 0; i+1 < len(root.Content); i += 2 {
		errs = append(errs, s.loadKey(root.Content[i], root.Content[i+1], seen))
	}
	return errors.Join(errs...)
}

func (s *settings) loadKey(key, value *yaml.Node, seen map[string]bool) error {
	origin := fmt.Sprintf("%s:%d: %s", s.configFile, key.Line, key.Value)
	f := s.flags.Lookup(strings.ReplaceAll(key.Value, "_", "-"))
	switch {
	case f == nil && s.partial:
		return nil
	case f == nil || f.Name == "config" || f.Name == "help":
		return fmt.Errorf("%s is not a setting; --help lists them", origin)
	case seen[f.Name]:
		return fmt.Errorf("%s is set twice; keep one", origin)
	}
	seen[f.Name] = true
	var text string
	var list []string
	var flag bool
	switch {
	case value.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(value.Tag, "!!"), value.Anchor != "" && value.Tag == "!!null":
		return fmt.Errorf("%s begins with ! or &, which YAML would drop; put it in quotes", origin)
	case value.Tag == "!!null":
		return nil
	case f.Value.Type() == "bool" && value.Decode(&flag) == nil:
		text = fmt.Sprint(flag)
	case f.Value.Type() == "stringSlice" && value.Decode(&list) == nil:
		text = strings.Join(list, ",")
	case value.Decode(&text) != nil:
		return fmt.Errorf("%s must be a single value", origin)
	}
	return s.set(f, text, fromFile, origin)
}
