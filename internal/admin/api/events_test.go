package api

import (
	"bufio"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
)

func TestEventStream(t *testing.T) {
	f := newFixture(t)
	server := httptest.NewServer(f)
	defer server.Close()
	client := &Client{url: server.URL, token: readToken}
	stream := must(client.Stream(t.Context(), "GET /v1/events?user=1001", nil, nil))
	defer stream.Close()

	f.expect("POST /v1/users", `{"number":"1002"}`, http.StatusCreated, "")
	f.expect("POST /v1/users", `{"number":"1001"}`, http.StatusCreated, "")
	f.expect("POST /v1/login", `{"user":"1001","desk":"1501"}`, http.StatusOK, "")
	f.Events.Close()

	var got []string
	for lines := bufio.NewScanner(stream); lines.Scan(); {
		if data, isEvent := strings.CutPrefix(lines.Text(), "data: "); isEvent {
			event := decoded[Event](data)
			got = append(got, event.Kind+" "+event.User+" "+event.Desk)
		}
	}
	if want := []string{"changed 1001 ", "session_began 1001 1501", "session_began 1001 1501", "changed 1001 "}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestStreamsAreBounded(t *testing.T) {
	f := newFixture(t)
	var stream chan Event
	for range maxStreams {
		stream, _, _ = f.Events.subscribe()
	}
	f.expect("GET /v1/events", "", http.StatusTooManyRequests, "open already")

	for range 2 * streamBuffer {
		f.Events.Publish(Event{})
	}
	held := 0
	for range stream { // ends, because the reader fell behind
		held++
	}
	if _, _, err := f.Events.subscribe(); held != streamBuffer || err != nil {
		t.Errorf("the stream held %d events, and a new one gets %v", held, err)
	}
}
