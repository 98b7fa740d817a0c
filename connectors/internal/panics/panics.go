// Package panics keeps a handler's panic from ending the process.
package panics

import (
	"log/slog"
	"runtime/debug"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// Contain does work for a call, and logs a panic in it. Left without an answer, the dialplan goes on with that call.
func Contain(log *slog.Logger, call connectors.Call, work func()) {
	defer func() {
		if failure := recover(); failure != nil {
			log.Error("the handler panicked",
				"call", call.ID, "number", call.Logged(), "panic", failure, "stack", string(debug.Stack()))
		}
	}()
	work()
}
