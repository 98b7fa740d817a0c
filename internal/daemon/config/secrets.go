package config

import (
	"encoding/hex"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

func (r *reader) needsSecret(key string) bool {
	return r.forNode || key == "api.admin_token" && os.Getenv(TokenVariable) == ""
}

// secret fetches a secret that is kept outside the configuration.
func (r *reader) secret(key string, into reflect.Value, file, variable string) {
	sources := slices.DeleteFunc([]string{into.String(), file, variable}, func(source string) bool { return source == "" })
	switch name := key[strings.LastIndex(key, ".")+1:]; {
	case len(sources) > 1:
		r.fail(key, "give only one of %[1]s, %[1]s_file and %[1]s_env", name)
	case into.String() != "":
		r.holdsSecret(r.config.File)
	case file != "":
		r.holdsSecret(file)
		text, err := readText(file)
		into.SetString(strings.TrimSpace(string(text)))
		r.require(err == nil, key+"_file", "%v", err)
		r.require(into.String() != "", key+"_file", "%s is empty", file)
	case variable != "":
		into.SetString(os.Getenv(variable))
		r.require(into.String() != "", key+"_env", "the environment variable %s is not set", variable)
	}
}

func (r *reader) holdsSecret(file string) { r.config.secretFiles = append(r.config.secretFiles, file) }

// SecretFiles lists the files that hold a secret of the node, or will once it
// has made them. The configuration's own is one if a secret is written in it.
func (c *Config) SecretFiles() []string {
	files := append([]string{
		c.QSIG.KeyFile, c.API.KeyFile, c.State.Path(KeyFile), c.State.Path(AdminTokenFile), c.State.Path(ReadTokenFile),
	}, c.secretFiles...)
	slices.Sort(files)
	return slices.DeleteFunc(slices.Compact(files), func(file string) bool { return file == "" })
}

// secretKey returns the key from which a secret came.
func secretKey(key, file, variable string) string {
	switch {
	case file != "":
		return key + "_file"
	case variable != "":
		return key + "_env"
	}
	return key
}

// ParseKey reads a site key.
func ParseKey(text string) ([]byte, error) {
	key, err := hex.DecodeString(text)
	if err != nil || len(key) != roles.KeySize {
		return nil, fmt.Errorf("a site key is %d hex digits: make one with `openssl rand -hex %d`", 2*roles.KeySize, roles.KeySize)
	}
	return key, nil
}
