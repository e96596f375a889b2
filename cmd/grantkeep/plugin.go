package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/grantkeep/grantkeep/pkg/plugindir"
)

func newPluginCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "plugin", Short: "Write, push, install, list and remove plugins"}
	cmd.AddCommand(newPluginNewCommand(), newPluginPushCommand(), newPluginInstallCommand(), newPluginListCommand(), newPluginRemoveCommand())
	return cmd
}

const pluginNextSteps = `Wrote %[1]s. Test it, and upload it as a tenant's own:

  go -C %[1]s test
  grantkeep plugin push %[1]s --name %[2]s --tenant SLUG

Or, as the operator, install it on this node:

  go -C %[1]s build -o %[2]s
  grantkeep plugin install %[1]s/%[2]s
`

func newPluginNewCommand() *cobra.Command {
	var opts plugindir.ScaffoldOptions
	cmd := &cobra.Command{
		Use:   "new NAME",
		Short: "Write a Go module with a working plugin and its test",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.Name, opts.Dir = args[0], cmp.Or(opts.Dir, args[0])
			if err := plugindir.Scaffold(cmd.Context(), opts); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), pluginNextSteps, opts.Dir, opts.Name)
			return nil
		},
	}
	cmd.Flags().StringVar(&opts.Kind, "kind", "grant", "grant, authenticator or hook")
	cmd.Flags().StringVar(&opts.Dir, "dir", "", "where to write it (default NAME)")
	cmd.Flags().StringVar(&opts.Source, "source", "", "a checkout of Grantkeep to take the SDK from (default: what this binary was built from)")
	return cmd
}

func newPluginInstallCommand() *cobra.Command {
	var (
		findDir func() (string, error)
		opts    plugindir.InstallOptions
	)
	cmd := &cobra.Command{
		Use:   "install PATH",
		Short: "Install or upgrade a plugin; the server needs no restart",
		Long: `Install or upgrade the plugin at PATH: an executable, or a folder with a plugin.json.

Unless it asks to be confined, a plugin runs with the rights of the server's user,
and this command runs it with yours. Install only what you would trust with the
server itself.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			// An unset shell variable must not offer the plugin to everybody.
			if cmd.Flags().Changed("tenants") && len(opts.Tenants) == 0 {
				return errors.New("--tenants is empty; list slugs, or use --all-tenants")
			}
			dataDir, err := findDir()
			if err != nil {
				return err
			}
			if err := checkBeforeMaking(cmd, dataDir); err != nil {
				return err
			}
			p, err := plugindir.Install(cmd.Context(), dataDir, args[0], opts)
			if err != nil {
				return err
			}
			out := cmd.OutOrStdout()
			fmt.Fprintf(out, "Installed %s %s in %s.\n  serves:  %s\n  tenants: %s\n", p.Name, p.Version, absolute(dataDir), pluginServes(p), pluginTenants(p))
			if !p.Confined {
				fmt.Fprintln(out, "It is not confined: it can read whatever the server can.")
			}
			fmt.Fprintf(out, "A tenant enables it with PUT /admin/v1/tenants/{slug}/plugins/%s.\n", p.Name)
			return nil
		},
	}
	findDir = addDataDirFlags(cmd)
	cmd.Flags().StringSliceVar(&opts.Tenants, "tenants", nil, "offer it only to these tenants, by slug (default: all, or as before in an upgrade)")
	cmd.Flags().BoolVar(&opts.AllTenants, "all-tenants", false, "in an upgrade, offer it to all tenants again")
	return cmd
}

func newPluginListCommand() *cobra.Command {
	var (
		findDir func() (string, error)
		asJSON  bool
	)
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the bundled and installed plugins",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			dataDir, err := findDir()
			if err != nil {
				return err
			}
			if err := missingDataDir(dataDir); err != nil {
				fmt.Fprintf(cmd.ErrOrStderr(), "Warning: %s; to see installed plugins, %s.\n", err, dataDirAdvice)
			}
			plugins, err := plugindir.List(dataDir)
			if err != nil {
				return err
			}
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(plugins)
			}
			table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			fmt.Fprintln(table, "NAME\tVERSION\tSOURCE\tCONFINED\tTENANTS\tSERVES")
			for _, p := range plugins {
				source := "installed"
				if p.Bundled {
					source = "bundled"
				}
				fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", p.Name, p.Version, source, pluginConfined(p), pluginTenants(p), pluginServes(p))
			}
			return table.Flush()
		},
	}
	findDir = addDataDirFlags(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func newPluginRemoveCommand() *cobra.Command {
	var findDir func() (string, error)
	cmd := &cobra.Command{
		Use:   "remove NAME",
		Short: "Remove a plugin; calls in flight finish",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dataDir, err := findDir()
			if err != nil {
				return err
			}
			if err := missingDataDir(dataDir); err != nil {
				return fmt.Errorf("%w; %s", err, dataDirAdvice)
			}
			if err := plugindir.Remove(dataDir, args[0]); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Removed %s.\n", args[0])
			return nil
		},
	}
	findDir = addDataDirFlags(cmd)
	return cmd
}

func pluginTenants(p plugindir.Plugin) string { return cmp.Or(strings.Join(p.Tenants, ","), "all") }

func pluginConfined(p plugindir.Plugin) string {
	if p.Confined {
		return "yes"
	}
	return "no"
}

func pluginServes(p plugindir.Plugin) string {
	if p.Problem != "" {
		return "nothing: " + p.Problem
	}
	serves := slices.Clone(p.GrantTypes)
	if p.Authenticator {
		serves = append(serves, "sign-in")
	}
	if p.TokenHook {
		serves = append(serves, "token hook")
	}
	return strings.Join(serves, ", ")
}
