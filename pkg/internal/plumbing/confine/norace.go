//go:build linux && (amd64 || arm64) && !race

package confine

const mappedPerByte, mappedBesides = 1, 0
