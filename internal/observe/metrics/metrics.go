// Package metrics counts what a node does, for Prometheus. Every label value
// comes from the configuration or from a fixed list, and none from a caller or a peer.
package metrics

import (
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/observe/history"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	other    = "other"
	noAnswer = "noAnswer"
	rejected = "reject"
	// maxScrapes bounds the work that a port without a token can be made to do.
	maxScrapes = 4
)

// routingBuckets end at the second for which a dialplan waits.
var routingBuckets = []float64{.0001, .00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1}

var knownErrors = []qsig.ErrorCode{
	qsig.ErrUserNotSubscribed, qsig.ErrNotAvailable, qsig.ErrInvalidServedUserNumber, qsig.ErrBasicServiceNotProvided,
	qsig.ErrInteractionNotAllowed, qsig.ErrTemporarilyUnavailable, qsig.ErrNotAuthorized, qsig.ErrUnspecified,
	qsig.ErrLocationNotKnown, qsig.ErrNotSubscribedToOption, qsig.ErrFailedAuthentication, qsig.ErrHostingAddrInvalid,
	qsig.ErrUserNotRegistered,
}

var knownOperations = []qsig.Opcode{
	qsig.PumRegistr.Code(), qsig.PumDelReg.Code(), qsig.PumDeReg.Code(), qsig.PumInterrog.Code(),
	qsig.PumiEnquiry.Code(), qsig.PumiDivert.Code(), qsig.PumiInform.Code(), qsig.PumoCall.Code(),
	qsig.LocUpdate.Code(), qsig.LocDelete.Code(), qsig.LocDeReg.Code(), qsig.PisnEnquiry.Code(), qsig.GetRRCInf.Code(),
	qsig.LocInfoCheck.Code(), qsig.MwiActivate.Code(), qsig.MwiDeactivate.Code(), qsig.CallingName.Code(),
}

// Metrics is one node's registry. It is safe for concurrent use.
type Metrics struct {
	registry *prometheus.Registry

	verdicts, cached, storeless *prometheus.CounterVec
	routing                     *prometheus.HistogramVec
	events, refusals            family[string]
	sent, received              direction
}

// direction counts the signalling that goes one way.
type direction struct {
	messages   family[string]
	operations family[qsig.Opcode]
	errors     family[qsig.ErrorCode]
	rejects    prometheus.Counter
	malformed  prometheus.Counter
}

// family has a counter for each known value of a label, and one for all others.
// They exist from the start, so that the first increase shows.
type family[K comparable] struct {
	known map[K]prometheus.Counter
	rest  func() prometheus.Counter
}

func newFamily[K comparable](vector *prometheus.CounterVec, name func(K) string, keys ...K) family[K] {
	f := family[K]{known: map[K]prometheus.Counter{}, rest: func() prometheus.Counter { return vector.WithLabelValues(other) }}
	for _, key := range keys {
		f.known[key] = vector.WithLabelValues(name(key))
	}
	return f
}

func (f family[K]) count(key K) {
	if counter, ok := f.known[key]; ok {
		counter.Inc()
	} else {
		f.rest().Inc()
	}
}

func itself(name string) string { return name }

// New returns the metrics of a node, which reads the rest from it at each scrape.
func New(node Node) *Metrics {
	m := &Metrics{registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), node)
	counters := func(name, help string, labels ...string) *prometheus.CounterVec {
		return promauto.With(m.registry).NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	m.verdicts = counters("pum_verdicts_total", "Calls for which a switch was given a verdict.", "switch", "verdict")
	m.cached = counters("pum_cached_verdicts_total", "Verdicts that repeated a recent answer, since the store was away.", "switch")
	m.storeless = counters("pum_storeless_verdicts_total", "Verdicts with neither the store nor a recent answer, which may have missed a session.", "switch")
	m.routing = promauto.With(m.registry).NewHistogramVec(prometheus.HistogramOpts{
		Name: "pum_routing_duration_seconds", Help: "The time from a switch's question to its verdict.", Buckets: routingBuckets,
	}, []string{"switch"})

	m.events = newFamily(counters("pum_events_total", "Log-ins, log-outs and the other entries of the history.", "kind"), itself, history.Kinds()...)
	reasons := []string{noAnswer, other}
	for _, code := range knownErrors {
		reasons = append(reasons, code.Error())
	}
	m.refusals = newFamily(counters("pum_refusals_total", "Log-ins and other procedures that failed.", "reason"), itself, reasons...)

	messages := counters("pum_qsig_messages_total", "Q.931 messages, without the probes of idle links.", "direction", "transport")
	malformed := counters("pum_qsig_malformed_messages_total", "Q.931 messages that did not parse.", "direction")
	operations := counters("pum_qsig_operations_total", "QSIG operations that were invoked.", "direction", "operation")
	failures := counters("pum_qsig_errors_total", "QSIG errors and rejects.", "direction", "error")
	for name, d := range map[string]*direction{"sent": &m.sent, "received": &m.received} {
		way := prometheus.Labels{"direction": name}
		*d = direction{
			messages:   newFamily(messages.MustCurryWith(way), itself, "tcp", "span", "sip"),
			operations: newFamily(operations.MustCurryWith(way), qsig.Opcode.String, knownOperations...),
			errors:     newFamily(failures.MustCurryWith(way), qsig.ErrorCode.Error, knownErrors...),
			rejects:    failures.WithLabelValues(name, rejected),
			malformed:  malformed.With(way),
		}
	}
	return m
}

// Handler answers a scrape.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes})
}

// Switch returns what counts a switch's verdicts. It has looked up its counters, so a call pays for none of that.
func (m *Metrics) Switch(name string) func(verdict connectors.Verdict, took time.Duration) {
	verdicts := newFamily(m.verdicts.MustCurryWith(prometheus.Labels{"switch": name}),
		func(action connectors.Action) string { return string(action) }, connectors.Pass, connectors.Route, connectors.Absent, connectors.Reject)
	routing, cached, storeless := m.routing.WithLabelValues(name), m.cached.WithLabelValues(name), m.storeless.WithLabelValues(name)
	return func(verdict connectors.Verdict, took time.Duration) {
		verdicts.count(verdict.Action)
		routing.Observe(took.Seconds())
		if verdict.Cached {
			cached.Inc()
		} else if verdict.StoreAway {
			storeless.Inc()
		}
	}
}

// OnEntry counts an entry of the history.
func (m *Metrics) OnEntry(entry state.Event) {
	if m.events.count(entry.Kind); entry.Kind != history.Failure {
		return
	}
	// A refusal ends with the standards' name for it, in brackets.
	reason := strings.TrimSuffix(entry.Reason[strings.LastIndexByte(entry.Reason, '(')+1:], ")")
	if strings.Contains(entry.Reason, "no answer from ") {
		reason = noAnswer
	}
	m.refusals.count(reason)
}

// OnMessage counts a Q.931 message and its APDUs.
func (m *Metrics) OnMessage(transport string, sent, sound bool, apdus []qsig.APDU) {
	d := &m.received
	if sent {
		d = &m.sent
	}
	if d.messages.count(transport); !sound {
		d.malformed.Inc()
	}
	for i := range apdus {
		switch apdu := &apdus[i]; apdu.Component {
		case qsig.Invoke:
			d.operations.count(apdu.Opcode)
		case qsig.Error:
			d.errors.count(apdu.Error)
		case qsig.Reject:
			d.rejects.Inc()
		}
	}
}
