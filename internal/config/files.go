package config

import (
	"fmt"
	"path/filepath"
	"strings"
)

// The files that a node keeps in state.dir.
const (
	StoreFile      = "state.db"
	KeyFile        = "secret.key"
	AdminTokenFile = "admin.token"
	ReadTokenFile  = "read.token"
	// URLFile tells commands where the API is, when the system chose its port.
	URLFile = "api.url"
)

// Path returns the path of one of the node's files.
func (s State) Path(file string) string { return filepath.Join(s.Dir, file) }

// Read returns the one line that such a file holds.
func (s State) Read(file string) (string, error) {
	text, err := readText(s.Path(file))
	line := strings.TrimSpace(string(text))
	if err == nil && line == "" {
		return "", fmt.Errorf("%s is empty", s.Path(file))
	}
	return line, err
}
