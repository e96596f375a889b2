package vaulttest

import (
	"crypto"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"
)

type transitKey struct {
	keyType    string
	exportable bool
	deletable  bool
	created    time.Time
	oldest     int   // the first version that decrypts
	versions   []any // a crypto.Signer or a cipher.AEAD each
}

func (k *transitKey) addVersion() error {
	var material any
	var err error
	switch k.keyType {
	case "ecdsa-p256":
		material, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	case "rsa-2048":
		material, err = rsa.GenerateKey(rand.Reader, 2048)
	case "ed25519":
		_, material, err = ed25519.GenerateKey(rand.Reader)
	case "aes256-gcm96":
		material, err = newAEAD()
	default:
		err = fmt.Errorf("unknown key type %s", k.keyType)
	}
	if err == nil {
		k.versions = append(k.versions, material)
	}
	return err
}

func newAEAD() (cipher.AEAD, error) {
	secret := make([]byte, 32)
	rand.Read(secret)
	block, err := aes.NewCipher(secret)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

func (k *transitKey) describe() reply {
	versions := object{}
	for i, material := range k.versions {
		var entry any = k.created.Unix() // for a symmetric key, Vault gives a creation time
		switch private := material.(type) {
		case ed25519.PrivateKey:
			entry = object{"creation_time": k.created, "public_key": base64.StdEncoding.EncodeToString(private.Public().(ed25519.PublicKey))}
		case crypto.Signer:
			der, err := x509.MarshalPKIXPublicKey(private.Public())
			if err != nil {
				return failure(http.StatusInternalServerError, err.Error())
			}
			entry = object{"creation_time": k.created, "public_key": string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der}))}
		}
		versions[strconv.Itoa(i+1)] = entry
	}
	return data(object{
		"type": k.keyType, "exportable": k.exportable, "deletion_allowed": k.deletable,
		"latest_version": len(k.versions), "keys": versions,
	})
}

// signWith has Vault's defaults, which are not those of JWS: ASN.1 for ECDSA,
// and PSS with the longest salt for RSA.
func signWith(material any, p params, message []byte) ([]byte, error) {
	digest := sha256.Sum256(message)
	switch private := material.(type) {
	case ed25519.PrivateKey:
		return ed25519.Sign(private, message), nil
	case *ecdsa.PrivateKey:
		if p.Marshaling != "jws" {
			return ecdsa.SignASN1(rand.Reader, private, digest[:])
		}
		r, s, err := ecdsa.Sign(rand.Reader, private, digest[:])
		if err != nil {
			return nil, err
		}
		return append(r.FillBytes(make([]byte, 32)), s.FillBytes(make([]byte, 32))...), nil
	case *rsa.PrivateKey:
		if p.Padding == "pkcs1v15" {
			return rsa.SignPKCS1v15(nil, private, crypto.SHA256, digest[:])
		}
		options := &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthAuto}
		if p.SaltLength == "hash" {
			options.SaltLength = rsa.PSSSaltLengthEqualsHash
		}
		return rsa.SignPSS(rand.Reader, private, crypto.SHA256, digest[:], options)
	default:
		return nil, errors.New("key type does not support signing")
	}
}
