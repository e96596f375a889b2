//go:build !linux || !(amd64 || arm64)

package confine

import (
	"errors"
	"fmt"
	"runtime"
)

func available() error {
	return fmt.Errorf("confinement needs Linux on amd64 or arm64, and this is %s on %s: %w", runtime.GOOS, runtime.GOARCH, errors.ErrUnsupported)
}

func shutIn(int64, string) (bool, error) { return false, available() }

func closeFiles() error { return nil }

func pluginAvailable() error { return available() }
