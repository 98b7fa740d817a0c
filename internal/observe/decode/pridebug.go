package decode

import (
	"bytes"
	"encoding/hex"
	"regexp"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// What libpri prints under Asterisk's "pri set debug". Each line has a
// direction mark, and may have a log prefix before that.
var (
	// A whole Q.921 frame, at the levels "hex" and "intense": < [ 02 01 00 00 08 ]
	priFrame = regexp.MustCompile(`[<>] \[ ((?:[[:xdigit:]]{2}\s+)+)\]`)
	// At the level "on" only the elements are in hex, and the header is in words.
	priElement = regexp.MustCompile(`[<>] \[([[:xdigit:]]{2}(?:\s+[[:xdigit:]]{2})*)\]`)
	priCallRef = regexp.MustCompile(`Call Ref: len= ?([012]) \(reference (-?\d+)/0x[[:xdigit:]]+\) \(([^)]*)\)`)
	priType    = regexp.MustCompile(`[<>] Message [Tt]ype: .*\((\d+)\)`)
)

// readPRIDebug returns the messages in a libpri trace, if pasted is one.
func readPRIDebug(pasted string) [][]byte {
	var frames [][]byte
	for _, match := range priFrame.FindAllStringSubmatch(pasted, -1) {
		if frame := spacedHex(match[1]); isQ921(frame) && len(q921Payload(frame)) > 0 {
			frames = append(frames, q921Payload(frame))
		}
	}
	if frames != nil {
		return frames // any other lines only repeat these
	}
	return readPRIWords(pasted)
}

func readPRIWords(pasted string) [][]byte {
	var frames [][]byte
	var ref qsig.CallRef
	for line := range strings.Lines(pasted) {
		if match := priCallRef.FindStringSubmatch(line); match != nil {
			value, _ := strconv.ParseUint(match[2], 10, 15) // 0 for the dummy, which is printed negative
			ref = qsig.CallRef{Len: match[1][0] - '0', Value: uint16(value)}
			ref.ToOriginator = match[3] == "Sent to originator" || match[3] == "Terminator"
		}
		if match := priType.FindStringSubmatch(line); match != nil {
			kind, _ := strconv.ParseUint(match[1], 10, 8)
			header, err := qsig.Message{CallRef: ref}.AppendBinary(nil)
			if err != nil {
				return nil
			}
			header[len(header)-1] = byte(kind)
			// On sending, libpri prints the header alone and then the whole message.
			if len(frames) == 0 || !bytes.Equal(frames[len(frames)-1], header) {
				frames = append(frames, header)
			}
		}
		if match := priElement.FindStringSubmatch(line); match != nil && len(frames) > 0 {
			frames[len(frames)-1] = append(frames[len(frames)-1], spacedHex(match[1])...)
		}
	}
	return frames
}

// spacedHex decodes what one of the patterns above has vouched for.
func spacedHex(text string) []byte {
	b, _ := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	return b
}
