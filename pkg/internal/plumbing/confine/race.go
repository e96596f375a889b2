//go:build linux && (amd64 || arm64) && race

package confine

// The race detector maps two and a half bytes beside each byte of the heap, and keeps records of its own.
const mappedPerByte, mappedBesides = 4, 256 << 20
