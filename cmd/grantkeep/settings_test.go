package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/grantkeep/grantkeep/pkg/server"
)

func settingsFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// loadSettings reads the server's settings from a config file, NAME=value
// pairs for the environment, and flags.
func loadSettings(t *testing.T, file string, inputs ...string) (server.Config, error) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "GRANTKEEP_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("GRANTKEEP_CONFIG", settingsFile(t, file))
	var flags []string
	for _, input := range inputs {
		if name, value, _ := strings.Cut(input, "="); strings.HasPrefix(name, "--") {
			flags = append(flags, input)
		} else {
			t.Setenv("GRANTKEEP_"+name, value)
		}
	}
	cmd := &cobra.Command{}
	load := addServerFlags(cmd)
	if err := cmd.ParseFlags(flags); err != nil {
		t.Fatal(err)
	}
	return load()
}

func TestFilesOfSettingsAreKeptFromPlugins(t *testing.T) {
	token := settingsFile(t, "a-token")
	cfg, err := loadSettings(t, "operator-token-file: "+token)
	if want := []string{os.Getenv("GRANTKEEP_CONFIG"), token}; err != nil || !slices.Equal(cfg.SecretFiles, want) {
		t.Errorf("got %v, %v; want %v", cfg.SecretFiles, err, want)
	}
}

func TestAFlagBeatsTheEnvironmentWhichBeatsTheFile(t *testing.T) {
	const file = "listen: file\ntrusted-proxies: [f1, f2]\ndemo: true\n"
	env := []string{"LISTEN=env", "TRUSTED_PROXIES=e1,e2", "DEMO=false"}
	for _, row := range []struct {
		want, file string
		inputs     []string
	}{
		{"127.0.0.1:8080 [] false", "# nothing\n", nil},
		{"file [f1 f2] true", file, []string{"LISTEN="}},
		{"env [e1 e2] false", file, env},
		{"flag [p] true", file, append(env, "--listen=flag", "--trusted-proxies=p", "--demo")},
	} {
		cfg, err := loadSettings(t, row.file, row.inputs...)
		if got := fmt.Sprint(cfg.Listen, " ", cfg.TrustedProxies, cfg.Demo); err != nil || got != row.want {
			t.Errorf("%q: got %s, %v; want %s", row.inputs, got, err, row.want)
		}
	}
}

func TestASecretMayComeFromAFile(t *testing.T) {
	path := settingsFile(t, "\ufefffrom-file\r\n")
	for _, row := range []struct{ want, file, input string }{
		{"from-file", "operator-token: other", "OPERATOR_TOKEN_FILE=" + path},
		{"from-file", "", "--operator-token-file=" + path},
		{"from-file", "operator_token_file: " + path, "LISTEN="},
		{"from-env", "operator-token-file: " + path, "OPERATOR_TOKEN=from-env"},
		{"0123", "operator-token: 0123\noperator-token-file: ''", "LISTEN="},
	} {
		if cfg, err := loadSettings(t, row.file, row.input); err != nil || cfg.OperatorToken != row.want {
			t.Errorf("%v: got %q, %v", row, cfg.OperatorToken, err)
		}
	}
}

func TestAConfigFileIsReadAsEditorsSaveIt(t *testing.T) {
	for _, file := range []string{"\ufeffkeys: vault\r\n", "\xff\xfek\x00e\x00y\x00s\x00:\x00 \x00v\x00a\x00u\x00l\x00t\x00", "---\nkeys: 'vault' # why\nlisten:\n---\n"} {
		if cfg, err := loadSettings(t, file); err != nil || cfg.Keys != "vault" || cfg.Listen != server.DefaultListen {
			t.Errorf("%q: got %q, %v", file, cfg.Keys, err)
		}
	}
}

func TestABadSettingIsNamedAndNoSecretIsQuoted(t *testing.T) {
	for _, row := range [][]string{ // what the error says, the file, other inputs
		{":2: lissen is not a setting", "demo: true\nlissen: hunter2"},
		{"is set twice", "public-url: a\npublic_url: b"},
		{"listen must be a single value", "listen: [hunter2]"},
		{"demo must be true or false", "demo: hunter2"},
		{"must have lines such as", "GRANTKEEP_MASTER_KEY=hunter2"},
		{"more than one YAML document", "demo: true\n---\ndemo: false"},
		{"at line 2; save it as UTF-8", "demo: true\ndata-dir: caf\xe9"},
		{"Markdown", "```yaml\nmaster-key: hunter2\n```"},
		{"no-break space", "master-key:\u00a0hunter2\ndemo: true"},
		{"line 2", "demo: true\n  master-key: hunter2"},
		{"in quotes", "operator-token: *hunter2"},
		{"in quotes", "operator-token: !hunter2"},
		{"in quotes", "operator-token: &hunter2"},
		{"GRANTKEEP_DATABASE_CONNECTIONS must be a whole number", "", "DATABASE_CONNECTIONS=hunter2"},
		{"both set", "", "MASTER_KEY=hunter2", "MASTER_KEY_FILE=" + settingsFile(t, "hunter2")},
		{"is empty", "", "DATABASE_URL_FILE=" + settingsFile(t, "\n")},
		{"master-key-file: open", "", "MASTER_KEY_FILE=" + filepath.Join(t.TempDir(), "missing")},
		{"config: open", "", "--config=" + filepath.Join(t.TempDir(), "missing")},
	} {
		if _, err := loadSettings(t, row[1], row[2:]...); err == nil || !strings.Contains(err.Error(), row[0]) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v", row, err)
		}
	}
}
