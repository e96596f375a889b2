package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
)

const (
	wasmMediaType = "application/wasm"
	maxModule     = 16 << 20
)

var codeMediaTypes = map[string]string{
	".js": "text/javascript", ".mjs": "text/javascript", ".ts": "text/typescript", ".mts": "text/typescript", ".wasm": wasmMediaType,
}

// pluginSource is what plugin push was pointed at.
type pluginSource struct {
	path, name, mediaType string
	isFolder              bool
}

func findPluginSource(path string) (pluginSource, error) {
	info, err := os.Stat(path)
	if err != nil {
		return pluginSource{}, err
	}
	name, extension := filepath.Base(absolute(path)), filepath.Ext(path)
	if info.IsDir() {
		return pluginSource{path: path, name: name, mediaType: wasmMediaType, isFolder: true}, nil
	}
	mediaType := codeMediaTypes[strings.ToLower(extension)]
	if mediaType == "" {
		return pluginSource{}, fmt.Errorf("%s is not a .js, .ts or .wasm file; for Go, name its folder", path)
	}
	return pluginSource{path: path, name: strings.TrimSuffix(name, extension), mediaType: mediaType}, nil
}

// code reads a file, or builds a folder.
func (s pluginSource) code(ctx context.Context, progress io.Writer) ([]byte, error) {
	path := s.path
	if s.isFolder {
		scratch, err := os.MkdirTemp("", "grantkeep-push")
		if err != nil {
			return nil, err
		}
		defer os.RemoveAll(scratch)
		path = filepath.Join(scratch, "plugin.wasm")
		if err := buildModule(ctx, s.path, path, progress); err != nil {
			return nil, err
		}
	}
	return readCode("", path)
}

// readCode reads a relative path from dir. UTF-16, as PowerShell writes, becomes UTF-8.
// All else stays as it is, so that a file that export wrote has the server's checksum.
func readCode(dir, path string) ([]byte, error) {
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	code, err := io.ReadAll(io.LimitReader(file, maxModule+1))
	switch {
	case err != nil:
		return nil, err
	case len(code) > maxModule:
		return nil, fmt.Errorf("%s is larger than %d MiB, which no server takes", path, maxModule>>20)
	case bytes.HasPrefix(code, []byte("\xff\xfe")), bytes.HasPrefix(code, []byte("\xfe\xff")):
		return unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM).NewDecoder().Bytes(code)
	}
	return code, nil
}

// buildModule compiles a Go program for wasip1. The same source gives the same
// bytes, so that pushing it again makes no new version.
func buildModule(ctx context.Context, dir, output string, progress io.Writer) error {
	if entries, err := os.ReadDir(dir); err != nil {
		return err
	} else if !slices.ContainsFunc(entries, func(e os.DirEntry) bool { return filepath.Ext(e.Name()) == ".go" }) {
		return fmt.Errorf("%s has no Go files; for another language, name a .js, .ts or .wasm file", dir)
	}
	fmt.Fprintf(progress, "Building %s for wasip1.\n", dir)
	build := func(flags ...string) ([]byte, error) {
		args := []string{"build", "-buildmode=exe", "-buildvcs=false", "-trimpath", "-ldflags=-s -w", "-o", output}
		cmd := exec.CommandContext(ctx, "go", append(args, flags...)...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOOS=wasip1", "GOARCH=wasm")
		return cmd.CombinedOutput()
	}
	// This is a third smaller, and compiles unless the plugin uses the network.
	if _, err := build("-tags=grantkeep_nonet"); err == nil {
		return nil
	}
	printed, err := build()
	switch {
	case err == nil:
		return nil
	case errors.Is(err, exec.ErrNotFound):
		return fmt.Errorf("building %s needs Go on the PATH", dir)
	}
	// The go command's paths start from dir, and the user's editor starts from here.
	printed = regexp.MustCompile(`(?m)^[^\s/:][^\s:]*\.go:\d`).ReplaceAllFunc(printed, func(place []byte) []byte {
		return []byte(filepath.Join(dir, string(place)))
	})
	return fmt.Errorf("%s does not build for wasip1 (%w):\n%s", dir, err, bytes.TrimSpace(printed))
}
