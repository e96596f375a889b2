package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

const settingsHelp = `Every flag is also an environment variable (--public-url is GRANTKEEP_PUBLIC_URL)
and a key in the --config file. A flag beats the environment, which beats the file.
Give secrets by the environment or by their -file form: other users can see flags.`

// settings fills flags in from the environment and a YAML file.
type settings struct {
	flags      *pflag.FlagSet
	configFile string
	secrets    []string
	// partial is set if flags has only some of the keys that the file may hold.
	partial bool
	// rank says where each flag got its value; higher beats lower.
	rank map[string]int
	// source has the file that a secret was read from, if it was.
	source map[string]string
}

const (
	fromFile = iota + 1
	fromEnvironment
	fromFlag
)

func newSettings(flags *pflag.FlagSet) *settings {
	s := &settings{flags: flags, rank: map[string]int{}, source: map[string]string{}}
	flags.SortFlags = false
	flags.StringVar(&s.configFile, "config", "", "YAML file whose keys are the names of these flags")
	return s
}

// secret adds a flag, and its twin that names a file with the value.
func (s *settings) secret(value *string, name, usage string) {
	s.flags.StringVar(value, name, "", usage)
	s.flags.String(name+"-file", "", "file that holds --"+name)
	s.secrets = append(s.secrets, name)
}

// files lists the configuration file and the files that hold secrets.
func (s *settings) files() []string {
	files := []string{s.configFile}
	for _, name := range s.secrets {
		files = append(files, s.flags.Lookup(name+"-file").Value.String())
	}
	return slices.DeleteFunc(files, func(path string) bool { return path == "" })
}

func envName(flag string) string {
	return "GRANTKEEP_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

func (s *settings) load() error {
	var errs []error
	s.flags.VisitAll(func(f *pflag.Flag) {
		if f.Changed {
			s.rank[f.Name] = fromFlag
		} else if value := os.Getenv(envName(f.Name)); value != "" && f.Name != "help" {
			errs = append(errs, s.set(f, value, fromEnvironment, envName(f.Name)))
		}
	})
	if s.configFile != "" {
		errs = append(errs, s.loadConfigFile())
	}
	for _, name := range s.secrets {
		errs = append(errs, s.loadSecretFile(name))
	}
	return errors.Join(errs...)
}

// set gives a flag a value unless it has one of a higher rank. Its error does
// not quote the value, which may be a secret.
func (s *settings) set(f *pflag.Flag, value string, rank int, origin string) error {
	if s.rank[f.Name] > rank {
		return nil
	}
	s.rank[f.Name] = rank
	if f.Value.Set(value) != nil {
		want := map[string]string{"bool": "true or false", "int": "a whole number", "duration": "a duration such as 90m"}[f.Value.Type()]
		if want == "" {
			want = "a comma-separated list"
		}
		return fmt.Errorf("%s must be %s", origin, want)
	}
	return nil
}

func (s *settings) loadSecretFile(name string) error {
	direct, byFile := s.rank[name], s.rank[name+"-file"]
	path := s.flags.Lookup(name + "-file").Value.String()
	switch {
	case path == "" || direct > byFile:
		return nil
	case direct == byFile:
		return fmt.Errorf("%s and %[1]s-file are both set; keep one", name)
	}
	text, err := readText(path)
	if err != nil {
		return fmt.Errorf("%s-file: %w", name, err)
	}
	if text = strings.TrimSpace(text); text == "" {
		return fmt.Errorf("%s-file: %s is empty", name, path)
	}
	s.source[name] = path
	return s.flags.Set(name, text)
}
