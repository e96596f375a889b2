//go:build !wasip1

package sdk_test

import (
	"context"
	"os/exec"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/plugins/sdk"
	"github.com/grantkeep/grantkeep/plugins/sdk/plugintest"
)

func TestPluginsImportNothingOfTheServer(t *testing.T) {
	const module = "github.com/grantkeep/grantkeep/"
	out, err := exec.Command("go", "list", "-deps", "../...").Output()
	if err != nil {
		t.Fatal(err)
	}
	for path := range strings.FieldsSeq(string(out)) {
		if strings.HasPrefix(path, module) && !strings.HasPrefix(path, module+"plugins/") {
			t.Errorf("plugins depend on %s", path)
		}
	}
}

type undecided struct{}

func (undecided) Describe() sdk.Info {
	return sdk.Info{Name: "undecided", Version: "1", Authenticator: &sdk.AuthenticatorInfo{Label: "x"}}
}

func (undecided) Authenticate(context.Context, *sdk.StepRequest) (*sdk.Step, error) {
	return &sdk.Step{Done: &sdk.Identity{ExternalID: "a"}, Denied: &sdk.Denial{}}, nil
}

func TestAStepWithTwoOutcomesIsAnError(t *testing.T) {
	if step, err := plugintest.New(t, undecided{}).Authenticate(sdk.StepRequest{}); plugintest.Code(err) != "server_error" {
		t.Errorf("got %+v, %v", step, err)
	}
}

func TestInfoMustMatchTheMethods(t *testing.T) {
	describedOnly := struct{ sdk.Plugin }{trial{}}
	if _, err := plugintest.Start(describedOnly); err == nil || !strings.Contains(err.Error(), "sdk.Granter") {
		t.Errorf("got %v", err)
	}
}
