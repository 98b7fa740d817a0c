// Command bench measures real nodes beside their baselines, in turns within one
// run, and says which targets hold. A wrong answer fails the run; a missed target does not.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// A row is one experiment, which has processes of its own.
type row struct {
	name    string
	measure func(context.Context, *rig) error
}

var rows = []row{
	{"office-setup", measureOfficeSetup}, {"office-rate", measureOfficeCallRate},
	{"office-logins", measureOfficeLogins}, {"office-refill", measureRefill},
	{"office-freeswitch", measureOfficeOnFreeSWITCH},
	{"setup", measureSetup}, {"rate", measureCallRate}, {"logins", measureSetupDuringLogins},
	{"enquiry", measureEnquiries}, {"registration", measureRegistrations}, {"scale", measureScale},
	{"decode", measureDecoding}, {"freeswitch", measureFreeSWITCH},
}

type options struct {
	rows                 string
	turn, soak, hold     time.Duration
	rounds, users, many  int
	busyLamps            bool
	dir, kamailio        string
	json, plot, profiles string
}

func main() {
	var o options
	var names []string
	for _, row := range rows {
		names = append(names, row.name)
	}
	flag.StringVar(&o.rows, "rows", strings.Join(names, ","), "the rows to measure; office means all of office-*")
	flag.DurationVar(&o.turn, "turn", 3*time.Second, "how long each side runs in a round; set-up times get four times that")
	flag.IntVar(&o.rounds, "rounds", 3, "how many turns each side gets")
	flag.IntVar(&o.users, "users", 10_000, "how many users a site has")
	flag.IntVar(&o.many, "many", 1_000_000, "how many the large site has")
	flag.BoolVar(&o.busyLamps, "busy-lamps", true, "whether an adopted office's BLF keys follow users")
	flag.DurationVar(&o.hold, "hold", 100*time.Millisecond, "how long an office's calls last; 0 lights no BLF key")
	flag.DurationVar(&o.soak, "soak", 0, "in place of the rows, keep a node under load for this long, such as 10m")
	flag.StringVar(&o.dir, "dir", "/var/tmp", "where the stores go; it must be on a disk")
	flag.StringVar(&o.kamailio, "kamailio", "/", "where Debian's kamailio and kamailio-sqlite-modules are unpacked")
	flag.StringVar(&o.json, "json", "", "write the results to this file")
	flag.StringVar(&o.plot, "svg", "", "plot the ratios, or the soak, in this file")
	flag.StringVar(&o.profiles, "profiles", "", "record each node's CPU with perf into this directory, which slows it")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	chosen, err := o.choose()
	if err == nil { // it may need the network, which the namespace lacks
		_, err = lab.FindAsterisk(ctx, os.Stderr)
	}
	status := exitStatus(err)
	if err == nil {
		status = testbed.Main(func() int { return exitStatus(run(ctx, o, chosen)) })
	}
	stop()
	os.Exit(status)
}

func exitStatus(err error) int {
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		return 1
	}
	return 0
}

func (o options) choose() (chosen []row, err error) {
	switch {
	case o.turn < 100*time.Millisecond || o.rounds < 1:
		return nil, errors.New("-turn must be at least 100ms, and -rounds at least 1")
	case min(o.users, o.many) < minUsers || max(o.users, o.many) > maxUsers:
		return nil, fmt.Errorf("-users and -many must be from %d to %d", minUsers, maxUsers)
	case o.soak > 0:
		return []row{{"soak", measureSoak}}, nil
	}
	for name := range strings.SplitSeq(o.rows, ",") {
		named := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return !strings.HasPrefix(r.name+"-", name+"-") })
		if len(named) == 0 {
			return nil, fmt.Errorf("there is no row %q: -help lists them", name)
		}
		chosen = append(chosen, named...)
	}
	return chosen, nil
}

// run goes on after a row that fails, so that the others' figures are not lost.
func run(ctx context.Context, o options, chosen []row) error {
	report := report{Command: strings.Join(os.Args, " "), Started: time.Now(), Hardware: hardware()}
	fmt.Println(report.Hardware)
	var failures []error
	for _, row := range chosen {
		if ctx.Err() != nil {
			break
		}
		r := &rig{options: o, result: result{Row: row.name, LoadBefore: loadAverage()}}
		began := time.Now()
		if err := r.run(ctx, row); err != nil {
			r.Figures, r.Failure = nil, err.Error()
			failures = append(failures, fmt.Errorf("the row %s failed", row.name))
		}
		r.Seconds, r.LoadAfter = time.Since(began).Seconds(), loadAverage()
		r.print(os.Stdout)
		report.Results = append(report.Results, r.result)
	}
	held, targets := report.tally()
	fmt.Printf("\n%d of %d targets hold. That took %v.\n", held, targets, time.Since(report.Started).Round(time.Second))
	return errors.Join(append(failures, ctx.Err(), report.save(o.json, o.plot))...)
}
