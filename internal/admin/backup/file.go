package backup

import (
	"bufio"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// A backup is, in this order:
//
//	the line "pum-sidecar backup FORMAT"
//	two fields: the site's number, and the time (RFC 3339)
//	three fields for each record, in the order of state.Tables and then of IDs: table, ID, value
//	an empty field
//	the seal: HMAC-SHA-256, under the site key, of the SHA-256 of all before it
//	the checksum: SHA-256 of all before it
//
// A field is its length in four octets, most significant first, and its content.
// The checksum tells damage from a wrong key, and needs no key to verify.
const (
	magic    = "pum-sidecar backup "
	maxField = 16 << 20
)

// ErrRefused marks a file that is no whole backup of this site. Nothing has been changed.
var ErrRefused = errors.New("the backup is refused")

func refuse(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrRefused, fmt.Errorf(format, args...))
}

func seal(key, digest []byte) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(magic))
	mac.Write(digest)
	return mac.Sum(nil)
}

// writer leaves errors to its buffer, which repeats the first one.
type writer struct {
	buffer *bufio.Writer
	sum    hash.Hash
}

func newWriter(to io.Writer, summary Summary) *writer {
	w := &writer{buffer: bufio.NewWriterSize(to, 1<<16), sum: sha256.New()}
	_ = w.raw(fmt.Appendf(nil, "%s%d\n", magic, state.Format))
	_ = w.fields([]byte(summary.SiteNumber), []byte(summary.Made.Format(time.RFC3339)))
	return w
}

func (w *writer) raw(data []byte) error {
	w.sum.Write(data)
	_, err := w.buffer.Write(data)
	return err
}

func (w *writer) fields(fields ...[]byte) error {
	var data []byte
	for _, field := range fields {
		if len(field) > maxField {
			return fmt.Errorf("it has %d bytes, and a backup holds up to %d", len(field), maxField)
		}
		data = append(binary.BigEndian.AppendUint32(data, uint32(len(field))), field...)
	}
	return w.raw(data)
}

func (w *writer) finish(key []byte) error {
	_ = w.fields(nil)
	_ = w.raw(seal(key, w.sum.Sum(nil)))
	_ = w.raw(w.sum.Sum(nil))
	return w.buffer.Flush()
}

// reader keeps its first error, and returns nothing after it.
type reader struct {
	buffer  *bufio.Reader
	sum     hash.Hash
	offset  int64
	err     error
	summary Summary
	last    state.Key
	// digest and seal are set once the whole file has proved undamaged.
	digest, seal []byte
}

func newReader(from io.Reader) *reader {
	r := &reader{buffer: bufio.NewReaderSize(from, 1<<16), sum: sha256.New(), summary: Summary{Records: map[state.Table]int{}}}
	start, err := r.buffer.Peek(len(magic) + 8)
	if err != nil && !errors.Is(err, io.EOF) {
		r.fail(err)
		return r
	}
	line, _, complete := strings.Cut(string(start), "\n")
	number, ours := strings.CutPrefix(line, magic)
	format, err := strconv.Atoi(number)
	switch {
	case !complete && len(start) < len(magic)+8 && (ours || strings.HasPrefix(magic, line)):
		r.offset = int64(len(start))
		r.fail(io.EOF)
	case strings.HasPrefix(line, "\x1f\x8b"):
		r.err = refuse("it is compressed: unpack it with gunzip")
	case strings.Contains(line, magic) && (!ours || strings.Contains(line, "\r")):
		r.err = refuse("it has been altered as if it were text: copy it again as a binary file")
	case !ours || !complete || err != nil:
		r.err = refuse("it does not start as a backup of pum-sidecar does")
	case state.CheckFormat(format) != nil:
		r.err = refuse("%w", state.CheckFormat(format))
	}
	r.raw(len(line) + 1)
	r.summary.SiteNumber = string(r.field())
	if r.summary.Made, err = time.Parse(time.RFC3339, string(r.field())); err != nil {
		r.damaged("it has no time")
	}
	return r
}

func (r *reader) fail(err error) {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		r.err = refuse("it is cut short or damaged: it ends too early, after %d bytes", r.offset)
	} else {
		r.err = fmt.Errorf("read the backup: %w", err)
	}
}

func (r *reader) damaged(why string) {
	if r.err == nil {
		r.err = refuse("it is damaged before byte %d: %s", r.offset, why)
	}
}

func (r *reader) raw(size int) []byte {
	if r.err != nil {
		return nil
	}
	data := make([]byte, size)
	n, err := io.ReadFull(r.buffer, data)
	if r.offset += int64(n); err != nil {
		r.fail(err)
		return nil
	}
	r.sum.Write(data)
	return data
}

func (r *reader) field() []byte {
	length := r.raw(4)
	if r.err != nil {
		return nil
	}
	size := binary.BigEndian.Uint32(length)
	if size > maxField {
		r.damaged("a field is too long")
	}
	return r.raw(int(size))
}

// next returns false at the end of the file, and after an error.
func (r *reader) next() (record state.Entry, more bool) {
	if r.err != nil || r.digest != nil {
		return record, false
	}
	table := state.Table(r.field())
	if table == "" {
		r.finish()
		return record, false
	}
	record = state.Entry{Key: state.Key{Table: table, ID: string(r.field())}, Value: r.field()}
	tables := state.Tables()
	if place := slices.Index(tables, table); place < 0 {
		r.damaged("a record is of no known table")
	} else if place < slices.Index(tables, r.last.Table) || table == r.last.Table && record.Key.ID <= r.last.ID {
		r.damaged("the records are out of order")
	}
	r.last = record.Key
	r.summary.Records[table]++
	return record, r.err == nil
}

func (r *reader) finish() {
	digest := r.sum.Sum(nil)
	seal := r.raw(sha256.Size)
	if want := r.sum.Sum(nil); !hmac.Equal(r.raw(sha256.Size), want) {
		r.damaged("its checksum does not match")
	}
	if _, err := r.buffer.Peek(1); err == nil && r.err == nil {
		r.err = refuse("it is damaged: something follows its end at byte %d", r.offset)
	}
	if r.err == nil {
		r.digest, r.seal = digest, seal
	}
}
