package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/grantkeep/grantkeep/pkg/server"
)

// addDataDirFlags returns the function that finds the data directory as serve
// would, whatever else the server's settings hold.
func addDataDirFlags(cmd *cobra.Command) func() (string, error) {
	s := newSettings(pflag.NewFlagSet(cmd.Name(), pflag.ContinueOnError))
	s.partial = true
	s.flags.Lookup("config").Usage = "the server's YAML file, for its data-dir (GRANTKEEP_CONFIG)"
	dir := s.flags.String("data-dir", server.DefaultDataDir, "the server's data directory (GRANTKEEP_DATA_DIR)")
	cmd.Flags().AddFlagSet(s.flags)
	return func() (string, error) {
		err := s.load()
		return *dir, err
	}
}

// missingDataDir returns an error if dir does not exist. Other faults are left
// to whatever opens it.
func missingDataDir(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return fmt.Errorf("there is no data directory at %s", absolute(dir))
}

func absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}

const dataDirAdvice = "run this in the server's folder, or name its directory with --data-dir"

// checkBeforeMaking is for a command that would make the data directory. If the
// default one is missing, this is likely the wrong folder. One that was named
// may be made, since a node on MySQL and Vault never makes its own.
func checkBeforeMaking(cmd *cobra.Command, dir string) error {
	switch err := missingDataDir(dir); {
	case err == nil:
	case dir == server.DefaultDataDir && !cmd.Flags().Changed("data-dir"):
		return fmt.Errorf("%w; %s", err, dataDirAdvice)
	default:
		fmt.Fprintf(cmd.ErrOrStderr(), "Warning: %s, so this makes one. Only a server with that --data-dir will use it.\n", err)
	}
	return nil
}
