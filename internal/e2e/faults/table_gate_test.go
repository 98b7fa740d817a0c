package faults

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"sync/atomic"
	"testing"
	"time"
)

// A gate passes a node's requests to ARI, and can delay them or catch one on its way.
type gate struct {
	*httptest.Server
	trap  atomic.Pointer[trap]
	delay atomic.Int64 // a time.Duration
}

// A trap catches the first request whose body matches.
type trap struct {
	body   *regexp.Regexp
	caught chan struct{} // closed once it has one
	let    chan bool     // whether it then goes on or is lost
	answer bytes.Buffer  // Asterisk's
	over   chan struct{} // closed once answer is whole
}

func startGate(t *testing.T, ari string) *gate {
	target, err := url.Parse(ari)
	if err != nil {
		t.Fatal(err)
	}
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorHandler = func(http.ResponseWriter, *http.Request, error) { panic(http.ErrAbortHandler) }
	g := &gate{}
	g.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body) // Asterisk refuses half of one
		r.Body = io.NopCloser(bytes.NewReader(body))
		time.Sleep(time.Duration(g.delay.Load()))
		set := g.trap.Load()
		if set == nil || !set.body.Match(body) || !g.trap.CompareAndSwap(set, nil) {
			proxy.ServeHTTP(w, r)
			return
		}
		defer close(set.over)
		close(set.caught)
		select {
		case goesOn := <-set.let:
			if goesOn { // also if its node has given it up, as one in a socket's buffer would
				answer := httptest.NewRecorder()
				answer.Body = &set.answer
				proxy.ServeHTTP(answer, r.WithContext(context.WithoutCancel(r.Context())))
				w.WriteHeader(answer.Code)
				_, _ = w.Write(set.answer.Bytes())
			}
		case <-t.Context().Done():
		}
	}))
	t.Cleanup(g.Close)
	return g
}
