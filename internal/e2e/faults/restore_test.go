package faults

import (
	"path/filepath"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// restoreOlderBackup takes berlin back to before half the crowd changed sites.
// They must end up nowhere rather than at the desk that they left, and the others stay.
func (r *rig) restoreOlderBackup() {
	seat := func(first, site int) {
		r.must(inParallel(newcomerCount-first, func(i int) error {
			i += first
			return testbed.Eventually(r.soon(), func() error { return r.logIn(r.soon(), crowdUser(i), crowdDesk(i, i+site)) })
		}))
		r.awaitAgreement(time.Now())
	}
	run := func(args ...string) {
		_, err := r.berlin.Nodes[2].Command(r.soon(), args...)
		r.must(err)
	}
	const moved = newcomerCount / 2
	file := filepath.Join(r.TempDir(), "berlin.backup")
	seat(0, 0)
	run("backup", file)
	seat(newcomerCount-moved, 1) // those whom the audit reaches last
	run("restore", file)

	home, agreed := r.awaitAgreement(time.Now())
	for i := range newcomerCount {
		want := crowdDesk(i, i)
		if i >= newcomerCount-moved {
			want = ""
		}
		if got := home[crowdUser(i)]; got != want {
			r.Errorf("%s is at %q, want %q", crowdUser(i), got, want)
		}
	}
	r.Logf("with %d users logged in and %d moved since the backup, the sites agreed %s after the restore, at a load average of %s",
		len(home)+moved, moved, seconds(agreed), loadAverage())
}
