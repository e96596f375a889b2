//go:build unix

package wasm

import "syscall"

// reserve maps zeroes outside Go's heap. Only the pages that are touched cost
// anything, and the collector does not pace itself by the rest.
func reserve(size int) (space []byte, release func(), err error) {
	space, err = syscall.Mmap(-1, 0, size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	return space, func() { _ = syscall.Munmap(space) }, err
}
