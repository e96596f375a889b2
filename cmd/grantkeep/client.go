package main

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/duration"
	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/pkg/adminclient"
	"github.com/grantkeep/grantkeep/tenants"
)

func init() { extraCommands = append(extraCommands, newClientCommand) }

func newClientCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "client", Short: "List, create, change and delete a tenant's clients"}
	conn := addConnectionFlags(cmd)
	conn.addTenantFlag(cmd)
	commands := &collectionCommands{
		noun: "client", columns: []string{"client_id", "client_name", "grant_types", "disabled"}, loss: "its tokens",
		example: `  grantkeep client update web --tenant acme disabled=true 'scope=read write'`,
		check:   tenants.CheckClientID, open: conn.clients,
		shapes: []reflect.Type{reflect.TypeFor[tenants.Client](), reflect.TypeFor[adminclient.ClientCreate]()},
	}
	commands.addTo(cmd)
	cmd.AddCommand(newClientCreateCommand(commands), newClientAddSecretCommand(commands, conn))
	return cmd
}

// addSecretFileFlag returns the function that puts the file's secret, if there
// is one, in a body.
func addSecretFileFlag(cmd *cobra.Command) func(body remote.Object) error {
	path := cmd.Flags().String("secret-file", "", "file that holds the secret (default: one is generated, and shown once)")
	return func(body remote.Object) (err error) {
		if cmd.Flags().Changed("secret-file") {
			body["client_secret"], err = readSecretFile(*path)
		}
		return err
	}
}

func newClientCreateCommand(commands *collectionCommands) *cobra.Command {
	cmd := &cobra.Command{
		Use: "create [FIELD=VALUE...]", Short: "Register a client", Long: "Register a client.\n\n" + fieldsHelp,
		Example:           "  grantkeep client create --tenant acme --name Billing --grant-type client_credentials --scope read",
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	f := cmd.Flags()
	id := f.String("id", "", "the client_id (default: generated)")
	name := f.String("name", "", "what users see")
	redirectURIs := f.StringArray("redirect-uri", nil, "a redirect URI; repeat it for more")
	grantTypes := f.StringSlice("grant-type", nil, "the grant types (default authorization_code)")
	scopes := f.StringSlice("scope", nil, "all that the client may ask for (default: the tenant's default scopes)")
	public := f.Bool("public", false, "the client cannot keep a secret")
	addSecret := addSecretFileFlag(cmd)
	_ = cmd.RegisterFlagCompletionFunc("grant-type", cobra.FixedCompletions([]string{ // the flag exists
		tenants.GrantAuthorizationCode, tenants.GrantRefreshToken, tenants.GrantClientCredentials,
		tenants.GrantDeviceCode, tenants.GrantImplicit, tenants.GrantPassword,
	}, cobra.ShellCompDirectiveNoFileComp))

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		body := remote.Object{}
		set := func(given bool, field string, value any) {
			if given {
				body[field] = value
			}
		}
		set(f.Changed("id"), "client_id", *id)
		set(f.Changed("name"), "client_name", *name)
		set(f.Changed("redirect-uri"), "redirect_uris", *redirectURIs)
		set(f.Changed("grant-type"), "grant_types", *grantTypes)
		set(f.Changed("scope"), "scope", strings.Join(*scopes, " "))
		set(*public, "token_endpoint_auth_method", tenants.AuthNone)
		if err := addSecret(body); err != nil {
			return err
		}
		return commands.create(cmd, body, args)
	}
	return cmd
}

func newClientAddSecretCommand(commands *collectionCommands, conn *connection) *cobra.Command {
	var (
		cmd       *cobra.Command
		addSecret func(remote.Object) error
		overlap   time.Duration
	)
	cmd = commands.onItem("add-secret", "Give a client another secret", func(ctx context.Context, _ remote.Collection, args []string) (remote.Object, error) {
		body := remote.Object{}
		switch {
		case overlap < 0:
			return nil, errors.New("--expire-others-in cannot be negative")
		case overlap > 0:
			body["expire_others_at"] = time.Now().Add(overlap)
		case cmd.Flags().Changed("expire-others-in"):
			body["expire_others_at"] = time.Unix(1, 0) // now, whatever this machine's clock says
		}
		if err := addSecret(body); err != nil {
			return nil, err
		}
		srv, slug, err := conn.openTenant(ctx)
		if err != nil {
			return nil, err
		}
		return srv.Secrets(slug, args[0]).Create(ctx, body)
	})
	addSecret = addSecretFileFlag(cmd)
	cmd.Flags().Var((*duration.Flag)(&overlap), "expire-others-in", "end the client's other secrets after this time, such as 7d, 24h or 0s (default never)")
	return cmd
}
