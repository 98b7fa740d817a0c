package state_test

import (
	"path/filepath"
	"runtime"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
	"github.com/pum-sidecar/pum-sidecar/state"
	"github.com/pum-sidecar/pum-sidecar/state/embedded"
	"github.com/pum-sidecar/pum-sidecar/state/redis"
)

// BenchmarkStores keeps 50 requests in flight, each on a record of its own.
func BenchmarkStores(b *testing.B) {
	file, err := embedded.Open(filepath.Join(b.TempDir(), "state.db"))
	check(b, err)
	defer file.Close()
	shared, err := redis.Open(b.Context(), redis.Options{URL: redislab.Start(b), Site: "berlin"})
	check(b, err)
	defer shared.Close()
	for name, store := range map[string]state.Store{"embedded": file, "redis": shared} {
		inFlight(b, name+"/update", func(number string) error {
			return state.Update(b.Context(), store, func(tx *state.Tx) error {
				user := state.Edit[state.User](tx, number)
				user.Kind, user.Failures = state.Person, user.Failures+1
				return nil
			})
		})
		inFlight(b, name+"/get", func(number string) error {
			_, err := state.Get[state.User](b.Context(), store, number)
			return err
		})
	}
}

func inFlight(b *testing.B, name string, request func(number string) error) {
	b.Run(name, func(b *testing.B) {
		var clients atomic.Int64
		b.SetParallelism(max(1, 50/runtime.GOMAXPROCS(0)))
		b.RunParallel(func(pb *testing.PB) {
			for number := strconv.FormatInt(clients.Add(1), 10); pb.Next(); {
				if err := request(number); err != nil {
					b.Error(err)
					return
				}
			}
		})
		b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "requests/s")
	})
}
