package backup_test

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/backup"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
)

// BenchmarkMillion moves a million users, all logged in at home until a set
// time, from the embedded store to Redis.
func BenchmarkMillion(b *testing.B) {
	const users = 1_000_000
	source := populate(b, openEmbedded(b, b.TempDir()), 0, users)
	for b.Loop() {
		server := redislab.StartServer(b)
		file, err := os.Create(filepath.Join(b.TempDir(), "backup"))
		check(b, err)
		peak := watchHeap(b)

		began := time.Now()
		_, err = backup.Write(b.Context(), file, siteOn(source))
		check(b, err)
		b.ReportMetric(time.Since(began).Seconds(), "s/backup")
		size, err := file.Seek(0, io.SeekCurrent)
		check(b, err)
		b.ReportMetric(float64(size)/users, "file-B/user")

		_, err = file.Seek(0, io.SeekStart)
		check(b, err)
		began = time.Now()
		_, err = backup.Restore(b.Context(), file, siteOn(openRedis(b, server)))
		check(b, err)
		b.ReportMetric(time.Since(began).Seconds(), "s/restore")
		b.ReportMetric(float64(peak())/1e6, "peak-heap-MB")
		used, err := strconv.Atoi(regexp.MustCompile(`used_memory:(\d+)`).FindStringSubmatch(server.Do("INFO", "memory").(string))[1])
		check(b, err)
		b.ReportMetric(float64(used)/users, "redis-B/user")
		check(b, file.Close())
	}
}

func watchHeap(b *testing.B) (peak func() uint64) {
	runtime.GC()
	result := make(chan uint64)
	go func() {
		var stats runtime.MemStats
		for most := uint64(0); b.Context().Err() == nil; time.Sleep(50 * time.Millisecond) {
			runtime.ReadMemStats(&stats)
			most = max(most, stats.HeapInuse)
			select {
			case result <- most:
				return
			default:
			}
		}
	}()
	return func() uint64 { return <-result }
}
