package js

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"hash"
	"math/big"
	"strings"

	"github.com/dop251/goja"
)

const (
	maxRandomBytes = 1024
	maxSafeInteger = 1<<53 - 1
)

func (c *call) hash(args arguments) goja.Value {
	h := args.algorithm(0)()
	h.Write(args.bytes(1, "the data"))
	return args.encoded(2, "hex", h.Sum(nil))
}

func (c *call) hmac(args arguments) goja.Value {
	key := args.bytes(1, "the key")
	if len(key) == 0 {
		args.refuse("the key is empty")
	}
	h := hmac.New(args.algorithm(0), key)
	h.Write(args.bytes(2, "the data"))
	return args.encoded(3, "hex", h.Sum(nil))
}

// equal is false for what is missing or empty, so that a secret which was never set matches nothing.
func (c *call) equal(args arguments) goja.Value {
	a, _ := bytesOf(args.Argument(0))
	b, _ := bytesOf(args.Argument(1))
	// Digests have one length, so the comparison does not stop early at a wrong one.
	x, y := sha256.Sum256(a), sha256.Sum256(b)
	return c.vm.ToValue(hmac.Equal(x[:], y[:]) && len(a) > 0)
}

func (c *call) randomBytes(args arguments) goja.Value {
	data := make([]byte, args.count(0, "the length", maxRandomBytes))
	rand.Read(data)
	return args.encoded(1, "bytes", data)
}

func (c *call) randomInt(args arguments) goja.Value {
	return c.vm.ToValue(must(rand.Int(rand.Reader, big.NewInt(args.count(0, "the bound", maxSafeInteger)))).Int64())
}

func (a arguments) algorithm(i int) func() hash.Hash {
	switch strings.ToLower(strings.Replace(a.text(i, "the algorithm"), "-", "", 1)) {
	case "sha256":
		return sha256.New
	case "sha384":
		return sha512.New384
	case "sha512":
		return sha512.New
	case "sha1":
		return sha1.New
	}
	a.refuse(`the first argument is the algorithm: "sha256", "sha384", "sha512" or "sha1"`)
	return nil
}

// encoded gives data in the encoding that argument i names.
func (a arguments) encoded(i int, encoding string, data []byte) goja.Value {
	if !absent(a.Argument(i)) {
		encoding = a.text(i, "the encoding")
	}
	switch vm := a.runtime.vm; encoding {
	case "hex":
		return vm.ToValue(hex.EncodeToString(data))
	case "base64":
		return vm.ToValue(base64.StdEncoding.EncodeToString(data))
	case "base64url":
		return vm.ToValue(base64.RawURLEncoding.EncodeToString(data))
	case "bytes":
		return a.runtime.newBytes(data)
	}
	a.refuse(`the encoding must be "hex", "base64", "base64url" or "bytes"`)
	return nil
}
