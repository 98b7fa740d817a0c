package main

import (
	"context"
	"encoding/xml"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

func TestPercentileIsByNearestRank(t *testing.T) {
	var samples []float64
	for i := 200; i > 0; i-- {
		samples = append(samples, float64(i))
	}
	for p, want := range map[float64]float64{0: 1, 50: 100, 99: 198, 99.9: 200, 100: 200} {
		if got := percentile(samples, p); got != want {
			t.Errorf("p%v is %v, want %v", p, got, want)
		}
	}
}

func TestSidesTakeTurnsGoingFirst(t *testing.T) {
	var clock float64
	tick := side{"tick", func() ([]float64, error) { clock++; return []float64{clock}, nil }}
	samples, err := alternate(3, tick, tick)
	if err != nil || !slices.Equal(samples[0], []float64{1, 4, 5}) || !slices.Equal(samples[1], []float64{2, 3, 6}) {
		t.Errorf("got %v, %v", samples, err)
	}
}

func TestCeilingIsFoundFromBelow(t *testing.T) {
	for _, limit := range []int{0, 7, 50, 333, 1600} {
		for _, guess := range []int{0, 1, 300, 2000} {
			c := ceiling{guess: guess}
			for rate := c.next(); rate != 0; rate = c.next() {
				c.learn(rate, rate <= limit)
			}
			if c.passed > limit || float64(c.passed) < 0.95*float64(limit) {
				t.Errorf("found %d for %d, from %d", c.passed, limit, guess)
			}
		}
	}
}

func TestTargetsAreJudgedAndPlotted(t *testing.T) {
	var r result
	r.compare("slow <&>", "ms", 12, "base", 10, atMost(1.1))
	r.compare("quick", "ms", 11, "base", 10, atMost(1.1))
	r.compare("few", "/s", 4, "base", 10, atLeast(0.5))
	r.compare("many", "/s", 5, "base", 10, atLeast(0.5))
	r.record("big", "MB", 100, under(100))
	r.record("small", "MB", 99, under(100))
	r.record("plain", "MB", 1, noTarget)
	for i, f := range r.Figures[:6] {
		if *f.Holds != (i%2 == 1) {
			t.Errorf("%s: holds is %v", f.Name, *f.Holds)
		}
	}
	all := report{Results: []result{r}}
	if held, targets := all.tally(); held != 3 || targets != 6 {
		t.Errorf("%d of %d hold, want 3 of 6", held, targets)
	}
	var picture struct {
		Texts []string `xml:"text"`
	}
	if err := xml.Unmarshal([]byte(all.plot()), &picture); err != nil || !slices.Contains(picture.Texts, "1.20x (at most 1.1)") {
		t.Errorf("the plot has %q, %v", picture.Texts, err)
	}
}

func TestWrongAnswersAreCaught(t *testing.T) {
	at := func(user, desk int) qsig.PumiEnquiryRes {
		identity := qsig.PumIdentity{Number: qsig.Number(userNumber(user))}
		return qsig.PumiEnquiryRes{Location: &qsig.CurrLocation{HostingAddr: qsig.Number(awayDesk(desk)), Identity: identity}}
	}
	if err := checkLocation(1, at(1, 1)); err != nil {
		t.Error(err)
	}
	_, refusal := resultIn(qsig.PumRegistr, qsig.ReturnError(invokeID, qsig.ErrTemporarilyUnavailable))
	for name, err := range map[string]error{
		"another desk":         checkLocation(1, at(1, 2)),
		"another user":         checkLocation(1, at(2, 1)),
		"no location":          checkLocation(1, qsig.PumiEnquiryRes{}),
		"another registration": checkRegistration(1, qsig.PumRegistrRes{Number: qsig.Number(userNumber(2))}),
		"a refusal":            refusal,
	} {
		if !errors.Is(err, errWrongAnswer) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func TestAWrongAnswerFailsTheRun(t *testing.T) {
	p, ctx := &peer{users: minUsers}, t.Context()
	wrong := func(context.Context, int) error { return errWrongAnswer }
	answered := make(chan struct{})
	first := func(ctx context.Context, user int) error {
		if user == 0 {
			close(answered)
		}
		return wrong(ctx, user)
	}
	_, raced := alternate(1, p.throughput(ctx, "node", time.Hour, wrong))
	for name, err := range map[string]error{
		"in a turn":         raced,
		"while loading":     p.forAll(ctx, wrong),
		"in the background": (&peer{users: maxUsers}).during(ctx, 1000, first, func() error { <-answered; return nil }),
	} {
		if !errors.Is(err, errWrongAnswer) {
			t.Errorf("%s it gave %v", name, err)
		}
	}
	failing := row{"failing", func(ctx context.Context, _ *rig) error { return wrong(ctx, 0) }}
	if err := run(ctx, options{dir: t.TempDir()}, []row{failing}); err == nil || !strings.Contains(err.Error(), "failing") {
		t.Errorf("the run gave %v", err)
	}
}

func TestSetupTimes(t *testing.T) {
	const switchPort, deskPort = 5060, 5070
	calls := []call{{caller: "500", way: bySidecar, user: 7}}
	seen := func(ms int64, port int, to string) invite { return invite{time.UnixMilli(ms), port, "500", to} }
	in := seen(10, switchPort, "7110000007")
	repeated := []invite{in, seen(12, switchPort, in.to), seen(15, deskPort, "3007"), seen(19, deskPort, "3007")}
	if times, err := setupTimes(calls, repeated, switchPort); err != nil || !slices.Equal(times[bySidecar], []float64{5}) {
		t.Errorf("got %v, %v", times, err)
	}
	if _, err := setupTimes(calls, append(repeated, seen(20, deskPort, "3008")), switchPort); !errors.Is(err, errWrongAnswer) {
		t.Errorf("another desk gave %v", err)
	}
	if _, err := setupTimes(calls, []invite{in}, switchPort); !errors.Is(err, errCallFailed) {
		t.Errorf("no desk gave %v", err)
	}
}

func TestOfficeSetupTimes(t *testing.T) {
	const switchPort, phonesPort = 5060, 5070
	calls := []officeCall{{dialled: parties{"1105", "1006"}, rings: []parties{{"1005", "1106"}}}}
	earlier := []officeCall{{dialled: parties{"1107", "1008"}, rings: []parties{{"1007", "1108"}}}}
	timesOf := func(rung ...invite) ([]float64, error) {
		dialled := []invite{
			{time.UnixMilli(10), switchPort, "1105", "1006"}, {time.UnixMilli(12), switchPort, "1105", "1006"},
		}
		return officeSetupTimes(calls, earlier, append(dialled, rung...), switchPort, phonesPort)
	}
	ring := func(ms int64, from, to string) invite { return invite{time.UnixMilli(ms), phonesPort, from, to} }
	times, err := timesOf(ring(13, "1007", "1108"), ring(15, "1005", "1106"), ring(19, "1005", "1106"))
	if err != nil || !slices.Equal(times, []float64{5}) {
		t.Errorf("got %v, %v", times, err)
	}
	for name, wrong := range map[string]invite{
		"the old phone": ring(15, "1005", "1006"), "the desk's number": ring(15, "1105", "1106"),
	} {
		if _, err := timesOf(wrong); !errors.Is(err, errWrongAnswer) {
			t.Errorf("%s gave %v", name, err)
		}
	}
	if _, err := timesOf(); !errors.Is(err, errCallFailed) {
		t.Errorf("no desk gave %v", err)
	}
}

func TestNoTwoCallsOfATurnHaveTheSamePeople(t *testing.T) {
	o, seen := &officePBX{placed: 1234}, map[[2]int]bool{}
	for range seated * (seated - 1) {
		caller, called := o.nextCall()
		areSeated := min(caller, called) >= firstSeated && max(caller, called) < firstMover
		if seen[[2]int{caller, called}] || caller == called || !areSeated {
			t.Fatalf("%d calls %d", caller, called)
		}
		seen[[2]int{caller, called}] = true
	}
}

func TestRowsAreChosenByNameOrFamily(t *testing.T) {
	for names, want := range map[string]int{"office": 5, "office-rate,rate": 2, "off": 0, "": 0} {
		chosen, err := options{rows: names, turn: time.Second, rounds: 1, users: minUsers, many: minUsers}.choose()
		if len(chosen) != want || (err != nil) != (want == 0) {
			t.Errorf("%q chose %d rows, with %v", names, len(chosen), err)
		}
	}
}
