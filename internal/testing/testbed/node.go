package testbed

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

const keyFile = "site.key"

// Node is one sidecar process, seen only from outside.
type Node struct {
	Name      string
	API, QSIG string // a host and port each
	Dir       string
	Program   string // the pum-sidecar that it runs; [Binary] if empty
	// Process is the present run; its output is the log.
	Process *lab.Process
}

// ConfigFile is the node's configuration, which may be edited before a restart or a SIGHUP.
func (n *Node) ConfigFile() string { return filepath.Join(n.Dir, "pum-sidecar.toml") }

// Binary returns the pum-sidecar that the node runs.
func (n *Node) Binary() string { return cmp.Or(n.Program, Binary()) }

// Token returns the admin token that the node has made.
func (n *Node) Token() (string, error) {
	token, err := os.ReadFile(filepath.Join(n.Dir, "data", "admin.token"))
	return strings.TrimSpace(string(token)), err
}

func (n *Node) configure(config, key string) error {
	if err := os.MkdirAll(n.Dir, 0o700); err != nil {
		return err
	}
	return errors.Join(os.WriteFile(n.ConfigFile(), []byte(config), 0o600), os.WriteFile(filepath.Join(n.Dir, keyFile), []byte(key), 0o600))
}

// Start starts the node, or starts it again once it has ended.
func (n *Node) Start() error {
	process, err := lab.StartProcess(n.Name, exec.Command(n.Binary(), "serve", "--config", n.ConfigFile()))
	if err == nil {
		n.Process = process
	}
	return err
}

// Command runs a subcommand against the node, and returns what it printed.
func (n *Node) Command(ctx context.Context, args ...string) (string, error) {
	output, err := exec.CommandContext(ctx, n.Binary(), append(args, "--config", n.ConfigFile())...).CombinedOutput()
	if err != nil {
		err = fmt.Errorf("pum-sidecar %s at %s: %w: %s", strings.Join(args, " "), n.Name, err, output)
	}
	return strings.TrimSpace(string(output)), err
}

// Get decodes the node's JSON answer for a path, such as /v1/users/1001.
func (n *Node) Get(ctx context.Context, path string, answer any) error {
	return n.get(ctx, path, answer, http.StatusOK)
}

func (n *Node) get(ctx context.Context, path string, answer any, status int) error {
	token, err := n.Token()
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+n.API+path, nil)
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	request.Close = true // the node may be killed before the next one
	response, err := new(http.Transport).RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != status {
		return errors.Join(err, fmt.Errorf("GET %s at %s: %s: %s", path, n.Name, response.Status, body))
	}
	return json.Unmarshal(body, answer)
}

// WaitStatus waits until the node is "ready", with every link up, "degraded" or "unready".
// The log will not do for that: it samples the status, and can miss a brief one.
func (n *Node) WaitStatus(ctx context.Context, want string) error {
	status := http.StatusOK
	if want == "unready" {
		status = http.StatusServiceUnavailable
	}
	err := Eventually(ctx, func() error {
		var health map[string]any
		if err := n.get(ctx, "/readyz", &health, status); err != nil || health["status"] == want {
			return err
		}
		return fmt.Errorf("it is %v", health)
	})
	if err != nil {
		return fmt.Errorf("%s is not %s: %w\n%s", n.Name, want, err, strings.Join(n.Process.Lines(), "\n"))
	}
	return nil
}

// Eventually repeats check until it succeeds, for conditions that raise no event.
func Eventually(ctx context.Context, check func() error) error {
	var cause error
	for {
		err := check()
		if err == nil {
			return nil
		}
		if ctx.Err() == nil || cause == nil {
			cause = err
		}
		select {
		case <-time.After(25 * time.Millisecond):
		case <-ctx.Done():
			return fmt.Errorf("%w: %w", ctx.Err(), cause)
		}
	}
}
