package api

import (
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

const (
	// maxRequests bounds the requests under way that change something, and again those that only read.
	maxRequests        = 512
	shedReportInterval = 10 * time.Second
)

// Shed refuses requests under /v1/, and the console's, while too many are under
// way. The routing hook, the probes and the metrics are never refused.
func Shed(next http.Handler, log *slog.Logger) http.Handler {
	var reading, changing, shed, reported atomic.Int64
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasPrefix(strings.TrimPrefix(r.URL.Path, "/console"), "/v1/") {
			next.ServeHTTP(w, r)
			return
		}
		underWay := &changing
		if r.Method == http.MethodGet {
			underWay = &reading
		}
		admitted := underWay.Add(1) <= maxRequests
		if admitted {
			defer underWay.Add(-1)
			next.ServeHTTP(w, r)
			return
		}
		underWay.Add(-1)
		total, now, last := shed.Add(1), time.Now().UnixNano(), reported.Load()
		if time.Duration(now-last) >= shedReportInterval && reported.CompareAndSwap(last, now) {
			log.Warn("overloaded: refusing API requests", "total", total)
		}
		refusal := problem(http.StatusServiceUnavailable, "this node is overloaded: try again")
		refusal.Code = qsig.ErrTemporarilyUnavailable.Error()
		w.Header().Set("Retry-After", "1")
		w.Header().Set("Connection", "close") // which makes room for a switch's
		writeProblem(w, refusal)
	})
}
