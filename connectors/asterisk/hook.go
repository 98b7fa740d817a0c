package asterisk

import (
	"cmp"
	"crypto/subtle"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors/internal/panics"
)

// HookRoute is the pattern under which [HookHandler] is to be served.
const HookRoute = "POST /hooks/asterisk"

const (
	maxHookBody = 16 << 10
	// hookFields counts the protocol, the share of time, three facts of the channel, six of the question, and the secret.
	hookFields     = 12
	complaintPause = time.Minute
)

// HookHandler answers the HTTP form of the routing hook, for whichever of the
// present connectors has the request's secret. That secret grants nothing else.
// The hook also works while a connector's ARI connection is down.
func HookHandler(present func() []*Connector, log *slog.Logger) http.Handler {
	return &hook{present: present, log: cmp.Or(log, slog.Default())}
}

type hook struct {
	present    func() []*Connector
	log        *slog.Logger
	complained atomic.Int64 // when, in Unix seconds
}

func (h *hook) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxHookBody))
	fields := strings.Split(string(body), ",")
	c := h.owner(strings.TrimSpace(fields[len(fields)-1]))
	if err != nil || c == nil {
		h.refuse(w, r, http.StatusUnauthorized, "the file in PUM_HTTP_SECRET_FILE does not hold the hook_secret of any Asterisk of this site")
		return
	}
	var q question
	ok := len(fields) == hookFields && fields[0] == protocol
	if ok {
		q, ok = c.parseQuestion(fields[1], fields[5:], decodeText(fields[2]), decodeText(fields[3]), decodeText(fields[4]))
	}
	if !ok || q.kind != askRoute {
		h.refuse(w, r, http.StatusBadRequest, "the question is not from this version's pum.conf")
		return
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	panics.Contain(c.log, q.call, func() { _, _ = io.WriteString(w, c.judge(r.Context(), q)) }) // if that fails, the dialplan has gone on
}

// owner compares in constant time.
func (h *hook) owner(secret string) *Connector {
	for _, c := range h.present() {
		if secret != "" && subtle.ConstantTimeCompare([]byte(secret), []byte(c.config.HookSecret)) == 1 {
			return c
		}
	}
	return nil
}

// refuse logs sparingly, since a mistake repeats with every call.
func (h *hook) refuse(w http.ResponseWriter, r *http.Request, status int, why string) {
	now, last := time.Now(), h.complained.Load()
	if now.Sub(time.Unix(last, 0)) > complaintPause && h.complained.CompareAndSwap(last, now.Unix()) {
		h.log.Warn("refused a request to the HTTP hook", "from", r.RemoteAddr, "why", why)
	}
	http.Error(w, why, status)
}
