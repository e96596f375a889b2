package main

import (
	"cmp"
	"context"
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
	conn := addConnectionFlags(cmd)
	commands := &collectionCommands{
		noun: "tenant", columns: []string{"slug", "name", "status", "issuer"}, loss: "its users, clients and keys",
		example: "  grantkeep tenant update acme status=suspended quota.clients=100",
		check:   tenants.CheckSlug, open: conn.tenants,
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
	cmd.AddCommand(create, newDeletedTenantsCommand(conn))
	return cmd
}

func newDeletedTenantsCommand(conn *connection) *cobra.Command {
	cmd := &cobra.Command{Use: "deleted", Short: "List, restore and purge the deleted tenants that the server still keeps"}
	commands := &collectionCommands{
		noun: "deleted tenant", columns: []string{"slug", "name", "deleted_at", "restorable_until"}, loss: "its users, clients and keys", check: tenants.CheckSlug,
		open: func(context.Context) (remote.Collection, error) {
			srv, err := conn.open()
			if err != nil {
				return remote.Collection{}, err
			}
			return srv.DeletedTenants(), nil
		},
	}
	purge := commands.delete()
	purge.Use, purge.Short = "purge SLUG", "Destroy a deleted tenant now"
	commands.group(cmd, commands.list(), purge, commands.onItem("restore", "Restore a deleted tenant", func(ctx context.Context, in remote.Collection, args []string) (remote.Object, error) {
		return in.Restore(ctx, args[0])
	}))
	return cmd
}
