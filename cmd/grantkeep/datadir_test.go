package main

import (
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"
)

// inEmptyFolder is a shell in a folder with no data directory, and no settings.
func inEmptyFolder(t *testing.T) adminShell {
	t.Chdir(t.TempDir())
	for _, name := range []string{"GRANTKEEP_DATA_DIR", "GRANTKEEP_CONFIG", "GRANTKEEP_DATABASE_URL"} {
		t.Setenv(name, "")
	}
	return adminShell{T: t}
}

func TestACommandInTheWrongFolderSaysSoAndMakesNothing(t *testing.T) {
	for want, commands := range map[string][][]string{
		"there is no data directory": {{"plugin", "install", "absent"}, {"plugin", "remove", "hello"}, {"migrate"}},
		"there is no database":       {{"backup", "copy.db"}, {"recover"}},
	} {
		for _, args := range commands {
			sh := inEmptyFolder(t)
			sh.says(sh.fails(args...), want)
			if made, _ := os.ReadDir("."); len(made) > 0 {
				t.Errorf("%q made %v", args, made)
			}
		}
	}
	sh := inEmptyFolder(t)
	sh.says(sh.ok("plugin", "list"), "jwtbearer", "there is no data directory")
}

func TestANamedDataDirectoryIsMadeWithAWarning(t *testing.T) {
	sh := inEmptyFolder(t)
	sh.says(sh.ok("migrate", "--data-dir", "grantkeep-data"), "Warning: there is no data directory", "The schema is at version")
	if out := sh.ok("migrate"); out[0] != 'T' {
		t.Errorf("the second run printed %s", out)
	}
}

func TestPluginCommandsUseTheDataDirOfTheConfigFile(t *testing.T) {
	sh, dataDir := inEmptyFolder(t), t.TempDir()
	if err := os.CopyFS(filepath.Join(dataDir, "plugins"), fstest.MapFS{"broken.json": {Data: []byte("{")}}); err != nil {
		t.Fatal(err)
	}
	t.Setenv("GRANTKEEP_CONFIG", sh.file("master-key-file: absent\ndata-dir: "+dataDir))
	sh.says(sh.ok("plugin", "list"), "broken")
}
