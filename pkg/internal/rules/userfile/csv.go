package userfile

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
)

// table is a CSV file whose header has been found.
type table struct {
	separator rune
	// header has nil for a column without a name.
	header     []*column
	titles     []string
	headerLine int
	body       []byte
}

func (t *table) reader(r io.Reader) *csv.Reader {
	reader := csv.NewReader(r)
	// With tabs, trimming would swallow empty cells.
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = t.separator, -1, t.separator != '\t'
	return reader
}

// openCSV takes for the header the first line that names a username or an
// e-mail address, and its separator for the file's.
func openCSV(text []byte, known names) (records, error) {
	t, above := &table{}, 0
	for line := range bytes.Lines(text) {
		t.headerLine++
		if text = text[len(line):]; len(line) > maxRow {
			return nil, fmt.Errorf("line %d is longer than 64 KiB", t.headerLine)
		}
		if len(bytes.TrimFunc(line, func(r rune) bool { return isBlank(r) || strings.ContainsRune(`,;|"`, r) })) == 0 {
			continue
		}
		isHeader, isUser := t.examine(line, known)
		if isHeader {
			t.body = text
			return t.records, t.readHeader(known)
		}
		if above++; isUser || above > maxPreamble {
			return nil, fmt.Errorf("no header above line %d; begin the file with a line such as username,email,password_hash", t.headerLine)
		}
	}
	if above == 0 {
		return nil, errors.New("the file is empty")
	}
	return nil, errors.New("no line is a header with a column username or email; begin the file with one such as username,email,password_hash")
}

// examine tries each separator on a line.
func (t *table) examine(line []byte, known names) (isHeader, isUser bool) {
	for _, t.separator = range ",;\t|" {
		t.titles, _ = t.reader(bytes.NewReader(line)).Read() // a title need not be CSV
		for _, cell := range t.titles {
			isHeader = isHeader || known[fold(cell)] == username || known[fold(cell)] == email
			isUser = isUser || secret.LooksLikeHash(trim(cell))
		}
		if isHeader && !isUser {
			return true, false
		}
	}
	return false, isUser
}

func (t *table) readHeader(known names) error {
	var unknown []string
	for i, title := range t.titles {
		c := known[fold(title)]
		switch {
		case c == nil && trim(title) != "":
			unknown = append(unknown, quote(title, i))
		case c != nil && c != ignored && slices.Contains(t.header, c):
			return fmt.Errorf("line %d has two columns for %s; keep one", t.headerLine, c.name)
		}
		t.header = append(t.header, c)
	}
	if len(unknown) > 0 {
		return fmt.Errorf("line %d: unknown column %s; rename, remove or ignore it", t.headerLine, strings.Join(unknown[:min(len(unknown), 20)], ", "))
	}
	return nil
}

func (t *table) records(yield func(record) bool) error {
	source := &io.LimitedReader{R: bytes.NewReader(t.body)}
	reader := t.reader(source)
	for {
		// A row of a million separators would take many times its size.
		source.N = maxRow
		start := reader.InputOffset()
		for bytes.HasPrefix(t.body[start:], []byte("\n")) || bytes.HasPrefix(t.body[start:], []byte("\r\n")) {
			start++
			source.N++
		}
		cells, err := reader.Read()
		switch parseErr, broken := errors.AsType[*csv.ParseError](err); {
		case source.N == 0:
			line := t.headerLine + 1 + bytes.Count(t.body[:start], []byte("\n"))
			return fmt.Errorf("the row on line %d is longer than 64 KiB; see that its quotes are closed", line)
		case broken:
			return fmt.Errorf(`line %d has a stray or unclosed quote; put the whole value in quotes, and write "" for a quote inside it`, t.headerLine+parseErr.StartLine)
		case err != nil:
			return nil //nolint:nilerr // it is the end of the file
		}
		line, _ := reader.FieldPos(0)
		repeatsHeader := slices.EqualFunc(cells, t.titles, func(a, b string) bool { return trim(a) == trim(b) })
		if repeatsHeader || !slices.ContainsFunc(cells, func(cell string) bool { return trim(cell) != "" }) {
			continue
		}
		r := record{line: t.headerLine + line}
		if r.values, r.err = t.values(cells); !yield(r) {
			return nil
		}
	}
}

func (t *table) values(cells []string) (values []value, _ error) {
	for i := range max(len(cells), len(t.header)) {
		named := i < len(t.header) && t.header[i] != nil
		switch {
		case named && i >= len(cells):
			return nil, fmt.Errorf("the row ends after %d of the header's %d columns", len(cells), len(t.header))
		case !named && i < len(cells) && trim(cells[i]) != "":
			return nil, fmt.Errorf("value %d has no column in the header; put a value that has %q in it in quotes", i+1, t.separator)
		case !named || t.header[i] == ignored:
		case t.header[i] != username && (trim(cells[i]) == "NULL" || trim(cells[i]) == `\N`): // as databases export no value
		default:
			values = append(values, value{t.header[i], cells[i]})
		}
	}
	return values, nil
}
