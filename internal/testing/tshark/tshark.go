// Package tshark lets tests check messages against Wireshark's dissectors, an
// independent reading of the same standards.
package tshark

import (
	"bytes"
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Packet is what tshark made of one message.
type Packet struct {
	Type    qsig.MessageType
	Opcodes []qsig.Opcode    // of invokes, and of results that have a value
	Errors  []qsig.ErrorCode // of error components
	Marks   []string         // expert and malformed-packet notes; none if all is well
}

var fields = []string{"q931.message_type", "qsig.operation", "qsig.error", "_ws.expert.message", "_ws.malformed"}

const separator = "|"

// Dissect runs tshark over the Q.931 messages, each in a TPKT on one TCP
// stream, and returns a Packet for each. It fails the test if tshark is missing.
func Dissect(t testing.TB, messages [][]byte) []Packet {
	t.Helper()
	if len(messages) == 0 {
		t.Fatal("no messages to dissect")
	}
	var dump bytes.Buffer
	for _, m := range messages {
		size := 4 + len(m)
		fmt.Fprintf(&dump, "0000 03 00 %02x %02x % x\n", size>>8, size&0xff, m)
	}
	capture := filepath.Join(t.TempDir(), "messages.pcapng")
	run(t, dump.Bytes(), "text2pcap", "-q", "-T", "40000,4029", "-", capture)

	args := []string{"-n", "-r", capture, "-T", "fields", "-E", "aggregator=" + separator}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	var packets []Packet
	for line := range strings.Lines(run(t, nil, "tshark", args...)) {
		packets = append(packets, parsePacket(t, strings.TrimRight(line, "\r\n")))
	}
	if len(packets) != len(messages) {
		t.Fatalf("tshark found %d packets in %d messages", len(packets), len(messages))
	}
	return packets
}

func run(t testing.TB, stdin []byte, name string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(stdin), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s, which comes with the tshark package: %v\n%s", name, err, &stderr)
	}
	return string(out)
}

func parsePacket(t testing.TB, line string) Packet {
	t.Helper()
	columns := strings.Split(line, "\t")
	if len(columns) != len(fields) {
		t.Fatalf("tshark printed %q, want %d columns", line, len(fields))
	}
	p := Packet{
		Opcodes: numbers[qsig.Opcode](t, columns[1]),
		Errors:  numbers[qsig.ErrorCode](t, columns[2]),
		Marks:   append(split(columns[3]), split(columns[4])...),
	}
	if types := numbers[qsig.MessageType](t, columns[0]); len(types) > 0 {
		p.Type = types[0]
	} else {
		p.Marks = append(p.Marks, "not recognised as Q.931")
	}
	return p
}

func split(column string) []string {
	if column == "" {
		return nil
	}
	return strings.Split(column, separator)
}

func numbers[T ~int | ~uint8](t testing.TB, column string) []T {
	t.Helper()
	var values []T
	for _, text := range split(column) {
		n, err := strconv.ParseInt(text, 0, 32)
		if err != nil {
			t.Fatalf("tshark printed %q for a number", text)
		}
		values = append(values, T(n))
	}
	return values
}
