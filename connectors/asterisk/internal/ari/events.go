package ari

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/coder/websocket"
)

const (
	pingInterval = 2 * time.Second
	pingTimeout  = 3 * time.Second
	maxEventSize = 1 << 20
)

// The types of event that the connector acts on.
const (
	StasisStart         = "StasisStart"
	StasisEnd           = "StasisEnd"
	DTMFReceived        = "ChannelDtmfReceived"
	PlaybackStarted     = "PlaybackStarted"
	PlaybackFinished    = "PlaybackFinished"
	ApplicationReplaced = "ApplicationReplaced"
	DeviceStateChanged  = "DeviceStateChanged"
)

// Event holds the fields of all those types. Digit may be part of a PIN.
type Event struct {
	Type    string   `json:"type"`
	Args    []string `json:"args"`
	Digit   string   `json:"digit"`
	Channel struct {
		ID     string `json:"id"`
		Name   string `json:"name"`
		Caller struct {
			Number string `json:"number"`
		} `json:"caller"`
	} `json:"channel"`
	Playback struct {
		ID     string `json:"id"`
		Target string `json:"target_uri"`
		State  string `json:"state"`
		Media  string `json:"media_uri"` // the sound that it has come to
	} `json:"playback"`
	Device struct {
		Name  string `json:"name"`
		State string `json:"state"`
	} `json:"device_state"`
}

// ChannelID names the channel that the event is about.
func (e *Event) ChannelID() string {
	if id, ok := strings.CutPrefix(e.Playback.Target, "channel:"); ok {
		return id
	}
	return e.Channel.ID
}

// Stream is an app's events. The app exists for as long as it is open.
type Stream struct {
	conn *websocket.Conn
	open context.Context
	fail context.CancelCauseFunc
}

// Subscribe registers an app, displacing any other client of that name. The
// context bounds only the attempt to connect.
func (c *Client) Subscribe(ctx context.Context, app string) (*Stream, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	//nolint:bodyclose // the websocket owns the body
	conn, response, err := websocket.Dial(ctx, c.base+"/events?app="+url.QueryEscape(app), &websocket.DialOptions{
		HTTPClient: c.http,
		HTTPHeader: http.Header{"Authorization": {c.authorization}},
	})
	switch {
	case err == nil:
	case response == nil:
		return nil, withoutURL(err)
	case response.StatusCode == http.StatusUnauthorized:
		return nil, ErrUnauthorized
	default:
		return nil, fmt.Errorf("no ARI events at this URL (HTTP status %d): Asterisk is starting, ari.conf is not enabled, or res_ari_events is not loaded",
			response.StatusCode)
	}
	conn.SetReadLimit(maxEventSize)
	s := &Stream{conn: conn}
	s.open, s.fail = context.WithCancelCause(context.Background())
	go s.keepAlive()
	return s, nil
}

// FilterEvents spares an app all other types of event, such as one for each variable that is set, and those in without.
func (c *Client) FilterEvents(ctx context.Context, app string, without ...string) error {
	var allowed []map[string]string
	for _, kind := range []string{
		StasisStart, StasisEnd, DTMFReceived, PlaybackStarted, PlaybackFinished, ApplicationReplaced, DeviceStateChanged,
	} {
		if !slices.Contains(without, kind) {
			allowed = append(allowed, map[string]string{"type": kind})
		}
	}
	filter := map[string]any{"allowed": allowed}
	return c.exchange(ctx, http.MethodPut, nil, filter, nil, "applications", app, "eventFilter")
}

// WatchDevices adds some devices' changes of state to an app's events. Asterisk
// remembers that by the app's name, even once the app has gone.
//
// Never watch all devices at once: Asterisk 22.10 ends that subscription with the
// connection, and deadlocks ARI if a state is changing just then.
func (c *Client) WatchDevices(ctx context.Context, app string, devices []string) error {
	return c.do(ctx, http.MethodPost, deviceSources(devices), "applications", app, "subscription")
}

// UnwatchDevices undoes WatchDevices.
func (c *Client) UnwatchDevices(ctx context.Context, app string, devices []string) error {
	return c.do(ctx, http.MethodDelete, deviceSources(devices), "applications", app, "subscription")
}

func deviceSources(devices []string) url.Values {
	return url.Values{"eventSource": {"deviceState:" + strings.Join(devices, ",deviceState:")}}
}

// WatchedDevices lists the devices that any connected app watches.
func (c *Client) WatchedDevices(ctx context.Context) (devices []string, err error) {
	var apps []struct {
		Devices []string `json:"device_names"`
	}
	err = c.exchange(ctx, http.MethodGet, nil, nil, &apps, "applications")
	for _, app := range apps {
		devices = append(devices, app.Devices...)
	}
	return devices, err
}

// Next waits for an event. It must be called continually, as it also reads the
// answers to pings. After an error the stream is dead.
func (s *Stream) Next() (*Event, error) {
	for {
		_, message, err := s.conn.Read(s.open)
		if err != nil {
			s.fail(fmt.Errorf("connection lost: %w", err))
			return nil, context.Cause(s.open)
		}
		// Events of other types may use these field names differently.
		var event Event
		if json.Unmarshal(message, &event) == nil {
			return &event, nil
		}
	}
}

// Close ends the stream without waiting for Asterisk.
func (s *Stream) Close() {
	s.fail(errors.New("connection closed"))
	_ = s.conn.CloseNow() // already closed, if a read failed
}

func (s *Stream) keepAlive() {
	for {
		select {
		case <-s.open.Done():
			return
		case <-time.After(pingInterval):
		}
		ctx, cancel := context.WithTimeout(s.open, pingTimeout)
		err := s.conn.Ping(ctx)
		cancel()
		if err != nil {
			s.fail(fmt.Errorf("no answer to a ping: %w", err))
		}
	}
}
