package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/pkg/adminclient"
	"github.com/grantkeep/grantkeep/pkg/plugindir"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

func newPluginPushCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "push PATH", Short: "Upload a tenant's own plugin, which runs in a sandbox", Args: cobra.ExactArgs(1),
		Long: `Upload a tenant's own plugin. PATH is a .js, .ts or .wasm file, or a folder with a
Go program, which is built for wasip1. Code that the server refuses changes nothing.
A new plugin is disabled until you enable it.

A setting's VALUE is text, or JSON if the setting is of another type; null then clears
it. Settings that you do not name are kept. Other users can see arguments, so give a
secret with --set-file.`,
		Example: "  grantkeep plugin push hello --tenant acme --enable --set-file api_key=key.txt",
	}
	conn := addConnectionFlags(cmd)
	conn.addTenantFlag(cmd)
	name := cmd.Flags().String("name", "", "the plugin's name (default: that of the file or folder)")
	enable := cmd.Flags().Bool("enable", false, "enable it")
	keep := cmd.Flags().Bool("keep-linked-users", false, "let a new plugin sign in the users of an earlier one of its name")
	values := cmd.Flags().StringArray("set", nil, "a setting, as NAME=VALUE; may be repeated")
	files := cmd.Flags().StringArray("set-file", nil, "a setting whose value is in a file, as NAME=FILE; may be repeated")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, out := cmd.Context(), cmd.OutOrStdout()
		source, err := findPluginSource(args[0])
		if err != nil {
			return err
		}
		source.name = cmp.Or(*name, source.name)
		if err := pluginv1.CheckName(source.name); err != nil {
			return fmt.Errorf("%w; give one with --name", err)
		}
		settings, err := readSettingFlags(*values, *files)
		if err != nil {
			return err
		}
		srv, slug, err := conn.openTenant(ctx)
		if err != nil {
			return err
		}
		code, err := source.code(ctx, cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		plugin, err := srv.PushPlugin(ctx, slug, source.name, source.mediaType, code, *keep)
		if err != nil {
			return placeError(source.path, err)
		}
		if plugin.Code != nil {
			fmt.Fprintf(out, "Pushed %s to %s as version %d.\n", plugin.Name, slug, plugin.Code.Version)
		}
		if len(settings) > 0 || *enable && !plugin.Enabled {
			if plugin, err = configurePlugin(ctx, srv.PluginSettings(slug), plugin, *enable, settings); err != nil {
				return fmt.Errorf("the code is uploaded, but its settings are as they were: %w", err)
			}
		}
		describePushed(out, cmd.ErrOrStderr(), plugin)
		return nil
	}
	return cmd
}

func readSettingFlags(values, files []string) (map[string]string, error) {
	settings := map[string]string{}
	for i, assignment := range slices.Concat(values, files) {
		name, text, ok := strings.Cut(assignment, "=")
		if !ok || name == "" {
			return nil, errors.New("--set takes NAME=VALUE, and --set-file NAME=FILE")
		}
		if _, twice := settings[name]; twice {
			return nil, fmt.Errorf("%s is given twice; keep one", name)
		}
		if i >= len(values) {
			var err error
			if text, err = readSecretFile(text); err != nil {
				return nil, err
			}
		}
		settings[name] = text
	}
	return settings, nil
}

// placeError begins an error as compilers do, so that an editor can go there.
func placeError(path string, err error) error {
	p := remote.Refusal(err)
	if p == nil {
		return fmt.Errorf("%s: %w", path, err)
	} else if p.Line == nil {
		return fmt.Errorf("%s: %s", path, strings.Replace(err.Error(), "send keep_linked_users=true", "add --keep-linked-users", 1))
	}
	place := fmt.Sprintf("%s:%d", path, *p.Line)
	if p.Column != nil {
		place += fmt.Sprintf(":%d", *p.Column)
	}
	return fmt.Errorf("%s: %s", place, strings.TrimPrefix(p.Detail, fmt.Sprintf("line %d: ", *p.Line)))
}

func configurePlugin(
	ctx context.Context, plugins remote.Collection, plugin adminclient.TenantPlugin, enable bool, settings map[string]string,
) (adminclient.TenantPlugin, error) {
	config := remote.Object{}
	for name, text := range settings {
		config[name] = text // the server refuses what is unknown, or of the wrong type
	}
	for _, s := range plugin.Plugin.Settings {
		text, given := settings[s.Name]
		switch kept, has := plugin.Config[s.Name]; {
		case given && s.Type != "string" && s.Type != "text" && json.Valid([]byte(text)):
			config[s.Name] = json.RawMessage(text)
		case !given && has:
			config[s.Name] = kept
		}
	}
	reply, err := plugins.Update(ctx, plugin.Name, remote.Object{"enabled": enable || plugin.Enabled, "config": config})
	var saved adminclient.TenantPlugin
	if err == nil {
		err = remote.Convert(reply, &saved)
	}
	return saved, err
}

func describePushed(out, warnings io.Writer, plugin adminclient.TenantPlugin) {
	d := plugin.Plugin
	fmt.Fprintf(out, "  serves: %s\n", pluginServes(plugindir.Plugin{
		GrantTypes: d.GrantTypes, Authenticator: d.Authenticator != nil, TokenHook: d.TokenHook != nil && *d.TokenHook,
	}))
	if plugin.Enabled {
		fmt.Fprintln(out, "It is enabled.")
	} else {
		fmt.Fprintln(out, "It is disabled; push it with --enable, or enable it in the console.")
	}
	if plugin.Warnings != nil {
		for _, w := range *plugin.Warnings {
			fmt.Fprintf(warnings, "Warning: %s\n", w.Detail)
		}
	}
}
