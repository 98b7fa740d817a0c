package main

import (
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/userlist"
)

func TestProgressBar(t *testing.T) {
	for want, progress := range map[string]userlist.Progress{
		"reading  5000": {Stage: "reading", Done: 5000},
		"writing  [==========                    ]  33%": {Stage: "writing", Done: 1000, Total: 3000},
		"checking [==============================] 100%": {Stage: "checking", Done: 4, Total: 3},
	} {
		if got := progressBar(progress); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
