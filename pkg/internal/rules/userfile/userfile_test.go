package userfile

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const (
	sum    = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0"
	bcrypt = "$2b$04$" + sum
	clean  = "username,name,disabled,password_hash\none,Zoë,false," + bcrypt + "\ntwo,\"B, C\",true," + bcrypt + "\n"
	asJSON = `{"username":"one","name":"Zoë","password_hash":"` + bcrypt + `"}` + "\n" +
		`{"username":"two","name":"B, C","disabled":true,"password_hash":"` + bcrypt + `"}` + "\n"
)

// describe gives each row's user or error, or the file's error.
func describe(text string, ignore ...string) string {
	f, err := Open([]byte(text), ignore)
	if err != nil {
		return "refused: " + err.Error()
	}
	var rows []string
	for row := range f.Rows() {
		if row.Err != nil {
			rows = append(rows, fmt.Sprintf("%d: %v", row.Line, row.Err))
		} else {
			rows = append(rows, fmt.Sprintf("%s|%s|%t|%t", row.Key, row.User.Name, row.User.Disabled, strings.HasSuffix(row.User.PasswordHash, bcrypt)))
		}
	}
	return strings.Join(rows, "\n")
}

func replace(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }

func TestFilesAsPeopleSaveThem(t *testing.T) {
	files := map[string]string{
		"semicolons":         replace(clean, "B, C", "B, C", ",", ";"),
		"tabs":               replace(clean, `"B, C"`, "B, C", ",", "\t"),
		"Excel's hint":       "sep=;\r\n" + replace(clean, "B, C", "B, C", ",", ";"),
		"a padded title":     "Users of 2030,,,\n,,,\n" + clean + ",,,\n",
		"a title with quote": "The \"old\" users, all\n" + clean,
		"header spelling":    replace(clean, "username,name,disabled,password_hash", "User Name, Full Name ,DISABLED,passwordHash"),
		"spaces":             replace(clean, "B, C", "B, C", ",", ", ", "one", "\u00a0one "),
		"booleans":           replace(clean, "false", "No", "true", "TRUE"),
		"a database's nulls": replace(clean, "false", `\N`),
		"trailing commas":    replace(clean, "\n", ",\n"),
		"two files joined":   replace(clean, "\ntwo", "\n\ufeffusername,name,disabled,password_hash\ntwo"),
		"JSON with a title":  "Users\n" + asJSON,
		"JSON key spelling":  replace(asJSON, "password_hash", "passwordHash", `"disabled":true`, `"Disabled":1,"email":null`),
	}
	for format, text := range map[string]string{"CSV": clean, "JSON": asJSON} {
		files[format] = text
		files[format+" with a BOM"] = "\ufeff" + text
		files[format+" with CRLF"] = replace(text, "\n", "\r\n")
		files[format+" with CR"] = replace(text, "\n", "\r")
		files[format+" with blank lines"] = "\n" + replace(text, "\n", "\n \n\n")
		files[format+" without a last line feed"] = strings.TrimSpace(text)
		for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
			for _, bom := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
				files[fmt.Sprint(format, " in UTF-16 ", order, bom)], _ = unicode.UTF16(order, bom).NewEncoder().String(text)
			}
		}
	}
	for name, text := range files {
		if got := describe(text); got != "one|Zoë|false|true\ntwo|B, C|true|true" {
			t.Errorf("%s: %s", name, got)
		}
	}
}

func TestErrorsNameTheCauseAndTheLineButNoHash(t *testing.T) {
	_, headless, _ := strings.Cut(clean, "\n")
	for want, text := range map[string]string{
		"refused: the file is empty":                        " \n",
		"refused: the file has no users":                    "username\n",
		"refused: the file is a workbook":                   "PK\x03\x04",
		"refused: line 2 is not UTF-8":                      replace(clean, "ë", "\xeb"),
		"refused: line 2 has a character that was lost":     replace(clean, "ë", "\ufffd"),
		"refused: no header above line 1":                   headless + clean,
		"refused: no line is a header":                      "login,pw\na,b\n",
		`refused: line 3: unknown column "emial", number 5`: "Title\n\n" + replace(clean, "disabled", "emial", "password_hash", "password_hash,"+sum),
		"refused: line 1 has two columns for password_hash": replace(clean, "disabled", "Password"),
		"refused: line 3 has a stray or unclosed quote":     replace(clean, `C"`, "C"),
		"refused: the row on line 5 is longer":              clean + "\n" + strings.Repeat("\"\n\",", maxRow),
		"refused: the file has more than a million":         "username\n" + strings.Repeat("a\n", maxRows+1),
		"refused: line 1 begins a JSON array":               "[" + asJSON,
		"refused: line 1 is not a JSON object":              asJSON[1:],
		"3: value 5 has no column":                          replace(clean, `"`, ""),
		"4: the row ends after 1 of":                        clean + "# the end",
		"4: the row has neither":                            clean + "Total,2,,",
		"4: username is required":                           clean + ",A,," + bcrypt,
		"6: username is on line 2 too":                      clean + "\n\nONE,,," + bcrypt,
		"4: username is a number that a spreadsheet":        clean + "4.91235E+11,,," + bcrypt,
		"4: name holds a password hash":                     clean + "x," + bcrypt + ",," + bcrypt,
		"4: password_hash is not a bcrypt":                  clean + "x,,," + sum,
		"2: disabled must be true or false":                 replace(clean, "false", "maybe"),
		`2: unknown key "disable"`:                          replace(asJSON, "disabled", "disable"),
		"2: unknown key number 3":                           replace(asJSON, "disabled", bcrypt),
		"2: name is given twice":                            replace(asJSON, "disabled", "Name"),
		"2: disabled must be a single value":                replace(asJSON, "true", "[true]"),
		"1: the line is not one JSON object":                replace(asJSON, "}", "},"),
	} {
		if got := describe(text); !strings.Contains("\n"+got, "\n"+want) || strings.Contains(got, sum[:20]) {
			t.Errorf("got %.300q, want %q", got, want)
		}
	}
}

func TestIgnoredColumnsAndNestedClaims(t *testing.T) {
	for _, text := range []string{
		"ID,E-Mail,First Name,postal_code\n7,A@example.com,Ann,01234\n",
		`{"id":{"a":7},"email":"A@example.com","profile":{"given_name":"Ann","address":{"postal_code":"01234"}}}`,
	} {
		f, err := Open([]byte(text), []string{"id"})
		if err != nil || f.Len != 1 {
			t.Fatal(f, err)
		}
		for row := range f.Rows() {
			if u := row.User; row.Err != nil || u.Username != "A@example.com" || u.Profile.GivenName != "Ann" || u.Profile.Address.PostalCode != "01234" {
				t.Errorf("got %+v, %v", u, row.Err)
			}
		}
	}
}

func FuzzOpen(f *testing.F) {
	f.Add([]byte(clean))
	f.Add([]byte(asJSON))
	f.Add([]byte("\xff\xfee\x00m\x00a\x00i\x00l\x00\n\x00a\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Open(data, nil)
		if err != nil {
			return
		}
		rows, last := 0, 0
		for row := range file.Rows() {
			if row.Line <= last || (row.Err == nil && row.User.Validate() != nil) {
				t.Errorf("after line %d comes %+v", last, row)
			}
			rows, last = rows+1, row.Line
		}
		if rows != file.Len {
			t.Errorf("counted %d rows, and read %d", file.Len, rows)
		}
	})
}
