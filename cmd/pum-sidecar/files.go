package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// openInput opens a file, or standard input for "-".
func openInput(name string) (*os.File, error) {
	if name == "-" {
		return os.Stdin, nil
	}
	if info, err := os.Stat(name); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a directory", name)
	}
	return os.Open(name)
}

// download has keep copy an answer to a file, or to standard output for "-".
// An earlier file is replaced only by a whole new one.
func (c *call) download(route, name string, keep func(to io.Writer, from io.Reader) error) error {
	answer, err := c.Stream(c.ctx, route, nil, nil)
	if err != nil {
		return err
	}
	defer answer.Close()
	if name == "-" {
		return keep(os.Stdout, answer)
	}
	if target, err := filepath.EvalSymlinks(name); err == nil {
		name = target
	}
	if info, err := os.Stat(name); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is no ordinary file: give - for standard output", name)
	}
	draft, err := os.CreateTemp(filepath.Dir(name), "."+filepath.Base(name)+"-*")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", name, errors.Unwrap(err))
	}
	defer os.Remove(draft.Name())
	if err := errors.Join(keep(draft, answer), draft.Sync(), draft.Close()); err != nil {
		return fmt.Errorf("%s was not written: %w", name, err)
	}
	return os.Rename(draft.Name(), name)
}
