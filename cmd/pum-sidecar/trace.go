package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/observe/trace"
)

// tracePoll is short enough to look live. The node does nothing for a follower on a call's path.
const tracePoll = 200 * time.Millisecond

func traceCommand() *cobra.Command {
	var recent, verbose bool
	var pcap string
	cmd := clientCommand("trace [NUMBER]", "Show this node's signalling as it happens, with PINs masked: all, or that about one number", func(c *call) error {
		if pcap != "" {
			return c.capture(pcap, recent)
		}
		return c.readTrace(recent, func(m trace.Message) error {
			if c.asJSON {
				return json.NewEncoder(os.Stdout).Encode(m)
			}
			_, err := fmt.Print(traceLines(m, verbose))
			return err
		})
	})
	cmd.Flags().BoolVar(&recent, "recent", false, "show what the node remembers, and end")
	cmd.Flags().Bool("checks", false, "also show interrogations and location checks, of which audits make many")
	cmd.Flags().BoolVarP(&verbose, "verbose", "v", false, "decode each message in full")
	cmd.Flags().StringVar(&pcap, "pcap", "", "write a capture for Wireshark to `FILE`, or - for standard output")
	cmd.MarkFlagsMutuallyExclusive("pcap", "json", "verbose")
	return cmd
}

// readTrace visits the messages that the node holds now, or else those that come until a signal.
func (c *call) readTrace(recent bool, visit func(trace.Message) error) error {
	ctx, stop := signal.NotifyContext(c.ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	var page api.Trace
	if err := c.Call(c.ctx, "GET /v1/trace?limit=1", nil, &page); err != nil {
		return err
	}
	after, end := uint64(0), page.Latest
	if !recent {
		after = page.Latest
		fmt.Fprintln(os.Stderr, "Following the signalling. Ctrl-C ends it.")
	}
	for {
		// After a signal, what has come by then is still read.
		interrupted := ctx.Err() != nil
		page = api.Trace{}
		query := url.Values{"after": {strconv.FormatUint(after, 10)}, "number": {c.arg(0)}, "checks": {c.cmd.Flag("checks").Value.String()}}
		if err := c.Call(c.ctx, "GET /v1/trace?"+query.Encode(), nil, &page); err != nil {
			return err
		}
		if page.Missed {
			fmt.Fprintln(os.Stderr, "Some messages are missing: they came too fast, or the node was restarted.")
		}
		for _, message := range page.Items {
			if err := visit(message); err != nil {
				return err
			}
		}
		if interrupted && !recent {
			stop()
			recent, end = true, page.Latest
		}
		if after = page.Next; recent && after >= min(end, page.Latest) {
			return nil
		}
		if after >= page.Latest {
			select {
			case <-time.After(tracePoll):
			case <-ctx.Done():
			}
		}
	}
}

// capture writes each packet at once, so that Wireshark can read from a pipe.
func (c *call) capture(name string, recent bool) (err error) {
	var out io.Writer = os.Stdout
	if name != "-" {
		file, failure := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
		if failure != nil {
			return failure
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		out = file
	}
	pcap, err := trace.NewPcap(out)
	if err != nil {
		return err
	}
	packets := 0
	err = c.readTrace(recent, func(m trace.Message) error {
		written, err := pcap.Write(m)
		if written {
			packets++
		}
		return err
	})
	if err == nil {
		fmt.Fprintf(os.Stderr, "Messages written: %d.\n", packets)
	}
	return err
}

func traceLines(m trace.Message, verbose bool) string {
	arrow, far, way, detail := "<-", cmp.Or(m.Peer, "?"), fmt.Sprintf("%s #%d", m.Transport, m.CallRef), m.Summary
	switch {
	case m.Verdict != nil:
		arrow, far, way = "=>", m.Verdict.Switch, ""
		detail = fmt.Sprintf("call to %s: %s, since %s", m.Verdict.Number, m.Summary, m.Verdict.Why)
	case m.Transport == trace.SIP:
		way = "sip header"
	case m.Transport == trace.Span:
		way = fmt.Sprintf("span %d #%d", m.Span, m.CallRef)
	}
	if m.Sent {
		arrow = "->"
	}
	line := fmt.Sprintf("%s %s %-10s %-13s %-16s %s", m.Time.Local().Format("15:04:05.000"), arrow, far, way, m.Type, detail)
	lines := strings.TrimSpace(plain(line)) + "\n"
	if verbose {
		for branch := range strings.Lines(m.Tree) {
			lines += "    " + branch
		}
	}
	return lines
}
