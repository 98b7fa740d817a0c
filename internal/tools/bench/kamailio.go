package main

import (
	"context"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// SQLite has one writer, so further workers would only fail on its lock. Nobody
// is challenged, which spares Kamailio the counterpart of the PIN check.
const kamailioConfig = `#!KAMAILIO
debug=0
log_stderror=yes
children=1
disable_tcp=yes
auto_aliases=no
dns=no
rev_dns=no
listen=udp:%s
mpath=%q
loadmodule "db_sqlite.so"
loadmodule "sl.so"
loadmodule "usrloc.so"
loadmodule "registrar.so"
modparam("usrloc", "db_url", "sqlite:///%s")
modparam("usrloc", "db_mode", 1)
request_route {
	if (!save("location")) {
		sl_reply_error();
	}
}
`

// startKamailio returns a registrar that writes each REGISTER through to SQLite
// before it answers. A write-ahead log makes that one flush.
func (r *rig) startKamailio(ctx context.Context) (none side, err error) {
	modules, _ := filepath.Glob(filepath.Join(r.kamailio, "usr/lib/*/kamailio/modules/db_sqlite.so")) // the pattern is sound
	if len(modules) == 0 {
		return none, fmt.Errorf("there is no Kamailio with db_sqlite under %s: make bench unpacks one", r.kamailio)
	}
	ports, err := freePorts(1)
	if err != nil {
		return none, err
	}
	address, database := loopback(ports[0]), r.path("kamailio.db")
	moduleDir, schema := filepath.Dir(modules[0]), filepath.Join(r.kamailio, "usr/share/kamailio/db_sqlite")
	if _, err := r.output(ctx, "sqlite3", "-bail", database, "PRAGMA journal_mode=WAL",
		fmt.Sprintf(".read %q", schema+"/standard-create.sql"), fmt.Sprintf(".read %q", schema+"/usrloc-create.sql")); err != nil {
		return none, err
	}
	if err := r.write("kamailio.cfg", fmt.Sprintf(kamailioConfig, address, moduleDir, database)); err != nil {
		return none, err
	}
	// In a PID namespace, its workers cannot outlive it.
	process, err := r.start("Kamailio", "unshare", "--map-root-user", "--pid", "--kill-child", "env", "LD_LIBRARY_PATH="+filepath.Dir(moduleDir),
		filepath.Join(r.kamailio, "usr/sbin/kamailio"), "-DD", "-m", "256", "-f", r.path("kamailio.cfg"), "-Y", r.work, "-w", r.work)
	if err != nil {
		return none, err
	}
	complaints := func() string { return string(ending([]byte(strings.Join(process.Lines(), "\n")))) }
	if err := waitBound(ctx, ports[0]); err != nil {
		return none, fmt.Errorf("%w\n%s", err, complaints())
	}
	users := make([]string, r.users)
	for i := range users {
		users[i] = userNumber(i)
	}
	return r.counted("Kamailio on SQLite", func(count int) (float64, error) {
		began := time.Now()
		if err := r.register(ctx, address, address, users, count); err != nil {
			return 0, fmt.Errorf("%w\n%s", err, complaints())
		}
		rate := float64(count) / time.Since(began).Seconds()
		// It answers 200 even when its database refuses an update.
		stored, err := r.output(ctx, "sqlite3", "-readonly", database, "SELECT count(*) FROM location")
		if err == nil && (stored != strconv.Itoa(r.users) || strings.Contains(complaints(), "ERROR")) {
			err = fmt.Errorf("%w: Kamailio has stored %s of %d contacts\n%s", errWrongAnswer, stored, r.users, complaints())
		}
		return rate, err
	})
}

// waitBound waits until some process has a UDP port.
func waitBound(ctx context.Context, port int) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	return testbed.Eventually(ctx, func() error {
		if hex := fmt.Sprintf("%04X", port); procField("net/udp", `: \w+:(`+hex+`) `) != hex {
			return fmt.Errorf("nothing listens on the UDP port %d", port)
		}
		return nil
	})
}
