// Package userfile reads users from CSV or JSON Lines, as people save them.
// No error quotes a value that could be a password hash. It imports secret
// and tenants.
package userfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	// MaxSize bounds a file, in bytes.
	MaxSize = 64 << 20
	maxRows = 1_000_000
	maxRow  = 64 << 10
	// maxPreamble is how many lines that are not blank may stand above the first row.
	maxPreamble = 10
)

// Row is a user, or the reason why a row is none.
type Row struct {
	Line int
	User *tenants.User
	// Groups and Roles are yet to be looked up.
	Groups, Roles List
	Attributes    json.RawMessage
	// Key is the username as it is compared, and Cost that of the password hash.
	Key  string
	Cost secret.Cost
	Err  error
}

// File is a file that can be read to its end.
type File struct {
	// Len is the number of rows.
	Len     int
	records records
}

// record is a row's values, still as text.
type record struct {
	line   int
	values []value
	err    error
}

type value struct {
	column *column
	text   string
}

// records calls yield for each row until it returns false. Its error is one
// after which the rows can no longer be told apart.
type records func(yield func(record) bool) error

// Open checks all that would refuse a file as a whole. The columns or keys in
// ignore are left out.
func Open(data []byte, ignore []string) (*File, error) {
	text, err := decode(data)
	if err != nil {
		return nil, err
	}
	f, names := &File{}, newNames(ignore)
	if f.records, err = openJSON(text, names); f.records == nil && err == nil {
		f.records, err = openCSV(text, names)
	}
	if err != nil {
		return nil, err
	}
	err = f.records(func(record) bool {
		f.Len++
		return f.Len <= maxRows
	})
	switch {
	case err != nil:
		return nil, err
	case f.Len > maxRows:
		return nil, errors.New("the file has more than a million rows; split it")
	case f.Len == 0:
		return nil, errors.New("the file has no users below its header")
	}
	return f, nil
}

// Rows yields each row in turn. Of two with one username, the later is an error.
func (f *File) Rows() iter.Seq[Row] {
	return func(yield func(Row) bool) {
		first := map[string]int{}
		_ = f.records(func(r record) bool { // Open has been to the end
			row := Row{Line: r.line, Err: r.err}
			if row.Err == nil {
				row.Err = row.fill(r.values)
			}
			if row.Err == nil && first[row.Key] != 0 {
				row.Err = invalid("username", "is on line %d too, in this or another letter case; keep one", first[row.Key])
			} else if row.Err == nil {
				first[row.Key] = row.Line
			}
			return yield(row)
		})
	}
}

func invalid(field, format string, args ...any) error {
	return &tenants.FieldError{Field: field, Problem: fmt.Sprintf(format, args...)}
}

const byteOrderMark = "\ufeff"

// decode returns UTF-8 whose lines end in a line feed. It guesses no code page.
func decode(data []byte) (text []byte, err error) {
	begins := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	wide, order := true, unicode.LittleEndian
	switch {
	case begins("PK\x03\x04") || begins("\xd0\xcf\x11\xe0") || begins("\x1f\x8b"):
		return nil, errors.New("the file is a workbook or an archive; unpack it, or save the sheet as CSV UTF-8")
	case begins("\xfe\xff") || (len(data) > 1 && data[0] == 0):
		order = unicode.BigEndian
	default:
		wide = begins("\xff\xfe") || (len(data) > 1 && data[1] == 0)
	}
	if text = data; wide {
		if text, err = unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data); err != nil {
			return nil, err
		}
	}
	for bytes.HasPrefix(text, []byte(byteOrderMark)) {
		text = text[len(byteOrderMark):]
	}
	if !bytes.Contains(bytes.TrimRight(text[:min(len(text), maxRow)], "\r\n"), []byte("\n")) && bytes.Count(text, []byte("\r")) > bytes.Count(text, []byte("\r\n")) {
		text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	}
	text = bytes.TrimRight(text, "\x1a") // copy, on Windows, ends a file so
	for n, line := range lines(text) {
		switch {
		case !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0:
			return nil, fmt.Errorf("line %d is not UTF-8 or UTF-16 text; save the file as UTF-8", n)
		case bytes.Contains(line, []byte("\ufffd")):
			return nil, fmt.Errorf("line %d has a character that was lost in a change of encoding (U+FFFD); export the file again as UTF-8", n)
		}
	}
	return text, nil
}

// lines yields the lines that are not blank, trimmed, with their numbers.
func lines(text []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		n := 0
		for line := range bytes.Lines(text) {
			n++
			if line = bytes.TrimFunc(line, isBlank); len(line) > 0 && !yield(n, line) {
				return
			}
		}
	}
}
