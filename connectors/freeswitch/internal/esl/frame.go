package esl

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

const (
	maxLine    = 64 << 10 // of a frame's own headers; an event's are in its body
	maxHeaders = 64
	maxBody    = 64 << 20 // the registrations of a very large switch
)

var errNotESL = errors.New("the far end does not speak the event socket protocol")

// A frame is headers, a blank line and Content-Length bytes.
type frame struct {
	kind, reply string // Content-Type and Reply-Text
	body        []byte
}

// readFrame never quotes what it has read in an error: events can hold PINs.
func readFrame(r *bufio.Reader) (f frame, err error) {
	length := 0
	for count := 0; ; count++ {
		line, err := r.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) || count > maxHeaders {
			return f, errNotESL
		}
		if err != nil {
			return f, err
		}
		text := strings.TrimRight(string(line), "\r\n")
		if text == "" && f.kind != "" {
			break
		}
		name, value, isHeader := strings.Cut(text, ": ")
		switch {
		case text != "" && !isHeader:
			return f, errNotESL
		case name == "Content-Type":
			f.kind = value
		case name == "Reply-Text":
			f.reply = value
		case name == "Content-Length":
			if length, err = strconv.Atoi(value); err != nil || length < 0 || length > maxBody {
				return f, fmt.Errorf("a frame's Content-Length is not between 0 and %d", maxBody)
			}
		}
	}
	f.body = make([]byte, length)
	_, err = io.ReadFull(r, f.body)
	return f, err
}

// Event is an event's headers, by their exact names. Any body is under "_body".
type Event map[string]string

// ParseJSON reads an event in JSON. Headers that are arrays are left out.
func ParseJSON(text []byte) (Event, error) {
	var headers map[string]any
	if json.Unmarshal(text, &headers) != nil {
		return nil, errors.New("an event is not a JSON object")
	}
	event := make(Event, len(headers))
	for name, value := range headers {
		if value, ok := value.(string); ok {
			event[name] = value
		}
	}
	return event, nil
}
