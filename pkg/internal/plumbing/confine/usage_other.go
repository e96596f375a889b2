//go:build !linux

package confine

import "errors"

func usageOf(int) (Usage, error) { return Usage{}, errors.ErrUnsupported }

func yield(int) {}
