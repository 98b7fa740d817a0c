package main

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// startStores returns a site on each store, and a Redis for redis-benchmark alone.
func (r *rig) startStores(ctx context.Context) (embedded, shared *site, bare *redis, err error) {
	if embedded, err = r.startSite(ctx, siteConfig{name: "embedded", users: r.users}); err != nil {
		return nil, nil, nil, err
	}
	if shared, err = r.startSite(ctx, siteConfig{name: "redis", onRedis: true, users: r.users}); err != nil {
		return nil, nil, nil, err
	}
	bare, err = r.startRedis(ctx)
	r.note("%d users, %d in flight; the median of %d turns of %v", r.users, inFlight, r.rounds, r.turn)
	return embedded, shared, bare, errors.Join(err, embedded.profile(ctx), shared.profile(ctx))
}

func measureEnquiries(ctx context.Context, r *rig) error {
	embedded, shared, bare, err := r.startStores(ctx)
	if err != nil {
		return err
	}
	if _, err := bare.benchmark(ctx, "SET"); err != nil { // so that GET finds keys
		return err
	}
	get, err := bare.benchmark(ctx, "GET")
	if err != nil {
		return err
	}
	enquiries, err := newWorkload(r.users, qsig.PumiEnquiry, enquiry, checkLocation)
	if err != nil {
		return err
	}
	rates, err := r.race(get, embedded.flood("embedded", enquiries), shared.flood("on Redis", enquiries),
		embedded.peer.throughput(ctx, "embedded, asked by our link", r.turn, embedded.peer.enquire),
		shared.peer.throughput(ctx, "on Redis, asked by our link", r.turn, shared.peer.enquire))
	if err != nil {
		return err
	}
	for i, t := range []target{atLeast(1.5), atLeast(0.7), noTarget, noTarget} {
		r.compare("pumiEnquiry, "+r.Series[1+i].Name, "/s", rates[1+i], get.name, rates[0], t)
	}
	embedded.recordCosts("embedded")
	shared.recordCosts("on Redis")
	return nil
}

func measureRegistrations(ctx context.Context, r *rig) error {
	embedded, shared, bare, err := r.startStores(ctx)
	if err != nil {
		return err
	}
	if err := errors.Join(embedded.peer.checkPINs(ctx), shared.peer.checkPINs(ctx)); err != nil {
		return err
	}
	set, err := bare.benchmark(ctx, "SET")
	if err != nil {
		return err
	}
	registrar, err := r.startKamailio(ctx)
	if err != nil {
		return err
	}
	registrations, err := newWorkload(r.users, qsig.PumRegistr, registration, checkRegistration)
	if err != nil {
		return err
	}
	rates, err := r.race(embedded.flood("embedded", registrations), shared.flood("on Redis", registrations), set, registrar)
	if err != nil {
		return err
	}
	for i, s := range []*site{embedded, shared} {
		name := "pumRegistr, " + r.Series[i].Name
		r.compare(name, "/s", rates[i], set.name, rates[2], atLeast(0.5))
		r.compare(name, "/s", rates[i], registrar.name, rates[3], atLeast(2))
		s.recordCosts(r.Series[i].Name)
		// A history that fell behind and gave up would flatter the rate.
		dropped, err := s.gauges(ctx, "pum_history_dropped_total")
		if err != nil {
			return err
		}
		r.record("history entries dropped, "+r.Series[i].Name, "", dropped[0], noTarget)
		// What was acknowledged must outlive the node.
		s.Process.Kill()
		if err := s.launch(ctx); err != nil {
			return err
		}
		if err := s.peer.forAll(ctx, s.peer.enquire); err != nil {
			return err
		}
	}
	return nil
}

func measureDecoding(_ context.Context, r *rig) error {
	want := registration(0)
	wire, err := encodeSetup(0, qsig.PumRegistr, want)
	if err != nil {
		return err
	}
	outcome := testing.Benchmark(func(b *testing.B) {
		for b.Loop() {
			if failure := decodeRegistration(wire, &want); failure != nil {
				err = failure
			}
		}
	})
	r.note("a SETUP of %d octets, with a PIN", len(wire))
	r.record("decoding a pumRegistr SETUP", "µs", float64(outcome.NsPerOp())/1000, atMost(1))
	r.record("its allocations", "", float64(outcome.AllocsPerOp()), atMost(5))
	return err
}

func decodeRegistration(wire []byte, want *qsig.PumRegistrArg) error {
	message, err := qsig.ParseMessage(wire)
	if err != nil {
		return err
	}
	apdus, err := message.APDUs()
	if err != nil || len(apdus) != 1 {
		return errors.Join(err, fmt.Errorf("%w: %d APDUs", errWrongAnswer, len(apdus)))
	}
	got, err := qsig.PumRegistr.Argument(apdus[0])
	if err == nil && (got.User != want.User || got.HostingAddr != want.HostingAddr || got.PIN != want.PIN) {
		return fmt.Errorf("%w: the SETUP was decoded as another", errWrongAnswer)
	}
	return err
}
