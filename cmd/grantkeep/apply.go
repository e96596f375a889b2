package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/reconcile"
	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/tenantfile"
	"github.com/grantkeep/grantkeep/pkg/server"
)

func init() { extraCommands = append(extraCommands, newExportCommand, newApplyCommand) }

// maxTenantFile has room for all of a tenant's modules in base64.
const maxTenantFile = 256 << 20

func newExportCommand() *cobra.Command {
	var codeDir string
	cmd := &cobra.Command{
		Use:     "export [SLUG]",
		Short:   "Print a tenant's configuration as a file for apply",
		Example: "  grantkeep export acme > acme.yaml",
		Args:    cobra.MaximumNArgs(1),
	}
	conn := addConnectionFlags(cmd)
	conn.addTenantFlag(cmd)
	cmd.Flags().StringVar(&codeDir, "code-dir", "", "write the code of the tenant's own plugins to files in this directory (default into the YAML)")
	_ = cmd.MarkFlagDirname("code-dir") // the flag exists
	cmd.ValidArgsFunction = completeNames(conn.tenants, "slug")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 {
			conn.tenant = args[0]
		}
		srv, slug, err := conn.openTenant(cmd.Context())
		if err != nil {
			return err
		}
		file, err := reconcile.Export(cmd.Context(), srv, slug, savingIn(codeDir))
		if err != nil {
			return err
		}
		for _, name := range slices.Sorted(maps.Keys(file.Plugins)) {
			if code := file.Plugins[name].Code; code != nil && code.Checksum != "" {
				fmt.Fprintf(cmd.ErrOrStderr(), "Warning: the file has only the checksum of the plugin %s; reading its code needs the role admin\n", name)
			}
		}
		return file.Write(cmd.OutOrStdout())
	}
	return cmd
}

func savingIn(dir string) reconcile.SaveCode {
	if dir == "" {
		return nil
	}
	return func(filename string, code []byte) (string, error) {
		if err := os.MkdirAll(dir, 0o750); err != nil {
			return "", err
		}
		path := filepath.Join(dir, filename)
		return filepath.ToSlash(path), os.WriteFile(path, code, 0o600)
	}
}

func newApplyCommand() *cobra.Command {
	var (
		path    string
		dryRun  bool
		options reconcile.Options
	)
	cmd := &cobra.Command{
		Use:   "apply -f FILE",
		Short: "Make a tenant match a file",
		Long: `Make a tenant match a file, and print the differences.

A section that the file leaves out is left alone. Within a section, what is left
out gets its default, but only restricted: false and allowed_groups: [] lift those
restrictions. A file with an error changes nothing.`,
		Example: "  grantkeep apply -f acme.yaml --dry-run",
		Args:    cobra.NoArgs,
	}
	conn := addConnectionFlags(cmd)
	cmd.Flags().StringVarP(&path, "file", "f", "", "the tenant's YAML file")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "print the differences and change nothing")
	cmd.Flags().BoolVar(&options.Prune, "prune", false, "delete what the file's sections do not list; a group or role loses its members for good")
	cmd.Flags().BoolVar(&options.UpdateSecrets, "update-secrets", false, "also replace the secrets that are set already")
	_ = cmd.MarkFlagRequired("file") // the flag exists
	_ = cmd.MarkFlagFilename("file", "yaml", "yml", "json")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		options.ReadSecret = func(ref tenantfile.Secret) (string, error) { return resolveSecret(filepath.Dir(path), ref) }
		options.ReadCode = func(file string) ([]byte, error) { return readCode(filepath.Dir(path), file) }
		options.CheckRule = server.CheckClaimRule
		plan, err := planFile(cmd, conn, path, options)
		if err != nil {
			return fmt.Errorf("nothing was changed:\n%w", err)
		}
		if err := plan.Print(cmd.OutOrStdout()); err != nil {
			return err
		}
		switch {
		case plan.Changes() == 0:
			fmt.Fprintln(cmd.OutOrStdout(), "No changes.")
		case dryRun:
			fmt.Fprintf(cmd.OutOrStdout(), "Changes to make: %d. This was a dry run.\n", plan.Changes())
		default:
			if err := plan.Apply(cmd.Context()); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Changes made: %d.\n", plan.Changes())
			warnings, err := plan.Warnings(cmd.Context())
			if err != nil {
				warnings = append(warnings, "the server's warnings could not be read: "+err.Error())
			}
			for _, warning := range warnings {
				fmt.Fprintln(cmd.ErrOrStderr(), "Warning:", warning)
			}
		}
		return nil
	}
	return cmd
}

func planFile(cmd *cobra.Command, conn *connection, path string, options reconcile.Options) (*reconcile.Plan, error) {
	text, err := readTextUpTo(path, maxTenantFile)
	if err != nil {
		return nil, err
	}
	file, err := tenantfile.Parse(path, text)
	if err != nil {
		return nil, err
	}
	srv, err := conn.open()
	if err != nil {
		return nil, err
	}
	return reconcile.NewPlan(cmd.Context(), srv, file, options)
}

// resolveSecret reads a relative path from the tenant file's directory.
func resolveSecret(dir string, ref tenantfile.Secret) (string, error) {
	switch {
	case filepath.IsAbs(ref.File):
		return readSecretFile(ref.File)
	case ref.File != "":
		return readSecretFile(filepath.Join(dir, ref.File))
	case os.Getenv(ref.Env) == "":
		return "", fmt.Errorf("%s is not set", ref)
	}
	return os.Getenv(ref.Env), nil
}
