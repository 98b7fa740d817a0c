package api

import (
	"errors"
	"io"
	"net/http"
	"time"
)

const (
	// stallTimeout ends a transfer of any length that has stopped moving.
	stallTimeout = 30 * time.Second
	// sendTimeout is how long a caller who follows events or progress may leave them unread.
	sendTimeout = 10 * time.Second
)

// beginBulk admits one import or restore at a time, since each takes much
// memory or disk and expects to be the only one.
func (s *Server) beginBulk() (end func(), err error) {
	if !s.bulk.TryLock() {
		return nil, problem(http.StatusConflict, "an import or a restore is running on this node: try again when it has finished")
	}
	return s.bulk.Unlock, nil
}

// Finish waits for an import or restore that has begun to write, and admits no other.
func (s *Server) Finish() { s.bulk.Lock() }

// upload is a request's body. What goes wrong with it is the caller's fault.
type upload struct {
	body    io.Reader
	control *http.ResponseController
}

func uploadOf(w http.ResponseWriter, r *http.Request) upload {
	return upload{r.Body, http.NewResponseController(w)}
}

func (u upload) Read(p []byte) (int, error) {
	_ = u.control.SetReadDeadline(time.Now().Add(stallTimeout)) // not every writer has one
	n, err := u.body.Read(p)
	if errors.Is(err, io.EOF) {
		_ = u.control.SetReadDeadline(time.Time{}) // or it would cancel the work that follows
	} else if err != nil {
		err = problem(http.StatusBadRequest, "the upload broke off: %v", err)
	}
	return n, err
}

// download is an answer's body.
type download struct {
	w     http.ResponseWriter
	begun bool
}

func (d *download) Write(p []byte) (int, error) {
	d.begun = true
	_ = http.NewResponseController(d.w).SetWriteDeadline(time.Now().Add(stallTimeout)) // as above
	return d.w.Write(p)
}

// sendFile answers with what write writes. If that fails halfway, the
// connection is broken, so that nobody takes a part for the whole.
func (s *Server) sendFile(w http.ResponseWriter, name, mediaType string, write func(io.Writer) error) error {
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
	file := &download{w: w}
	err := write(file)
	if err != nil && file.begun {
		s.Log.Warn("a download broke off", "file", name, "why", err)
		panic(http.ErrAbortHandler)
	}
	if err != nil {
		w.Header().Del("Content-Disposition")
	}
	return err
}

// sendNow writes a part of an answer at once, and reports whether the caller still reads.
func sendNow(w http.ResponseWriter, text string) bool {
	control := http.NewResponseController(w)
	_ = control.SetWriteDeadline(time.Now().Add(sendTimeout)) // not every writer has one
	defer control.SetWriteDeadline(time.Time{})               //nolint:errcheck // as above
	_, err := io.WriteString(w, text)
	return err == nil && control.Flush() == nil
}
