package plugindir

import (
	"bytes"
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"text/template"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

//go:embed templates
var templates embed.FS

// ScaffoldOptions describes a new plugin.
type ScaffoldOptions struct {
	Name string
	// Kind is "grant", "authenticator" or "hook".
	Kind string
	// Dir must be empty or absent.
	Dir string
	// Source is a checkout of Grantkeep to take the SDK from. By default the
	// module requires this program's release or, if it is not one, the
	// checkout that it was built from.
	Source string
}

// Scaffold writes a Go module with a working plugin and its test. It runs the
// go command to complete go.mod and go.sum.
func Scaffold(ctx context.Context, opts ScaffoldOptions) error {
	if err := pluginv1.CheckName(opts.Name); err != nil {
		return err
	}
	if opts.Kind != "grant" && opts.Kind != "authenticator" && opts.Kind != "hook" {
		return fmt.Errorf("the kind %q must be grant, authenticator or hook", opts.Kind)
	}
	entries, err := os.ReadDir(opts.Dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if len(entries) > 0 {
		return fmt.Errorf("%s is not empty; choose a new folder", opts.Dir)
	}
	sdk, err := findSDK(opts.Source)
	if err != nil {
		return err
	}
	if err := writeModule(opts, sdk); err != nil {
		return err
	}

	// Unlike tidy, this asks for no module that the build does not need.
	cmd := exec.CommandContext(ctx, "go", "list", "-mod=mod", "-deps", "-test", "./...")
	var stderr bytes.Buffer
	cmd.Dir, cmd.Env, cmd.Stderr = opts.Dir, append(os.Environ(), "GOWORK=off"), &stderr
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("wrote %s, but could not resolve its dependencies; run 'go mod tidy' there: %w\n%s", opts.Dir, err, &stderr)
	}
	return nil
}

func writeModule(opts ScaffoldOptions, sdk sdkSource) error {
	if err := os.MkdirAll(opts.Dir, 0o755); err != nil {
		return err
	}
	for file, source := range map[string]string{
		"go.mod": "go.mod.tmpl", "main.go": opts.Kind + ".go.tmpl", "main_test.go": opts.Kind + "_test.go.tmpl",
	} {
		t, err := template.ParseFS(templates, "templates/"+source)
		if err != nil {
			return err
		}
		var text bytes.Buffer
		if err := t.Execute(&text, map[string]any{"Name": opts.Name, "SDK": sdk}); err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(opts.Dir, file), text.Bytes(), 0o644); err != nil {
			return err
		}
	}
	if sdk.Dir == "" {
		return nil
	}
	// With these sums, modules that are already in the cache need no network.
	sums, err := os.ReadFile(filepath.Join(sdk.Dir, "go.sum"))
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(opts.Dir, "go.sum"), sums, 0o644)
}
