package wasm

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func vector(content []byte) []byte {
	return append(binary.AppendUvarint(nil, uint64(len(content))), content...)
}

func section(id byte, entries ...[]byte) []byte {
	return append([]byte{id}, vector(append([]byte{byte(len(entries))}, slices.Concat(entries...)...))...)
}

// assemble returns a module with one page of memory that begins with data. It
// imports next, host and read as functions 0 to 2; function 3, _start, has the code.
func assemble(data string, code ...[]byte) []byte {
	const i32 = 0x7f
	name := func(s string) []byte { return vector([]byte(s)) }
	function := func(s string, signature byte) []byte {
		return slices.Concat(name(abiModule), name(s), []byte{0, signature})
	}
	return slices.Concat([]byte("\x00asm\x01\x00\x00\x00"),
		section(1, []byte{0x60, 2, i32, i32, 1, i32}, []byte{0x60, 2, i32, i32, 0}, []byte{0x60, 0, 0}),
		section(2, function("next", 0), function("host", 0), function("read", 1)),
		section(3, []byte{2}),
		section(5, []byte{0, 0x81, 0}),
		section(7, append(name("_start"), 0, 3), append(name("memory"), 2, 0)),
		section(10, vector(slices.Concat([]byte{0}, slices.Concat(code...), []byte{0x0b}))),
		section(11, append([]byte{0, 0x41, 0, 0x0b}, name(data)...)))
}

func constant(n int) []byte {
	return []byte{0x41, byte(n) | 0x80, byte(n>>7) | 0x80, byte(n>>14) | 0x80, byte(n>>21) | 0x80, byte(n>>28) & 0x7f}
}

func next(address, size int) []byte {
	return slices.Concat(constant(address), constant(size), []byte{0x10, 0, 0x1a})
}

func host(address, size int) []byte {
	return slices.Concat(constant(address), constant(size), []byte{0x10, 1, 0x1a})
}

func read(address, size int) []byte {
	return slices.Concat(constant(address), constant(size), []byte{0x10, 2})
}

func forever(code []byte) []byte {
	return slices.Concat([]byte{0x03, 0x40}, code, []byte{0x0c, 0, 0x0b})
}

// answering returns a module that gives every call the same answer.
func answering(answer string) []byte { return assemble(answer, forever(next(0, len(answer)))) }

func TestAModuleThatDoesNotFitIsRefused(t *testing.T) {
	t.Parallel()
	sound := answering("ok\nnull")
	with := func(old, changed string) []byte { return bytes.Replace(sound, []byte(old), []byte(changed), 1) }
	for want, module := range map[string][]byte{
		"not a WebAssembly core module":         []byte("export function grant() {}"),
		"the module is not valid":               sound[:len(sound)/2],
		`imports "hose" from "grantkeep_v1"`:    with("host", "hose"),
		`imports "next" from "grantkeep_v2"`:    with("_v1", "_v2"),
		"must import read as (i32, i32) -> ()":  with("host", "read"),
		"must export the function _start":       with("_start", "_begin"),
		`export it as "memory"`:                 with("memory", "memoir"),
		"does not import next":                  with("next", "host"),
		"min 513 pages (32 Mi) over limit of 5": with("\x00\x81\x00", "\x00\x81\x04"),
	} {
		_, err := Compile(t.Context(), module, t.TempDir())
		wantFailure(t, err, want)
	}
}

func TestAModuleHasLittleTimeToDescribeItself(t *testing.T) {
	t.Parallel()
	const request = "get\n{}"
	p, err := Compile(t.Context(), assemble(request, forever(host(0, len(request)))), "")
	if err != nil {
		t.Fatal(err)
	}
	p.(*program).describeTime = time.Millisecond
	_, _, err = p.Describe(t.Context())
	wantFailure(t, err, "stopped after 1ms, before it had described itself")
}

func TestAModuleThatBreaksTheABIFailsItsCall(t *testing.T) {
	t.Parallel()
	first := next(0, 0)
	for want, module := range map[string][]byte{
		"gave next 2 bytes at address 65535, which is outside":      assemble("", first, next(pageSize-1, 2)),
		"gave host 2 bytes at address 4294967295, which is outside": assemble("", first, host(-1, 2)),
		"gave read 4294967295 bytes at address 1, which is outside": assemble("", first, read(1, -1)),
		"gave read 3 bytes for a message of 8":                      assemble("", first, read(0, 3)),
		"an answer must be a word, a newline and a body":            answering("ok"),
		"a request to the host must be a word":                      assemble("", first, host(0, 9)),
		`must begin with ok, error or unavailable, not "yes"`:       answering("yes\n{}"),
		"the result is not JSON":                                    answering("ok\n{"),
		"main function returned with no answer":                     assemble("", first),
		"the module stopped: unreachable":                           assemble("", first, []byte{0}),
		"the module stopped: stack overflow":                        assemble("", []byte{0x10, 3}),
	} {
		p, err := Compile(t.Context(), module, "")
		if err != nil {
			t.Fatalf("%s: %v", want, err)
		}
		_, err = p.Call(t.Context(), "grant", json.RawMessage("{}"), nil)
		wantFailure(t, err, want)
	}
}

func TestAFailureIsBoundedText(t *testing.T) {
	t.Parallel()
	p, err := Compile(t.Context(), answering("error\n\xff"+strings.Repeat("é", 2000)), "")
	if err != nil {
		t.Fatal(err)
	}
	if _, err = p.Call(t.Context(), "grant", nil, nil); err == nil || err.Error() != strings.Repeat("é", maxMessage/2-1) {
		t.Errorf("got %q", err)
	}
}

func TestADescriptionMustNameFunctions(t *testing.T) {
	t.Parallel()
	for result, sound := range map[string]bool{`{"functions":["token"]}`: true, `null`: false, `{"functions":["token"],"plugins":{}}`: false} {
		p, err := Compile(t.Context(), answering("ok\n"+result), "")
		if err != nil {
			t.Fatal(err)
		}
		if _, _, err := p.Describe(t.Context()); (err == nil) != sound {
			t.Errorf("%s: got %v", result, err)
		}
	}
}

func TestTheHostIsThereOnlyDuringACall(t *testing.T) {
	t.Parallel()
	const request = "get\n{}"
	ask := host(0, len(request))
	p, err := Compile(t.Context(), assemble(request, ask, next(0, 0), forever(ask)), "")
	if err != nil {
		t.Fatal(err)
	}
	ctx, end := context.WithCancelCause(t.Context())
	defer end(nil)
	asked := 0
	_, err = p.Call(ctx, "grant", nil, func(context.Context, string, json.RawMessage) (json.RawMessage, error) {
		asked++
		end(errors.New("enough"))
		return nil, nil
	})
	if wantFailure(t, err, "enough"); asked != 1 {
		t.Errorf("the host was asked %d times", asked)
	}

	if p, err = Compile(t.Context(), assemble(request, ask), ""); err != nil {
		t.Fatal(err)
	}
	var s script
	if _, err := p.Call(t.Context(), "grant", nil, s.host); err == nil || len(s.asked) > 0 {
		t.Errorf("while it started, the host was asked %q: %v", s.asked, err)
	}
}

func TestTheCacheIsFilledAndIsNotNeededLater(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for _, state := range []string{"empty", "filled", "damaged", "removed"} {
		p, err := Compile(t.Context(), answering("ok\n7"), dir)
		if err != nil {
			t.Fatalf("%s: %v", state, err)
		}
		files, _ := fs.Glob(os.DirFS(dir), "*/*")
		switch {
		case len(files) != 1:
			t.Fatalf("%s: the cache has %q", state, files)
		case state == "filled":
			err = os.WriteFile(filepath.Join(dir, files[0]), []byte("damaged"), 0o600)
		case state == "removed":
			err = os.RemoveAll(dir)
		}
		if got, callErr := p.Call(t.Context(), "grant", nil, nil); errors.Join(err, callErr) != nil || string(got) != "7" {
			t.Errorf("%s: got %s, %v, %v", state, got, err, callErr)
		}
	}
}
