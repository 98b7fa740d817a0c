//go:build linux

package pri

import (
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var releasedShim = artifact("released.so", "make", "-C", "shim", "OUT=$OUT")

// BenchmarkMessage times libpri's handling of three messages of an ordinary
// call, with the real sidecar attached and without the shim.
func BenchmarkMessage(b *testing.B) {
	for _, name := range []string{"control", "shim"} {
		b.Run(name, func(b *testing.B) {
			var nodes []*process
			env := [2][]string{{"TIMED=1"}, {"TIMED=1"}}
			for i := 0; i < 2 && name == "shim"; i++ {
				nodes = append(nodes, newProcess(b, sidecar(b), i+1, os.Getuid()))
				env[i] = append(env[i], "LD_PRELOAD="+releasedShim(b), "PUM_SHIM_SOCKET="+nodes[i].socket)
			}
			c := plug(b, env[0], env[1])
			for _, node := range nodes {
				node.await(b, `msg="link up"`)
			}
			b.ResetTimer()
			c.network.makeOrdinaryCalls(b, b.N)
			b.StopTimer()
			for _, message := range []string{"setup-out", "setup-in", "other"} {
				var times []int
				for _, line := range slices.Concat(c.network.with("took "+message), c.user.with("took "+message)) {
					nanoseconds, err := strconv.Atoi(strings.Fields(line)[2])
					must(b, err)
					times = append(times, nanoseconds)
				}
				slices.Sort(times)
				b.ReportMetric(float64(times[len(times)/2])/1000, message+"-p50-µs")
				b.ReportMetric(float64(times[len(times)*99/100])/1000, message+"-p99-µs")
			}
		})
	}
}
