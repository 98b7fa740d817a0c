package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"

	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxFileSize = 16 << 20

// Where commands look for the configuration, and for a token.
const (
	FileVariable  = "PUM_SIDECAR_CONFIG"
	LocalFile     = "pum-sidecar.toml"
	SystemFile    = "/etc/pum-sidecar/" + LocalFile
	TokenVariable = "PUM_SIDECAR_TOKEN"
)

// Find returns the file to use when none was named, or "" if there is none.
func Find() string {
	if file := os.Getenv(FileVariable); file != "" {
		return file
	}
	for _, file := range []string{LocalFile, SystemFile} {
		// A file that cannot be seen is still the one meant: reading it will say why not.
		if _, err := os.Stat(file); !errors.Is(err, os.ErrNotExist) {
			return file
		}
	}
	return ""
}

// Load reads and checks file, with the secrets and certificates that it names.
// The error lists every problem, one a line. Without a file, the node stands alone.
func Load(file string) (*Config, error) { return load(file, true) }

// LoadForClient is Load for a command that only calls the node's API, and
// which may have no right to the node's secrets. It fetches only the admin
// token, and not even that if [TokenVariable] takes its place.
func LoadForClient(file string) (*Config, error) { return load(file, false) }

// reader is the state of one pass over a file.
type reader struct {
	config   *Config
	dir      string
	forNode  bool
	lines    map[string]int // by key, such as "peer[1].name"
	problems []problem
	switches map[string]bool
}

func load(file string, forNode bool) (*Config, error) {
	if file == "" {
		return standalone(), nil
	}
	text, err := readText(file)
	if err != nil {
		return nil, fmt.Errorf("cannot read the configuration: %w", err)
	}
	var document map[string]any
	if err := toml.Unmarshal(text, &document); err != nil {
		return nil, syntaxError(file, text, err)
	}
	dir, err := filepath.Abs(filepath.Dir(file))
	if err != nil {
		return nil, err
	}
	r := &reader{config: defaults(), dir: dir, forNode: forNode, lines: keyLines(text), switches: map[string]bool{}}
	r.config.File = file
	r.config.State.Dir = filepath.Join(dir, r.config.State.Dir)
	r.table("", document, reflect.ValueOf(r.config).Elem())
	for _, check := range checks {
		check(r)
	}
	if err := r.report(); err != nil {
		return nil, err
	}
	return r.config, nil
}

// readText returns a file as UTF-8 with LF line ends, whichever editor saved it.
func readText(file string) ([]byte, error) {
	f, err := os.Open(file)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	text, err := io.ReadAll(transform.NewReader(io.LimitReader(f, maxFileSize+1), unicode.BOMOverride(transform.Nop)))
	if err != nil {
		return nil, err
	}
	if len(text) > maxFileSize {
		return nil, fmt.Errorf("%s is over %d MiB", file, maxFileSize>>20)
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(text, []byte("\r"), []byte("\n")), nil
}
