package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

func init() { extraCommands = append(extraCommands, newUserCommand) }

func newUserCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "user", Short: "Import a tenant's users", Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() }}
	cmd.AddCommand(newUserImportCommand())
	return cmd
}

func newUserImportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "import FILE", Short: "Create users from CSV or JSON Lines, with their password hashes", Args: cobra.ExactArgs(1),
		Long: `Create users from CSV or JSON Lines of up to 64 MiB; - is standard input. The
columns are username, email, name, password_hash, email_verified, disabled, groups,
roles, attributes and the standard claims of OpenID Connect. A hash is bcrypt, argon2
or PBKDF2.

Good rows are imported and bad ones listed. A user who exists is left alone, so
it is safe to run twice. The exit status is 1 if any row fails.`,
		Example: "  grantkeep user import users.csv --tenant acme --dry-run",
	}
	conn := addConnectionFlags(cmd)
	conn.addTenantFlag(cmd)
	dryRun := cmd.Flags().Bool("dry-run", false, "check the file, and change nothing")
	ignore := cmd.Flags().StringSlice("ignore", nil, "columns or keys to leave out")
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		data, err := readImportFile(cmd, args[0])
		if err != nil {
			return err
		}
		srv, slug, err := conn.openTenant(cmd.Context())
		if err != nil {
			return err
		}
		bar := newProgressBar(cmd.ErrOrStderr())
		params := adminclient.ImportUsersParams{DryRun: dryRun, Ignore: new(strings.Join(*ignore, ","))}
		report, err := srv.ImportUsers(cmd.Context(), slug, params, bytes.NewReader(data), bar.show)
		bar.clear()
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		if *asJSON {
			err = json.NewEncoder(cmd.OutOrStdout()).Encode(report)
		} else {
			_, err = io.WriteString(cmd.OutOrStdout(), describeImport(args[0], report))
		}
		return errors.Join(err, importOutcome(report))
	}
	return cmd
}

func readImportFile(cmd *cobra.Command, path string) ([]byte, error) {
	source := cmd.InOrStdin()
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		source = file
	}
	const limit = 64 << 20
	data, err := io.ReadAll(io.LimitReader(source, limit+1))
	if len(data) > limit {
		return nil, fmt.Errorf("%s is larger than 64 MiB; split it", path)
	}
	return data, err
}

// progressBar counts rows, on a terminal only.
type progressBar struct {
	terminal io.Writer
	bar      *progressbar.ProgressBar
}

func newProgressBar(w io.Writer) *progressBar {
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		return &progressBar{terminal: w}
	}
	return &progressBar{}
}

func (p *progressBar) show(r adminclient.ImportReport) {
	if p.terminal == nil {
		return
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions(r.Rows, progressbar.OptionSetWriter(p.terminal), progressbar.OptionShowCount(),
			progressbar.OptionSetWidth(30), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	}
	_ = p.bar.Set(r.Created + r.Existing + r.Failed) // the import goes on without its bar
}

func (p *progressBar) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}

func describeImport(path string, r adminclient.ImportReport) string {
	var text strings.Builder
	for _, e := range r.Errors {
		fmt.Fprintf(&text, "%s:%d: %s\n", path, e.Line, e.Detail)
	}
	if more := r.Failed - len(r.Errors); more > 0 {
		fmt.Fprintf(&text, "and %d more\n", more)
	}
	created := "created"
	if r.DryRun {
		created = "to create"
		text.WriteString("Dry run: nothing was changed.\n")
	}
	fmt.Fprintf(&text, "Rows: %d; %s: %d (%d without a password); exist already: %d; failed: %d\n", r.Rows, created, r.Created, r.WithoutPassword, r.Existing, r.Failed)
	return text.String()
}

func importOutcome(r adminclient.ImportReport) error {
	switch {
	case r.Detail != nil:
		return fmt.Errorf("the import stopped part-way: %s; run it again to go on", *r.Detail)
	case r.Failed > 0:
		return fmt.Errorf("%d of %d rows failed; mend them and run it again", r.Failed, r.Rows)
	}
	return nil
}
