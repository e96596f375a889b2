package tenantfile

import (
	"encoding/base64"
	"path/filepath"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/tenants"
)

// Code is that of a tenant's own plugin. One of File, Source, Module and Checksum is set.
type Code struct {
	// Language follows from a File's suffix, and is javascript for Source unless it is set.
	Language string `json:"language,omitempty"`
	File     string `json:"file,omitempty"`
	Source   string `json:"source,omitempty"`
	// Module is WebAssembly in base64.
	Module string `json:"module,omitempty"`
	// Checksum stands for code that the server must have already.
	Checksum        string `json:"checksum,omitempty"`
	KeepLinkedUsers bool   `json:"keep_linked_users,omitempty"`
}

const javaScript, typeScript, wasm = "javascript", "typescript", "wasm"

// Suffixes are those of files of code, by language.
var Suffixes = map[string]string{javaScript: ".js", typeScript: ".ts", wasm: ".wasm"}

// InlineCode returns code as the file itself holds it.
func InlineCode(language string, code []byte) *Code {
	if language != wasm {
		return &Code{Language: language, Source: string(code)}
	}
	var lines strings.Builder
	for line := range slices.Chunk(code, 75) {
		lines.WriteString(base64.StdEncoding.EncodeToString(line) + "\n")
	}
	return &Code{Module: lines.String()}
}

func badCode(field, problem string) error { return &tenants.FieldError{Field: field, Problem: problem} }

// Load returns the code and its language, or no code for a Checksum.
func (c *Code) Load(readFile func(path string) ([]byte, error)) (language string, code []byte, err error) {
	if given := slices.DeleteFunc([]string{c.File, c.Source, c.Module, c.Checksum}, func(s string) bool { return s == "" }); len(given) != 1 {
		return "", nil, badCode("code", "must have exactly one of file, source, module and checksum")
	}
	switch language = c.Language; {
	case language != "" && Suffixes[language] == "":
		return "", nil, badCode("code.language", "must be javascript, typescript or wasm")
	case c.Checksum != "":
		return language, nil, nil
	case c.Source != "" && language == wasm, c.Module != "" && language != "" && language != wasm:
		return "", nil, badCode("code.language", "must be javascript or typescript for source, and wasm for a module")
	case c.Source != "" && language == "":
		return javaScript, []byte(c.Source), nil
	case c.Source != "":
		return language, []byte(c.Source), nil
	case c.Module != "":
		if code, err = base64.StdEncoding.DecodeString(strings.Join(strings.Fields(c.Module), "")); err != nil || len(code) == 0 {
			return "", nil, badCode("code.module", "must be base64; name a .wasm file with the key file")
		}
		return wasm, code, nil
	}
	for known, suffix := range Suffixes {
		if language == "" && strings.EqualFold(filepath.Ext(c.File), suffix) {
			language = known
		}
	}
	if language == "" {
		return "", nil, badCode("code.file", "must end in .js, .ts or .wasm, unless language is set")
	}
	if code, err = readFile(c.File); err != nil {
		return "", nil, badCode("code.file", "cannot be read: "+err.Error())
	} else if len(code) == 0 {
		return "", nil, badCode("code.file", "is empty")
	}
	return language, code, nil
}
