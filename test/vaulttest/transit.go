package vaulttest

import (
	"crypto/cipher"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

func (s *Server) transit(capability, path string, p params) reply {
	operation, rest, _ := strings.Cut(path, "/")
	name, action, _ := strings.Cut(rest, "/")
	key, request := s.keys[name], strings.TrimSpace(capability+" "+operation+" "+action)
	if request != "update keys" && s.unheardOf(name) {
		key = nil
	}
	if s.oldStyle {
		p.AssociatedData = nil
	}
	switch request {
	case "update keys":
		return s.create(name, p)
	case "list keys":
		if len(s.keys) == 0 {
			return reply{http.StatusNotFound, object{"errors": []string{}}}
		}
		return data(object{"keys": slices.Sorted(maps.Keys(s.keys))})
	case "read keys":
		if key == nil {
			return reply{http.StatusNotFound, object{"errors": []string{}}}
		}
		return key.describe()
	case "update keys config":
		if key == nil {
			return failure(http.StatusBadRequest, "no existing key named "+name+" could be found")
		}
		key.deletable, key.oldest = p.DeletionAllowed || key.deletable, max(p.MinDecryption, key.oldest)
		return key.describe()
	case "update keys rotate":
		if key == nil {
			return failure(http.StatusBadRequest, "key not found")
		}
		if err := key.addVersion(); err != nil {
			return failure(http.StatusInternalServerError, err.Error())
		}
		return key.describe()
	case "delete keys":
		return s.delete(name)
	case "update sign":
		return sign(key, p)
	case "update encrypt", "update decrypt":
		return crypt(key, operation, p)
	default:
		return failure(http.StatusNotFound, "unsupported path")
	}
}

func (s *Server) create(name string, p params) reply {
	if s.keys[name] == nil {
		key := &transitKey{keyType: p.Type, exportable: p.Exportable, created: s.now()}
		if err := key.addVersion(); err != nil {
			return failure(http.StatusBadRequest, err.Error())
		}
		s.keys[name] = key
		s.made(name)
	}
	if s.oldStyle {
		return reply{status: http.StatusNoContent}
	}
	return s.keys[name].describe()
}

func (s *Server) delete(name string) reply {
	switch key := s.keys[name]; {
	case key == nil:
		return failure(http.StatusBadRequest, "error deleting policy "+name+": could not delete key; not found")
	case !key.deletable:
		return failure(http.StatusBadRequest, "error deleting policy "+name+": deletion is not allowed for this key")
	}
	delete(s.keys, name)
	return reply{status: http.StatusNoContent}
}

func sign(key *transitKey, p params) reply {
	if key == nil {
		return failure(http.StatusBadRequest, "signing key not found")
	}
	if p.Batch == nil {
		signature, err := signOne(key, p, p.Input)
		if errors.Is(err, errNoVersion) {
			return failure(http.StatusInternalServerError, err.Error())
		} else if err != nil {
			return failure(http.StatusBadRequest, err.Error())
		}
		return data(object{"signature": signature})
	}
	results := make([]object, len(p.Batch))
	for i, item := range p.Batch {
		if signature, err := signOne(key, p, item.Input); err != nil {
			results[i] = object{"error": err.Error()}
		} else {
			results[i] = object{"signature": signature}
		}
	}
	return data(object{"batch_results": results})
}

var errNoVersion = errors.New("requested version for signing is higher than the latest key version")

func signOne(key *transitKey, p params, input string) (string, error) {
	message, err := base64.StdEncoding.DecodeString(input)
	if err != nil {
		return "", fmt.Errorf("unable to decode input as base64: %w", err)
	}
	version := p.Version
	if version == 0 {
		version = len(key.versions)
	}
	if version < 0 || version > len(key.versions) {
		return "", errNoVersion
	}
	signature, err := signWith(key.versions[version-1], p, message)
	encoding := base64.StdEncoding
	if p.Marshaling == "jws" {
		encoding = base64.RawURLEncoding
	}
	return fmt.Sprintf("vault:v%d:%s", version, encoding.EncodeToString(signature)), err
}

// crypt answers as to a token under our policy, which may not make a key by encrypting.
func crypt(key *transitKey, operation string, p params) reply {
	if key == nil && operation == "encrypt" {
		return failure(http.StatusForbidden, "permission denied")
	} else if key == nil {
		return failure(http.StatusBadRequest, "encryption key not found")
	}
	version := len(key.versions)
	digits, encoded, _ := strings.Cut(strings.TrimPrefix(p.Ciphertext, "vault:v"), ":")
	if operation == "decrypt" {
		version, _ = strconv.Atoi(digits)
	}
	if version < max(key.oldest, 1) || version > len(key.versions) {
		return failure(http.StatusBadRequest, "invalid ciphertext: its version is too old or too new")
	}
	aead, ok := key.versions[version-1].(cipher.AEAD)
	if !ok {
		return failure(http.StatusBadRequest, "key type does not support encryption")
	}
	if operation == "encrypt" {
		sealed := base64.StdEncoding.EncodeToString(aead.Seal(nil, nil, p.Plaintext, p.AssociatedData))
		return data(object{"ciphertext": fmt.Sprintf("vault:v%d:%s", version, sealed)})
	}
	sealed, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		return failure(http.StatusBadRequest, "invalid ciphertext: could not decode base64")
	}
	plaintext, err := aead.Open(nil, nil, sealed, p.AssociatedData)
	if err != nil {
		return failure(http.StatusBadRequest, err.Error())
	}
	return data(object{"plaintext": base64.StdEncoding.EncodeToString(plaintext)})
}
