package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/grantkeep/grantkeep/pkg/server"
)

func init() { extraCommands = append(extraCommands, newRecoverCommand) }

func newRecoverCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "recover [EMAIL]",
		Short: "Print a one-time link back into the console",
		Long: `Print a one-time link back into the console. With an address, the link sets that
account's password. Without, it makes a new or signed-in account an operator.
Where accounts share an address, give the account's id in its place.
An account's second factors stay, unless --clear-factors is given.

Give it the settings that the server runs with. The server may be running.`,
		Args: cobra.MaximumNArgs(1),
	}
	flag := cmd.Flags().Bool("clear-factors", false, "also remove the account's passkeys, authenticator app and recovery codes")
	load := addServerFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		clearFactors := *flag // before the environment or the config file can set it
		if clearFactors && len(args) == 0 {
			return errors.New("say whose factors to clear: grantkeep recover --clear-factors EMAIL")
		}
		cfg, err := load()
		if err != nil {
			return err
		}
		var email string
		if len(args) > 0 {
			email = args[0]
		}
		link, err := server.Recover(cmd.Context(), cfg, email, clearFactors)
		if err != nil {
			return err
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), link)
		return err
	}
	return cmd
}
