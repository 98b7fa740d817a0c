package api

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pki"
)

// ErrNotRunning means that nothing listens where the node would.
var ErrNotRunning = errors.New("the node is not running")

// Client calls the node that a configuration describes.
type Client struct {
	url, token string
	serve      string // the command that starts that node
	http       http.Client
}

// NewClient finds the node's address and token. [config.TokenVariable] takes the place of the admin token.
func NewClient(c *config.Config) (*Client, error) {
	client := &Client{serve: "pum-sidecar serve", token: cmp.Or(os.Getenv(config.TokenVariable), c.API.AdminToken)}
	if c.File != "" {
		client.serve += " --config " + c.File
	}
	var err error
	if client.url, err = address(c); err == nil && client.token == "" {
		client.token, err = c.State.Read(config.AdminTokenFile)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%w, or its state is not in %s: start it with `%s`", ErrNotRunning, c.State.Dir, client.serve)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%w: run this as the node's user, or put a token in %s", err, config.TokenVariable)
	case err != nil:
		return nil, err
	}
	// No proxy: the token is for the node alone.
	transport := &http.Transport{DialContext: (&net.Dialer{Timeout: 5 * time.Second}).DialContext, ExpectContinueTimeout: time.Second}
	if c.API.CertFile != "" {
		transport.TLSClientConfig, err = pinned(c.API.CertFile)
	}
	client.http.Transport = transport
	return client, err
}

func address(c *config.Config) (string, error) {
	host, port, err := net.SplitHostPort(c.API.Listen)
	if port == "0" || c.File == "" {
		return c.State.Read(config.URLFile)
	}
	return c.API.URL(host, port), err
}

// pinned trusts the node's own certificate and no other, whatever names it has and whoever signed it.
func pinned(certFile string) (*tls.Config, error) {
	own, err := pki.ReadCertificate(certFile)
	return &tls.Config{InsecureSkipVerify: true, VerifyConnection: func(state tls.ConnectionState) error {
		if !slices.Equal(state.PeerCertificates[0].Raw, own.Raw) {
			return fmt.Errorf("the server's certificate is not %s: if that is new, send the node SIGHUP", certFile)
		}
		return nil
	}}, err
}

// Stream sends a request such as "GET /v1/users", and returns the body of a
// successful answer. A refusal is a *[Problem].
func (c *Client) Stream(ctx context.Context, route string, body io.Reader, header http.Header) (io.ReadCloser, error) {
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(ctx, method, c.url+path, body)
	if err != nil {
		return nil, err
	}
	if header != nil {
		request.Header = header
	}
	if file, isFile := body.(*os.File); isFile {
		// So that the node can refuse it before it is sent.
		request.Header.Set("Expect", "100-continue")
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && file != os.Stdin {
			request.ContentLength = info.Size()
		}
	}
	request.Header.Set("Authorization", "Bearer "+c.token)
	response, err := c.http.Do(request)
	switch {
	case errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("%w at %s: start it with `%s`", ErrNotRunning, c.url, c.serve)
	case err != nil:
		return nil, fmt.Errorf("the node at %s did not answer: %w", c.url, errors.Unwrap(err))
	case response.StatusCode < http.StatusMultipleChoices:
		return response.Body, nil
	}
	defer response.Body.Close()
	var refusal Problem
	switch err := json.NewDecoder(io.LimitReader(response.Body, maxBody)).Decode(&refusal); {
	case response.StatusCode == http.StatusUnauthorized:
		return nil, fmt.Errorf("the node at %s refuses the token: is it the one that `%s` starts?", c.url, c.serve)
	case err != nil || refusal.Detail == "":
		return nil, fmt.Errorf("%s answered %s, and not as a node would", c.url, response.Status)
	}
	return nil, &refusal
}

// Call sends in as JSON, unless it is nil, and decodes the answer into out, unless that is nil.
func (c *Client) Call(ctx context.Context, route string, in, out any) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout+5*time.Second)
	defer cancel()
	var request io.Reader
	if in != nil {
		data, err := json.Marshal(in)
		if err != nil {
			return err
		}
		request = bytes.NewReader(data)
	}
	answer, err := c.Stream(ctx, route, request, http.Header{"Content-Type": {"application/json"}})
	if err != nil {
		return err
	}
	defer answer.Close()
	if out == nil {
		return nil
	}
	return json.NewDecoder(answer).Decode(out)
}

// Each calls visit for every item of a list, page after page.
func Each[T any](ctx context.Context, c *Client, path string, query url.Values, visit func(T) error) error {
	if query == nil {
		query = url.Values{}
	}
	for {
		var page Page[T]
		if err := c.Call(ctx, "GET "+path+"?"+query.Encode(), nil, &page); err != nil {
			return err
		}
		for _, item := range page.Items {
			if err := visit(item); err != nil {
				return err
			}
		}
		if page.Next == "" {
			return nil
		}
		query.Set("after", page.Next)
		query.Set("limit", "5000")
	}
}
