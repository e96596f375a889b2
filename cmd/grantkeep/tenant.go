package main

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/pkg/adminclient"
	"github.com/grantkeep/grantkeep/tenants"
)

func init() { extraCommands = append(extraCommands, newTenantCommand) }

func newTenantCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "tenant", Short: "List, create, change and delete tenants"}
	commands := &collectionCommands{
		noun: "tenant", columns: []string{"slug", "name", "status", "issuer"}, loss: "its users, clients and keys",
		example: "  grantkeep tenant update acme status=suspended quota.clients=100",
		check:   tenants.CheckSlug, open: addConnectionFlags(cmd).tenants,
		shapes: []reflect.Type{reflect.TypeFor[tenants.Settings](), reflect.TypeFor[adminclient.TenantCreate]()},
	}
	commands.addTo(cmd)

	var name string
	create := &cobra.Command{
		Use: "create SLUG [FIELD=VALUE...]", Short: "Create a tenant", Long: "Create a tenant.\n\n" + fieldsHelp,
		Example: `  grantkeep tenant create acme --name "Acme Ltd"`,
		Args:    cobra.MinimumNArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			body := remote.Object{"slug": args[0]}
			if !slices.ContainsFunc(args[1:], func(a string) bool { return strings.HasPrefix(a, "name=") }) || name != "" {
				body["name"] = cmp.Or(name, args[0])
			}
			return commands.create(cmd, body, args[1:])
		},
	}
	create.Flags().StringVar(&name, "name", "", "what users see (default SLUG)")
	cmd.AddCommand(create)
	return cmd
}
