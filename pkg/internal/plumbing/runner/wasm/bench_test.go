//go:build unix

package wasm

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
)

const benchRequest = `{"tenant":{"id":"01JGXQ5N8V3T2K7M4P6R9S0W1Y","slug":"acme","issuer":"https://auth.example.com/t/acme"},` +
	`"settings":{"api_key":"open-sesame"},"grantType":"urn:example:grant-type:hello",` +
	`"client":{"id":"tutorial","name":"Tutorial","public":false,"scope":["read","write"]},"scope":["read"],"scopeRequested":true,"resources":[],` +
	`"params":{"api_key":"open-sesame","grant_type":"urn:example:grant-type:hello","scope":"read"},"repeatedParams":{},"authorizationDetails":[]}`

// BenchmarkScaffold runs the grant that plugin new writes. Use -cpu 1, as a runner has.
func BenchmarkScaffold(b *testing.B) {
	source, err := os.ReadFile("../../../../plugindir/templates/grant.go.tmpl")
	if err != nil {
		b.Fatal(err)
	}
	file := filepath.Join(b.TempDir(), "main.go")
	if err := os.WriteFile(file, bytes.ReplaceAll(source, []byte("{{.Name}}"), []byte("hello")), 0o600); err != nil {
		b.Fatal(err)
	}
	for _, variant := range []struct{ name, tags string }{{"lean", "grantkeep_nonet"}, {"http", ""}} {
		b.Run(variant.name, func(b *testing.B) {
			module, err := build("-tags="+variant.tags, file)
			if err != nil {
				b.Fatal(err)
			}
			call := func(b *testing.B, p engine.Program) {
				if result, err := p.Call(b.Context(), "grant", json.RawMessage(benchRequest), nil); string(result) != `{"subject":"hello:tutorial"}` {
					b.Fatalf("got %s, %v", result, err)
				}
			}
			start := func(b *testing.B, cacheDir string) engine.Program {
				p, err := Compile(b.Context(), module, cacheDir)
				if err == nil {
					_, _, err = p.Describe(b.Context())
				}
				if err != nil {
					b.Fatal(err)
				}
				call(b, p)
				return p
			}
			cacheDir := b.TempDir()
			warm := start(b, cacheDir)
			b.Run("call", func(b *testing.B) { measure(b, func() { call(b, warm) }) })
			b.Run("cached", func(b *testing.B) { measure(b, func() { start(b, cacheDir) }) })
			b.Run("uncached", func(b *testing.B) {
				measure(b, func() { start(b, "") })
				b.ReportMetric(float64(len(module))/1e6, "MB-module")
			})
		})
	}
}

// measure also reports processor time, which other work on the machine disturbs less.
func measure(b *testing.B, step func()) {
	before := cpuTime()
	for b.Loop() {
		step()
	}
	b.ReportMetric(float64(cpuTime()-before)/float64(b.N), "cpu-ns/op")
}

func cpuTime() int64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return usage.Utime.Nano() + usage.Stime.Nano()
}
