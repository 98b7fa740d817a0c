package main

import (
	"os"
	"strconv"
	"strings"
)

// cpuTimes has the CPU time of each process that works for a site, in µs.
type cpuTimes map[string]float64

func (s *site) cpuTimes() cpuTimes {
	times := cpuTimes{"the node": cpuTime(s.Process.PID()), "the generator": cpuTime(os.Getpid())}
	if s.redis != nil {
		times["Redis"] = cpuTime(s.redis.pid)
	}
	return times
}

// cpuTime adds up utime and stime of proc_pid_stat(5), which count hundredths of a second.
func cpuTime(pid int) (micros float64) {
	for field := range strings.FieldsSeq(procField(strconv.Itoa(pid)+"/stat", `\) (?:\S+ ){11}(\d+ \d+)`)) {
		ticks, _ := strconv.ParseFloat(field, 64) // a process that has died fails its turn
		micros += ticks * 10_000
	}
	return micros
}

// spending is what a site's floods have cost.
type spending struct {
	operations int
	times      cpuTimes
}

func (s *spending) add(operations int, before, after cpuTimes) {
	s.operations += operations
	for name := range after {
		after[name] += s.times[name] - before[name]
	}
	s.times = after
}

// recordCosts shows whose work limits the rate.
func (s *site) recordCosts(store string) {
	for _, name := range []string{"the node", "Redis", "the generator"} {
		if micros, ok := s.spent.times[name]; ok {
			s.rig.record(store+", CPU for each in "+name, "µs", micros/float64(s.spent.operations), noTarget)
		}
	}
}
