package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"reflect"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/tenantfile"
)

// collectionCommands makes the commands that tenants and clients have in common.
type collectionCommands struct {
	noun string
	// columns are the fields that list shows. The first names an item.
	columns []string
	// shapes give the types of the fields.
	shapes []reflect.Type
	// loss is what goes with a deleted item.
	loss    string
	example string
	check   func(id string) error
	open    collectionOpener
	asJSON  bool
}

func (c *collectionCommands) addTo(parent *cobra.Command) {
	c.group(parent, c.list(), c.get(), c.update(), c.delete())
}

func (c *collectionCommands) group(parent *cobra.Command, commands ...*cobra.Command) {
	parent.PersistentFlags().BoolVar(&c.asJSON, "json", false, "print JSON")
	// Otherwise a misspelt subcommand would succeed.
	parent.Args, parent.RunE = cobra.NoArgs, func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	parent.AddCommand(commands...)
}

func (c *collectionCommands) print(w io.Writer, value any) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	if !c.asJSON {
		return tenantfile.WriteYAML(w, data)
	}
	_, err = fmt.Fprintf(w, "%s\n", data)
	return err
}

func (c *collectionCommands) list() *cobra.Command {
	return &cobra.Command{
		Use: "list", Short: "List the " + c.noun + "s", Args: cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			collection, err := c.open(cmd.Context())
			if err != nil {
				return err
			}
			items, err := collection.List(cmd.Context())
			if err != nil {
				return err
			}
			if c.asJSON {
				return c.print(cmd.OutOrStdout(), items)
			}
			table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			fmt.Fprintln(table, strings.ToUpper(strings.Join(c.columns, "\t")))
			for _, item := range items {
				cells := make([]string, len(c.columns))
				for i, column := range c.columns {
					cells[i] = fmt.Sprint(item[column])
				}
				fmt.Fprintln(table, strings.Join(cells, "\t"))
			}
			return table.Flush()
		},
	}
}

// create creates an item and prints it.
func (c *collectionCommands) create(cmd *cobra.Command, body remote.Object, assignments []string) error {
	if err := assignFields(body, c.shapes, assignments); err != nil {
		return err
	}
	collection, err := c.open(cmd.Context())
	if err != nil {
		return err
	}
	item, err := collection.Create(cmd.Context(), body)
	if err != nil {
		return err
	}
	return c.print(cmd.OutOrStdout(), item)
}

// onItem returns a command whose first argument names an item, and that prints
// what act returns.
func (c *collectionCommands) onItem(verb, short string, act func(ctx context.Context, in remote.Collection, args []string) (remote.Object, error)) *cobra.Command {
	return &cobra.Command{
		Use: verb + " " + strings.ToUpper(c.columns[0]), Short: short, Args: cobra.ExactArgs(1),
		ValidArgsFunction: func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
			if len(args) > 0 {
				return nil, cobra.ShellCompDirectiveNoFileComp
			}
			return completeNames(c.open, c.columns[0])(cmd, args, typed)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			// A name such as .. would turn the request into one about something else.
			if err := c.check(args[0]); err != nil {
				return err
			}
			collection, err := c.open(cmd.Context())
			if err != nil {
				return err
			}
			item, err := act(cmd.Context(), collection, args)
			if err != nil {
				return nameMissing(err, c.noun, args[0])
			}
			return c.print(cmd.OutOrStdout(), item)
		},
	}
}

func (c *collectionCommands) get() *cobra.Command {
	return c.onItem("get", "Show a "+c.noun, func(ctx context.Context, in remote.Collection, args []string) (remote.Object, error) {
		return in.Get(ctx, args[0])
	})
}

func (c *collectionCommands) update() *cobra.Command {
	cmd := c.onItem("update", "Change a "+c.noun, func(ctx context.Context, in remote.Collection, args []string) (remote.Object, error) {
		patch := remote.Object{}
		if err := assignFields(patch, c.shapes, args[1:]); err != nil {
			return nil, err
		}
		return in.Update(ctx, args[0], patch)
	})
	cmd.Use, cmd.Args = cmd.Use+" FIELD=VALUE...", cobra.MinimumNArgs(2)
	cmd.Long, cmd.Example = cmd.Short+".\n\n"+fieldsHelp, c.example
	return cmd
}

func (c *collectionCommands) delete() *cobra.Command {
	var confirmed bool
	cmd := c.onItem("delete", "Delete a "+c.noun+", with "+c.loss, func(ctx context.Context, in remote.Collection, args []string) (remote.Object, error) {
		if !confirmed {
			return nil, fmt.Errorf("this deletes the %s %s for good, with %s; pass --yes to do it", c.noun, args[0], c.loss)
		}
		return remote.Object{"deleted": args[0]}, in.Delete(ctx, args[0])
	})
	cmd.Flags().BoolVarP(&confirmed, "yes", "y", false, "confirm the deletion")
	return cmd
}
