package lab

import (
	"context"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// WaitLamp waits until the latest message summary counts that many new
// messages. A lamp that was never notified is off, which is 0.
func (p *Phone) WaitLamp(ctx context.Context, messages int) error {
	shown, err := p.lamp.waitLast(ctx, func(shown int, _ bool) bool { return shown == messages })
	if err != nil {
		return fmt.Errorf("the lamp of %s shows %d, not %d: %w", p.User, shown, messages, err)
	}
	return nil
}

// Watch is a BLF key: a subscription to a number's dialog events (RFC 4235).
type Watch struct {
	number string
	shown  journal[connectors.Activity]
}

// Watch sets a BLF key to a number, and returns once it shows something.
func (p *Phone) Watch(ctx context.Context, number string) (*Watch, error) {
	client, err := sipgo.NewClient(p.agent, sipgo.WithClientNAT(), sipgo.WithClientConnectionAddr(address(p.port)))
	if err != nil {
		return nil, err
	}
	target := p.server
	target.User = escapeUser(number)
	id := sip.CallIDHeader(sip.GenerateTagN(24))
	request := sip.NewRequest(sip.SUBSCRIBE, target)
	for _, header := range []sip.Header{
		&id, &sip.FromHeader{Address: p.server, Params: sip.HeaderParams{{K: "tag", V: sip.GenerateTagN(16)}}},
		&sip.ContactHeader{Address: sip.Uri{Scheme: "sip", User: p.User, Host: loopback, Port: p.port}},
		sip.NewHeader("Event", "dialog"), sip.NewHeader("Accept", "application/dialog-info+xml"), sip.NewHeader("Expires", "3600"),
	} {
		request.AppendHeader(header)
	}
	w := &Watch{number: number}
	p.watches.Store(id.Value(), w)
	response, err := client.Do(ctx, request)
	if err == nil && p.password != "" && (response.StatusCode == sip.StatusUnauthorized || response.StatusCode == sip.StatusProxyAuthRequired) {
		response, err = client.DoDigestAuth(ctx, request, response, sipgo.DigestAuth{Username: p.User, Password: p.password})
	}
	if err == nil && !response.IsSuccess() {
		err = fmt.Errorf("status %d", response.StatusCode)
	}
	if err == nil {
		_, err = w.shown.waitLast(ctx, func(_ connectors.Activity, notified bool) bool { return notified })
	}
	if err != nil {
		return nil, fmt.Errorf("%s cannot watch %s: %w", p.User, number, err)
	}
	return w, nil
}

var activityNames = map[connectors.Activity]string{connectors.Idle: "idle", connectors.Busy: "busy", connectors.Ringing: "ringing"}

// Wait waits until the key shows an activity.
func (w *Watch) Wait(ctx context.Context, activity connectors.Activity) error {
	shown, err := w.shown.waitLast(ctx, func(shown connectors.Activity, _ bool) bool { return shown == activity })
	if err != nil {
		return fmt.Errorf("the key for %s shows %s, not %s: %w", w.number, activityNames[shown], activityNames[activity], err)
	}
	return nil
}

var (
	dialogState     = regexp.MustCompile(`<state[^>]*>\s*(\w+)`)
	messagesWaiting = regexp.MustCompile(`(?i)Messages-Waiting:\s*yes`)
	newMessages     = regexp.MustCompile(`(?i)Voice-Message:\s*(\d+)`)
)

func (w *Watch) note(request *sip.Request) {
	activity := connectors.Idle
	for _, match := range dialogState.FindAllSubmatch(request.Body(), -1) {
		switch string(match[1]) {
		case "trying", "proceeding", "early":
			activity = connectors.Ringing
		case "confirmed":
			activity = max(activity, connectors.Busy)
		}
	}
	w.shown.add(activity)
}

// summarised reads a message summary (RFC 3842), in which the count is optional.
func summarised(body []byte) int {
	if !messagesWaiting.Match(body) {
		return 0
	}
	if match := newMessages.FindSubmatch(body); match != nil {
		count, _ := strconv.Atoi(string(match[1]))
		return count
	}
	return 1
}

// display returns what shows a request for the lamp, a BLF key or the idle screen, and nil for any other.
func (p *Phone) display(request *sip.Request) func(*sip.Request) {
	if request.Method != sip.NOTIFY && request.Method != sip.MESSAGE || request.CallID() == nil || request.Via() == nil {
		return nil
	}
	if w, ok := p.watches.Load(request.CallID().Value()); ok {
		return w.(*Watch).note
	}
	switch event := (Invite{request: request}).Header("Event"); {
	case event == "message-summary":
		return func(request *sip.Request) { p.lamp.add(summarised(request.Body())) }
	case strings.HasPrefix(event, "refer"):
		return nil
	}
	return p.notePush
}

// readNotice shows notifications in the order of their arrival, and a repeated one only once.
// The stack's handlers cannot: each request has a goroutine of its own, and they run in any order.
func (p *Phone) readNotice(message sip.Message) {
	request, ok := message.(*sip.Request)
	if !ok {
		return
	}
	if show := p.display(request); show != nil {
		branch, _ := request.Via().Params.Get("branch")
		if _, repeated := p.notices.LoadOrStore(branch, true); !repeated {
			show(request)
		}
	}
}
