package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/grantkeep/grantkeep/pkg/server"
)

func init() {
	extraCommands = append(extraCommands,
		operation("doctor", "Check a node's set-up, and say how to mend it",
			`Check the database, its schema, the master key or Vault, the plugins and the
public URL. Give it the settings that the server runs with. It exits with 1 on a
fault. In Vault it makes two keys and deletes them, and in the database it counts
refused logins to Vault. It changes nothing else.`, server.Doctor),
		newMigrateCommand,
		operation("move", "Move from the embedded database to MySQL and Vault",
			`Copy the embedded database in --data-dir to the empty one at --database-url.
With --keys vault or vault-wrapped, also move the keys there. Tokens stay valid.

Stop the server first. The source is not changed, and the target gets every row or none.`, server.Move),
		newRekeyCommand,
		newOrphansCommand,
		fileOperation("backup", "Write the embedded database to a file",
			`Write the embedded database to a new file. The server may be running.
The file holds neither the master key nor the installed plugins.`, server.Backup),
		fileOperation("restore", "Make a backup the embedded database",
			"Check a backup, and make it the database of a --data-dir that has none.", server.Restore),
	)
}

func newMigrateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "migrate", Short: "Bring the database's schema up to date", Args: cobra.NoArgs,
		Long: "Bring the database's schema up to date. The server does the same when it starts.",
	}
	return withServerSettings(cmd, func(ctx context.Context, cfg server.Config, _ []string) error {
		if cfg.DatabaseURL == "" {
			if err := checkBeforeMaking(cmd, cmp.Or(cfg.DataDir, server.DefaultDataDir)); err != nil {
				return err
			}
		}
		return server.Migrate(ctx, cfg)
	})
}

func operation(name, short, long string, run func(context.Context, server.Config) error) func() *cobra.Command {
	return func() *cobra.Command {
		return withServerSettings(&cobra.Command{Use: name, Short: short, Long: long, Args: cobra.NoArgs},
			func(ctx context.Context, cfg server.Config, _ []string) error { return run(ctx, cfg) })
	}
}

func fileOperation(name, short, long string, run func(context.Context, server.Config, string) error) func() *cobra.Command {
	return func() *cobra.Command {
		return withServerSettings(&cobra.Command{Use: name + " FILE", Short: short, Long: long, Args: cobra.ExactArgs(1)},
			func(ctx context.Context, cfg server.Config, args []string) error { return run(ctx, cfg, args[0]) })
	}
}
