package freeswitch

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch/internal/esl"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

const (
	// FreeSWITCH's tables lag behind its events, so what was read is read again soon.
	settleTime  = time.Second
	firstSurvey = 2 * time.Second
	surveyEvery = time.Minute
	// newPhonePause gathers the phones that register together, since each report has the whole table compared.
	newPhonePause = 500 * time.Millisecond
)

var watchedEvents = []string{
	"CHANNEL_CREATE", "CHANNEL_ANSWER", "CHANNEL_HANGUP", "CHANNEL_DESTROY",
	"MESSAGE_QUERY", "MESSAGE_WAITING", "PRESENCE_PROBE",
	"CUSTOM", "sofia::register", "sofia::unregister", "sofia::expire", "sofia::sip_user_state",
}

// A watcher tells the monitor what the phones are doing, for one connection.
type watcher struct {
	*Connector
	conn   *esl.Conn
	hungUp func(call string)
	wake   chan struct{}

	mu       sync.Mutex
	legs     map[string]leg       // the desks' channels, by UUID
	ended    map[string]time.Time // events can overtake each other, and a survey
	handsets map[string]bool      // whose registrations have changed
	phones   map[string]bool      // the desks that are known to have registered
	newPhone bool                 // one has joined them, and the monitor has not been told
}

type leg struct {
	desk     string
	activity connectors.Activity
}

func newWatcher(c *Connector, hungUp func(string)) *watcher {
	return &watcher{
		Connector: c, hungUp: hungUp, wake: make(chan struct{}, 1),
		legs: map[string]leg{}, ended: map[string]time.Time{}, handsets: map[string]bool{},
		phones: map[string]bool{},
	}
}

func (w *watcher) begin(ctx context.Context) error {
	if err := w.conn.Subscribe(ctx, watchedEvents...); err != nil {
		return err
	}
	return w.survey(ctx, w.monitor.Connected)
}

// run does what take must not wait for, until ctx ends or something fails.
func (w *watcher) run(ctx context.Context) (err error) {
	surveyDue := time.After(firstSurvey)
	var settled, phonesDue <-chan time.Time
	unsettled := map[string]bool{}
	for err == nil {
		select {
		case <-w.wake:
			w.mu.Lock()
			changed := w.handsets
			w.handsets = map[string]bool{}
			w.mu.Unlock()
			maps.Copy(unsettled, changed)
			err, settled = w.reportHandsets(ctx, changed), time.After(settleTime)
			if phonesDue == nil {
				phonesDue = time.After(newPhonePause)
			}
		case <-phonesDue:
			w.reportPhones()
			phonesDue = nil
		case <-settled:
			err, unsettled = w.reportHandsets(ctx, unsettled), map[string]bool{}
		case <-surveyDue:
			err, surveyDue = w.survey(ctx, w.monitor.Surveyed), time.After(surveyEvery)
		case <-w.conn.Done():
			err = w.conn.Err()
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return err
}

// take is given each event, and never waits.
func (w *watcher) take(event esl.Event) {
	switch cmp.Or(event["Event-Subclass"], event["Event-Name"]) {
	case "CHANNEL_CREATE":
		w.noteLeg(event)
	case "CHANNEL_ANSWER":
		w.noteLeg(event)
		// A busy FreeSWITCH can pass on "ringing" after "answered", so the keys are set once more.
		if account := event["Channel-Presence-ID"]; event["variable_"+deskVariable] != "" {
			time.AfterFunc(settleTime, func() { w.wantActivity(account) })
		}
	case "CHANNEL_HANGUP":
		w.hungUp(event["Unique-ID"])
		w.noteForward(event)
		w.endLeg(event["Unique-ID"])
	case "MESSAGE_QUERY":
		w.wantLamp(event["Message-Account"])
	case "MESSAGE_WAITING":
		w.noteMailbox(event)
	case "PRESENCE_PROBE":
		w.wantActivity(event["to"])
	case "CHANNEL_DESTROY":
		// FreeSWITCH has put out the keys of the user for whom a row chose this leg, who may be in another call.
		if event["variable_"+deskVariable] != "" {
			w.wantActivity(event["Channel-Presence-ID"])
		}
	case "sofia::register":
		// A phone that restarts is not always followed by a MESSAGE_QUERY.
		w.wantLamp(event["to-user"] + "@" + w.directory.domain)
		w.notePhone(event["to-user"] + "@" + event["to-host"])
		w.noteRegistration(event["to-user"])
	case "sofia::unregister", "sofia::expire", "sofia::sip_user_state":
		w.noteRegistration(cmp.Or(event["from-user"], event["user"]))
	}
}

func (w *watcher) wantActivity(account string) {
	if user := w.directory.userIn(account); syntax.IsNumber(user) {
		w.monitor.ActivityWanted(user)
	}
}

func (w *watcher) wantLamp(account string) {
	if number := w.directory.deskOf(account); number != "" {
		w.monitor.LampWanted(number)
	}
}

func (w *watcher) noteMailbox(event esl.Event) {
	if event[ownMark] != "" {
		return
	}
	// mod_voicemail has just overwritten the lamp with that of the desk's own mailbox.
	account := event["MWI-Message-Account"]
	w.wantLamp(account)
	// mod_voicemail also answers phones that ask, and then gives no reason. FusionPBX never gives one.
	changed := event["Update-Reason"] != "" || w.config.VoicemailProfile == FusionPBXVoicemail
	if user := w.directory.userIn(account); w.config.VoicemailProfile != "" && syntax.IsNumber(user) && changed {
		w.monitor.MailboxChanged(user)
	}
}

// legOf reads a channel. Its desk is "" if it is no desk's.
func (w *watcher) legOf(channel esl.Event) leg {
	if channel["Call-Direction"] == "inbound" {
		number, _ := w.directory.identify(channel, cmp.Or(channel["variable_pum_from"], channel["variable_user_name"]+"@"+channel["variable_domain_name"]))
		return leg{number, connectors.Busy}
	}
	dialled := channel["variable_dialed_user"] + "@" + channel["variable_dialed_domain"]
	number := cmp.Or(w.directory.deskOf(dialled), w.directory.deskOf(channel["Channel-Presence-ID"]))
	// Where a row of the table has chosen the phone, those two name the user instead.
	if chosen := channel["variable_"+deskVariable]; chosen != "" {
		number = w.directory.deskOf(chosen)
	}
	if channel["Answer-State"] == "answered" {
		return leg{number, connectors.Busy}
	}
	return leg{number, connectors.Ringing}
}

func (w *watcher) noteLeg(channel esl.Event) {
	id, now := channel["Unique-ID"], w.legOf(channel)
	w.mu.Lock()
	defer w.mu.Unlock()
	if _, over := w.ended[id]; over || now.desk == "" || channel["Answer-State"] == "hangup" || w.legs[id].activity == connectors.Busy {
		return
	}
	now.desk = cmp.Or(w.legs[id].desk, now.desk)
	w.legs[id] = now
	w.reportActivity(now.desk)
}

func (w *watcher) endLeg(id string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.ended[id] = time.Now()
	if was, known := w.legs[id]; known {
		delete(w.legs, id)
		w.reportActivity(was.desk)
	}
}

func (w *watcher) reportActivity(number string) {
	activity := connectors.Idle
	for _, l := range w.legs {
		if l.desk == number {
			activity = max(activity, l.activity)
		}
	}
	w.monitor.Activity(number, activity)
}

func (w *watcher) survey(ctx context.Context, report func(connectors.Survey)) error {
	if err := w.surveyLegs(ctx); err != nil {
		return fmt.Errorf("list the channels: %w", err)
	}
	all, err := w.directory.registrations(ctx, w.conn.API, everyRegistration)
	if err != nil {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	clear(w.phones)
	for _, r := range all {
		w.phones[r.desk] = true
	}
	maps.DeleteFunc(w.ended, func(_ string, at time.Time) bool { return time.Since(at) > surveyEvery })
	survey := connectors.Survey{Activities: map[string]connectors.Activity{}, Registrations: w.stamps(all)}
	for _, l := range w.legs {
		survey.Activities[l.desk] = max(survey.Activities[l.desk], l.activity)
	}
	report(survey)
	return nil
}

// surveyLegs looks at each channel that only FreeSWITCH's table has, or only ours.
func (w *watcher) surveyLegs(ctx context.Context) error {
	var table struct{ Rows []struct{ UUID string } }
	listing, err := w.conn.API(ctx, "show channels as json")
	if _, refused := errors.AsType[esl.Refusal](err); refused { // it runs with -nosql
		listing, err = "{}", nil
	}
	if err := cmp.Or(err, json.Unmarshal([]byte(listing), &table)); err != nil {
		return err
	}
	doubtful := map[string]bool{}
	for _, row := range table.Rows {
		doubtful[row.UUID] = true
	}
	w.mu.Lock()
	for id := range w.legs {
		doubtful[id] = !doubtful[id]
	}
	w.mu.Unlock()
	for id, doubt := range doubtful {
		if !doubt || !isCallID(id) {
			continue
		}
		dump, err := w.conn.API(ctx, "uuid_dump "+id+" json")
		if errors.Is(err, errNoChannel) {
			w.endLeg(id)
			continue
		}
		channel, unreadable := esl.ParseJSON([]byte(dump))
		if err := cmp.Or(err, unreadable); err != nil {
			return err
		}
		w.noteLeg(channel)
	}
	return nil
}
