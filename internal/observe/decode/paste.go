package decode

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// readFrames returns the Q.931 messages in pasted text, without lower layers.
func readFrames(pasted string) ([][]byte, error) {
	if frames := readPRIDebug(pasted); len(frames) > 0 {
		return frames, nil
	}
	lines, err := readHex(pasted)
	if err != nil {
		return nil, err
	}
	if frames := oneMessagePerLine(lines); frames != nil {
		return frames, nil
	}
	all, err := hex.DecodeString(strings.Join(lines, ""))
	switch {
	case err != nil:
		return nil, errors.New("odd number of hex digits")
	case len(all) == 0:
		return nil, errors.New("no hex to decode")
	}
	return unwrap(all)
}

var (
	word      = regexp.MustCompile(`[^\s\p{Z},:;"'\[\]{}<>-]+`)
	hexPrefix = regexp.MustCompile(`0[xX]|\\x`)
	notHex    = regexp.MustCompile(`[^[:xdigit:]]`)
)

// readHex returns the hex digits of each line that has any.
func readHex(pasted string) ([]string, error) {
	var lines [][]string
	octetwise := true // no word has more than two digits, so "8" means 08
	for i, line := range strings.Split(pasted, "\n") {
		var words []string
		for _, at := range word.FindAllStringIndex(line, -1) {
			for _, digits := range hexPrefix.Split(line[at[0]:at[1]], -1) {
				if notHex.MatchString(digits) {
					return nil, fmt.Errorf("line %d, column %d: not hex", i+1, at[0]+1)
				}
				octetwise = octetwise && len(digits) <= 2
				words = append(words, digits)
			}
		}
		lines = append(lines, words)
	}
	var joined []string
	for _, words := range lines {
		for i, digits := range words {
			if octetwise && len(digits) == 1 {
				words[i] = "0" + digits
			}
		}
		if line := strings.Join(words, ""); line != "" {
			joined = append(joined, line)
		}
	}
	return joined, nil
}

// oneMessagePerLine returns nil unless every line begins as a message does.
// Otherwise the line breaks are taken for wrapping.
func oneMessagePerLine(lines []string) [][]byte {
	var all [][]byte
	for _, line := range lines {
		b, err := hex.DecodeString(line)
		if err != nil {
			return nil
		}
		frames, err := unwrap(b)
		if err != nil {
			return nil
		}
		if m, _ := qsig.ParseMessage(frames[0]); !hasName(m.Type) {
			return nil
		}
		all = append(all, frames...)
	}
	return all
}

// hasName tells a name from what package qsig prints for want of one, which
// ends in a space and the number.
func hasName[T interface {
	~int | ~uint8
	fmt.Stringer
}](value T) bool {
	return !strings.HasSuffix(value.String(), fmt.Sprintf(" %d", int(value)))
}

const (
	tpktVersion    = 3
	tpktHeaderSize = 4
)

// unwrap finds at least one message in b, which is not empty. The first octet
// tells the layers apart: 03 for TPKT, 00 or 02 for Q.921, 08 for Q.931.
func unwrap(b []byte) ([][]byte, error) {
	if b[0] == tpktVersion {
		return splitTPKTs(b)
	}
	if isQ921(b) {
		if b = q921Payload(b); len(b) == 0 {
			return nil, errors.New("this Q.921 frame carries no message")
		}
	}
	return splitSegments(b), nil
}

func splitTPKTs(b []byte) ([][]byte, error) {
	var frames [][]byte
	for at := 0; at < len(b); {
		if len(b)-at < tpktHeaderSize || b[at] != tpktVersion {
			return nil, fmt.Errorf("offset %d: not a TPKT header", at)
		}
		size := int(binary.BigEndian.Uint16(b[at+2:]))
		if size < tpktHeaderSize || size > len(b)-at {
			return nil, fmt.Errorf("offset %d: TPKT length is %d, but %d octets are there", at+2, size, len(b)-at)
		}
		frames = append(frames, b[at+tpktHeaderSize:at+size])
		at += size
	}
	return frames, nil
}

// isQ921 looks for a two-octet address with the call control SAPI, 0.
func isQ921(b []byte) bool {
	const commandResponse = 0x02
	return len(b) >= 3 && b[0]&^commandResponse == 0 && b[1]&1 == 1
}

// q921Payload returns what an I or UI frame carries, and nil for other frames.
func q921Payload(frame []byte) []byte {
	const unnumberedInformation, poll = 0x03, 0x10
	switch control := frame[2]; {
	case control&1 == 0 && len(frame) > 4:
		return frame[4:]
	case control&^poll == unnumberedInformation:
		return frame[3:]
	}
	return nil
}

// splitSegments parts SEGMENT messages that were run together. They have no
// length, but each repeats the header of the first.
func splitSegments(b []byte) [][]byte {
	m, err := qsig.ParseMessage(b[:min(len(b), qsig.MaxMessageSize)])
	if err != nil || m.Type != qsig.MsgSegment {
		return [][]byte{b}
	}
	header := b[:3+m.CallRef.Len+2] // up to the count of segments
	var frames [][]byte
	for _, rest := range bytes.Split(b, header)[1:] {
		frames = append(frames, append(bytes.Clone(header), rest...))
	}
	return frames
}
