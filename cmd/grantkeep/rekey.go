package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/grantkeep/grantkeep/pkg/server"
)

func newRekeyCommand() *cobra.Command {
	return eitherOperation(&cobra.Command{
		Use: "rekey", Short: "Change the key back end, the master key or Vault's keys",
		Long: `Take every key and secret to the back end that --keys names, or from
--previous-master-key to --master-key. Tokens stay valid.

Nodes may go on serving, once each has the settings of both: the new ones, with
--previous-keys or --previous-master-key. If it is interrupted, run it again.`,
	}, server.Rekey, "rotate-vault-keys", "instead, give Vault's keys new versions, and seal everything again by those", server.RotateVaultKeys)
}

func newOrphansCommand() *cobra.Command {
	return eitherOperation(&cobra.Command{
		Use: "orphans", Short: "List the keys in Vault that the database has no use for",
		Long: `List the keys in Vault that the database has no use for. Nodes destroy those that
they leave behind; this finds what an earlier release, a move or a change of back end has left.

--remove destroys only keys of this database's tenants. Never give it a copy of a
database that is in use elsewhere with the same Vault.`,
	}, server.ListOrphans, "remove", "destroy the orphans", server.RemoveOrphans)
}

// eitherOperation makes a command that runs another function if a flag is given. That
// is no setting: neither the environment nor the file can choose it.
func eitherOperation(cmd *cobra.Command, plain func(context.Context, server.Config) error, flag, usage string, flagged func(context.Context, server.Config) error) *cobra.Command {
	cmd.Args = cobra.NoArgs
	given := cmd.Flags().Bool(flag, false, usage)
	run := plain
	cmd.PreRun = func(*cobra.Command, []string) {
		if *given {
			run = flagged
		}
	}
	return withServerSettings(cmd, func(ctx context.Context, cfg server.Config, _ []string) error { return run(ctx, cfg) })
}
