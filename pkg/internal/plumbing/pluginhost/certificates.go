package pluginhost

import (
	"encoding/pem"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// The variables by which Go and OpenSSL find the operator's certificate authorities.
const (
	envCertFile = "SSL_CERT_FILE"
	envCertDirs = "SSL_CERT_DIR"
)

// certificateVariables passes the operator's variables on, for a process in another folder.
func certificateVariables() (variables []string) {
	absolute := func(path string) string {
		if full, err := filepath.Abs(path); err == nil {
			return full
		}
		return path
	}
	if file := os.Getenv(envCertFile); file != "" {
		variables = append(variables, envCertFile+"="+absolute(file))
	}
	if dirs := certificateDirs(); len(dirs) > 0 {
		for i, dir := range dirs {
			dirs[i] = absolute(dir)
		}
		variables = append(variables, envCertDirs+"="+strings.Join(dirs, string(os.PathListSeparator)))
	}
	return variables
}

func certificateDirs() []string {
	return strings.FieldsFunc(os.Getenv(envCertDirs), func(r rune) bool { return r == os.PathListSeparator })
}

// copyCertificates puts the operator's certificates under to, and returns variables that
// name the copies. A confined plugin is not given the originals, beside which may be keys.
func copyCertificates(to string) (variables []string, err error) {
	if file := os.Getenv(envCertFile); file != "" {
		bundle := filepath.Join(to, "bundle.pem")
		if err := copyPublicBlocks(file, bundle); err != nil {
			return nil, err
		}
		variables = append(variables, envCertFile+"="+bundle)
	}
	dirs := certificateDirs()
	for i, dir := range dirs {
		dirs[i] = filepath.Join(to, strconv.Itoa(i))
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries { // OpenSSL goes by their names
			if err := copyPublicBlocks(filepath.Join(dir, entry.Name()), filepath.Join(dirs[i], entry.Name())); err != nil {
				return nil, err
			}
		}
	}
	if len(dirs) > 0 {
		variables = append(variables, envCertDirs+"="+strings.Join(dirs, string(os.PathListSeparator)))
	}
	return variables, nil
}

// copyPublicBlocks passes over a file that cannot be read, as the server's own TLS does.
func copyPublicBlocks(from, to string) error {
	var data, public []byte
	if info, err := os.Stat(from); err == nil && info.Mode().IsRegular() {
		data, _ = os.ReadFile(from)
	}
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" || block.Type == "TRUSTED CERTIFICATE" || block.Type == "X509 CRL" {
			public = append(public, pem.EncodeToMemory(block)...)
		}
	}
	if public == nil {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(to), 0o700); err != nil {
		return err
	}
	return os.WriteFile(to, public, 0o600)
}
