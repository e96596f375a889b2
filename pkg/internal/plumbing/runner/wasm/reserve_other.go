//go:build !unix

package wasm

func reserve(size int) (space []byte, release func(), err error) {
	return make([]byte, size), func() {}, nil
}
