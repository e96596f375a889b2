package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/pkg/server"
	"github.com/grantkeep/grantkeep/tenants"
)

const connectionHelp = `The token is an API key or the operator token. It comes from the first of
--token-file, GRANTKEEP_TOKEN, GRANTKEEP_TOKEN_FILE, GRANTKEEP_OPERATOR_TOKEN and
GRANTKEEP_OPERATOR_TOKEN_FILE that is set.`

// connection is the flags of a command that calls a server's admin API.
type connection struct{ url, tokenFile, tenant string }

func addConnectionFlags(cmd *cobra.Command) *connection {
	c := &connection{}
	cmd.Long = cmp.Or(cmd.Long, cmd.Short+".") + "\n\n" + connectionHelp
	cmd.PersistentFlags().StringVar(&c.url, "url", "", "the server (default GRANTKEEP_URL, GRANTKEEP_ADMIN_URL, GRANTKEEP_PUBLIC_URL or http://"+server.DefaultListen+")")
	cmd.PersistentFlags().StringVar(&c.tokenFile, "token-file", "", "file that holds the token")
	return c
}

func (c *connection) addTenantFlag(cmd *cobra.Command) {
	cmd.PersistentFlags().StringVarP(&c.tenant, "tenant", "t", "", "the tenant's slug (default GRANTKEEP_TENANT, or the API key's tenant)")
	_ = cmd.RegisterFlagCompletionFunc("tenant", completeNames(c.tenants, "slug")) // the flag exists
}

func (c *connection) token() (string, error) {
	for _, source := range []struct{ value, file string }{
		{"", c.tokenFile},
		{os.Getenv("GRANTKEEP_TOKEN"), os.Getenv("GRANTKEEP_TOKEN_FILE")},
		{os.Getenv("GRANTKEEP_OPERATOR_TOKEN"), os.Getenv("GRANTKEEP_OPERATOR_TOKEN_FILE")},
	} {
		if source.value != "" {
			return source.value, nil
		}
		if source.file != "" {
			return readSecretFile(source.file)
		}
	}
	return "", errors.New("no token; set GRANTKEEP_TOKEN to an API key or the operator token, or pass --token-file")
}

// readSecretFile leaves out the line ending that editors and echo add.
func readSecretFile(path string) (string, error) {
	text, err := readText(path)
	if text = strings.TrimRight(text, "\r\n"); err == nil && text == "" {
		err = fmt.Errorf("%s is empty", path)
	}
	return text, err
}

func (c *connection) open() (*remote.Server, error) {
	token, err := c.token()
	if err != nil {
		return nil, err
	}
	address := cmp.Or(c.url, os.Getenv("GRANTKEEP_URL"), os.Getenv("GRANTKEEP_ADMIN_URL"), os.Getenv("GRANTKEEP_PUBLIC_URL"), "http://"+server.DefaultListen)
	return remote.New(address, strings.TrimSpace(token))
}

// openTenant also returns the slug of the tenant that is meant.
func (c *connection) openTenant(ctx context.Context) (*remote.Server, string, error) {
	srv, err := c.open()
	if err != nil {
		return nil, "", err
	}
	slug := cmp.Or(c.tenant, os.Getenv("GRANTKEEP_TENANT"))
	if slug == "" {
		caller, err := srv.Caller(ctx)
		if err != nil {
			return nil, "", err
		}
		if slug, _ = caller["tenant"].(string); slug == "" {
			return nil, "", errors.New("say which tenant, with --tenant SLUG")
		}
	}
	if err := tenants.CheckSlug(slug); err != nil {
		return nil, "", err
	}
	_, err = srv.Tenants().Get(ctx, slug)
	return srv, slug, nameMissing(err, "tenant", slug)
}

// nameMissing says what a 404 is about.
func nameMissing(err error, kind, id string) error {
	if remote.NotFound(err) {
		return fmt.Errorf("there is no %s %q that this token may see", kind, id)
	}
	return err
}

// collectionOpener connects, and returns what a command works on.
type collectionOpener func(context.Context) (remote.Collection, error)

func (c *connection) tenants(context.Context) (remote.Collection, error) {
	srv, err := c.open()
	if err != nil {
		return remote.Collection{}, err
	}
	return srv.Tenants(), nil
}

func (c *connection) clients(ctx context.Context) (remote.Collection, error) {
	srv, slug, err := c.openTenant(ctx)
	if err != nil {
		return remote.Collection{}, err
	}
	return srv.Clients(slug), nil
}

// completeNames offers a shell the names that the server has.
func completeNames(open collectionOpener, field string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, _ []string, typed string) (names []string, _ cobra.ShellCompDirective) {
		ctx, cancel := context.WithTimeout(cmd.Context(), 10*time.Second)
		defer cancel()
		var items []remote.Object
		if collection, err := open(ctx); err == nil {
			items, _ = collection.List(ctx) // a shell has nowhere to show an error
		}
		for _, item := range items {
			// A shell may expand what it is offered, and a stranger can choose a client_id.
			if name := fmt.Sprint(item[field]); strings.HasPrefix(name, typed) && !strings.ContainsAny(name, "$`\\\"'(){}[]<>|&;*?!") {
				names = append(names, name)
			}
		}
		return names, cobra.ShellCompDirectiveNoFileComp
	}
}
