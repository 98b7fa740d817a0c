package main

import (
	"context"
	_ "embed"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"
)

var (
	//go:embed call.xml
	callScenario string
	//go:embed register.xml
	registerScenario string
)

// sippGreeting comes before whatever sipp has to complain of.
const sippGreeting = "Resolving remote host '127.0.0.1'... Done.\n"

var sippCommand = []string{"sipp", "-nostdin", "-i", "127.0.0.1", "-mi", "127.0.0.1", "-ci", "127.0.0.1", "-buff_size", "4194304", "-aa"}

// sipp plays a scenario count times, with the fields of each line in turn. It fails unless every one succeeds.
func (r *rig) sipp(ctx context.Context, scenario, server string, lines []string, count int, args ...string) error {
	err := errors.Join(r.write("scenario.xml", scenario), r.write("fields.csv", "SEQUENTIAL\n"+strings.Join(lines, "\n")+"\n"))
	if err == nil {
		_, err = r.output(ctx, slices.Concat(sippCommand, args,
			[]string{"-sf", "scenario.xml", "-inf", "fields.csv", "-m", strconv.Itoa(count), "-recv_timeout", "5000", server})...)
	}
	return err
}

// register sends count REGISTERs as fast as they are answered, for each of the names in turn.
func (r *rig) register(ctx context.Context, server, contact string, names []string, count int) error {
	ports, err := freePorts(1)
	if err != nil {
		return err
	}
	lines := make([]string, len(names))
	for i, name := range names {
		lines[i] = name + ";" + contact
	}
	return r.sipp(ctx, registerScenario, server, lines, count, "-p", strconv.Itoa(ports[0]), "-l", strconv.Itoa(inFlight), "-r", "1000000")
}

// dial places a call for each line, which is "CALLER;NUMBER", and hangs up hold after its answer.
func (r *rig) dial(ctx context.Context, switchPort, callerPort, perSecond int, hold time.Duration, lines []string) error {
	return r.sipp(ctx, callScenario, loopback(switchPort), lines, len(lines),
		"-p", strconv.Itoa(callerPort), "-r", strconv.Itoa(perSecond), "-l", strconv.Itoa(len(lines)),
		"-d", strconv.FormatInt(hold.Milliseconds(), 10))
}

// startCallee answers every call at once.
func (r *rig) startCallee(ctx context.Context, port int) error {
	if _, err := r.start("sipp", slices.Concat(sippCommand, []string{"-sn", "uas", "-p", strconv.Itoa(port)})...); err != nil {
		return err
	}
	return waitBound(ctx, port)
}
